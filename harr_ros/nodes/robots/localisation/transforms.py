"""Listens to tf, and finds where one frame is in another from the latest transforms.

This stands in for tf2_ros, which PyPI lacks, and whose buffer knows nothing of when a transform
arrived and refuses the transforms of a clock that was set back.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from scipy.spatial.transform import Rotation

from harr_ros.errors import InputError
from harr_ros.execution.driving.geometry import Pose
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.common.poses import stamp_seconds

_MOVING = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def frame_name(text: str) -> str:
    """ROS 1 wrote frames with a slash in front, and tf2 ignores it."""
    return text.removeprefix("/")


@dataclass(frozen=True)
class Link:
    """The latest transform from a frame's parent to that frame."""

    parent: str
    child: str
    message: Any
    static: bool
    heard_at: float
    heard_at_ros_time: float


@dataclass(frozen=True)
class Chain:
    """The links from a robot's frame, and from the map's, up to the frame that they share."""

    from_base: list[Link]
    from_map: list[Link]

    def pose(self) -> Pose | None:
        """Work in space, since a frame on the way may be tilted. Return None for nonsense."""
        try:
            whole = np.linalg.inv(_product(self.from_map)) @ _product(self.from_base)
        except ValueError:
            return None
        yaw = np.arctan2(whole[1, 0], whole[0, 0])
        return Pose(float(whole[0, 3]), float(whole[1, 3]), float(yaw))


class TransformTree:
    """All the frames of one topic, such as /tf, and of its twin /tf_static."""

    def __init__(self, node: HarrNode, topic: str) -> None:
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            raise InputError(
                "odom_frame tf: the ROS package tf2_msgs is missing; install "
                "ros-$ROS_DISTRO-tf2-msgs"
            ) from None
        self._node, self.topic = node, topic
        self.links: dict[str, Link] = {}
        node.create_subscription(TFMessage, topic, partial(self._hear, False), _MOVING)
        node.create_subscription(TFMessage, f"{topic}_static", partial(self._hear, True), _STATIC)

    def chain(self, map_frame: str, base_frame: str) -> Chain | None:
        from_base, from_map = self.ancestry(base_frame), self.ancestry(map_frame)
        if not from_base or from_base[-1].parent != (
            from_map[-1].parent if from_map else map_frame
        ):
            return None
        while from_base and from_map and from_base[-1] is from_map[-1]:
            del from_base[-1], from_map[-1]
        return Chain(from_base, from_map)

    def ancestry(self, frame: str) -> list[Link]:
        links: dict[str, Link] = {}
        # Two publishers that disagree on a parent can make a loop.
        while frame in self.links and frame not in links:
            links[frame] = self.links[frame]
            frame = links[frame].parent
        return list(links.values())

    def _hear(self, static: bool, message: Any) -> None:
        times = self._node.seconds(), self._node.ros_seconds()
        for transform in message.transforms:
            parent, child = map(frame_name, (transform.header.frame_id, transform.child_frame_id))
            known, stamp = self.links.get(child), stamp_seconds(transform)
            if static or not (known and stamp and stamp == stamp_seconds(known.message)):
                self.links[child] = Link(parent, child, transform, static, *times)


def _product(links: list[Link]) -> NDArray[np.float64]:
    whole = np.eye(4)
    for link in links:
        at, q = link.message.transform.translation, link.message.transform.rotation
        step = np.eye(4)
        step[:3, :3] = Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix()
        step[:3, 3] = at.x, at.y, at.z
        whole = step @ whole
    return whole
