"""The topic on which a fleet's simulator or driver tells where its robots are."""

from collections.abc import Mapping, Sequence

from harr_ros import msg
from harr_ros.execution.driving.geometry import Pose
from harr_ros.model.battery import UNKNOWN_CHARGE
from harr_ros.nodes.common.base import HarrNode


class PoseTopic:
    def __init__(self, node: HarrNode, fleet: str) -> None:
        self._site, self._topic = node.site, node.latched(msg.Poses, f"{fleet}/poses")

    def publish(
        self,
        time: float,
        poses: Mapping[str, Sequence[float]],
        finished: Mapping[str, str] | None = None,
        charges: Mapping[str, float] | None = None,
    ) -> None:
        x, y, yaw = ([float(pose[axis]) for pose in poses.values()] for axis in range(3))
        message = msg.Poses(site=self._site, time=float(time), names=list(poses), x=x, y=y, yaw=yaw)
        message.finished = list(filter(None, (finished or {}).values()))
        if charges and max(charges.values()) >= 0:
            message.charge = [float(charges.get(name, UNKNOWN_CHARGE)) for name in poses]
        self._topic.publish(message)


def poses_in(message: msg.Poses) -> dict[str, Pose]:
    return dict(zip(message.names, map(Pose, message.x, message.y, message.yaw), strict=False))
