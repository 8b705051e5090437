"""One robot's pose in the map frame, from its odometry."""

import math
from collections import deque
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy

from harr_ros.errors import InputError
from harr_ros.execution.driving.geometry import Pose
from harr_ros.nodes.base import LATCHED
from harr_ros.nodes.robots.parameters import RobotParameters

_FRAMES = "world, spawn or amcl"
_LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_REMEMBERED = 200
"""Readings of odometry, among which to find the one that a late fix from AMCL belongs to."""


class Localiser:
    def __init__(self, parameters: RobotParameters, default_frame: str) -> None:
        self._node = node = parameters.node
        self._timeout = parameters.positive(
            "odom_timeout", 0.5, "Seconds without odometry after which the robot is stopped"
        )
        self._readings: deque[tuple[float, Pose]] = deque(maxlen=_REMEMBERED)
        self._heard_at = -math.inf
        self._fix: tuple[float, Pose] | None = None
        self._origin: Pose | None = None
        """The odometry's frame, in the map frame."""
        frame = parameters.get("odom_frame", default_frame, f"What odometry is from: {_FRAMES}")
        if frame == "world":
            self._origin = Pose(0.0, 0.0, 0.0)
        elif frame == "spawn":
            start = node.scenario.fleets[node.spec.fleet].robots[parameters.robot]
            yaw = parameters.get("spawn_yaw", 0.0, "Radians in the map frame, on the start cell")
            self._origin = Pose(*node.scenario.grid.centre(start), yaw)
        elif frame == "amcl":
            topic = parameters.ros_name("amcl_topic", "/{robot}/amcl_pose", "AMCL's estimate")
            node.create_subscription(PoseWithCovarianceStamped, topic, self._on_fix, LATCHED)
        else:
            raise InputError(f"{parameters.robot}: odom_frame {frame}: give {_FRAMES}")
        topic = parameters.ros_name("odom_topic", "/{robot}/odom", "The robot's Odometry")
        node.create_subscription(Odometry, topic, self._on_odometry, _LATEST)

    def pose(self) -> Pose | None:
        if not 0 <= self._node.seconds() - self._heard_at <= self._timeout:
            return None
        if self._fix:
            (stamp, fix), self._fix = self._fix, None
            _, then = min(self._readings, key=lambda reading: abs(reading[0] - stamp))
            self._origin = fix.compose(then.inverse())
        return self._origin and self._origin.compose(self._readings[-1][1])

    def _on_odometry(self, message: Odometry) -> None:
        # Age goes by arrival, so clocks need not agree; but a repeated stamp is no news.
        reading = _read(message)
        if reading and not (reading[0] and self._readings and reading[0] == self._readings[-1][0]):
            self._readings.append(reading)
            self._heard_at = self._node.seconds()

    def _on_fix(self, message: PoseWithCovarianceStamped) -> None:
        self._fix = _read(message)


def _read(message: Any) -> tuple[float, Pose] | None:
    """Return a message's stamp and pose, unless the pose is nonsense."""
    stamp, at, q = message.header.stamp, message.pose.pose.position, message.pose.pose.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    pose = Pose(at.x, at.y, yaw)
    return (stamp.sec + stamp.nanosec / 1e9, pose) if all(abs(v) < 1e8 for v in pose) else None
