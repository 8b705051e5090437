"""Checks that the frame which a robot's poses name is the one that the driver takes them for."""

import math
from typing import Any

from harr_ros.execution.driving.geometry import Pose
from harr_ros.model.names import quote
from harr_ros.nodes.robots.localisation.transforms import frame_name
from harr_ros.nodes.robots.parameters import RobotParameters

_USUAL_MAP_FRAMES = ("map", "world")
_NEAR_ZERO = 0.1  # Metres. A base that has just been switched on says that it is here.


class FrameCheck:
    def __init__(self, parameters: RobotParameters, source: str) -> None:
        self._parameters, self._source = parameters, source
        given = parameters.frame("map_frame", "", "The robot's name for the map's frame")
        self.map_frame = given or frame_name(parameters.node.frame_id)
        self._named = bool(given)
        self._verdicts: dict[str, str] = {}
        """What is wrong with each frame. Its first pose decides, since a robot may be pushed."""
        self.problem = ""

    def admits(self, message: Any, pose: Pose) -> bool:
        frame = frame_name(message.header.frame_id)
        if frame not in self._verdicts:
            self._verdicts[frame] = self._judge(frame, pose) if frame else ""
        self.problem = self._verdicts[frame]
        return not self.problem

    def _judge(self, frame: str, pose: Pose) -> str:
        parameters, last_part = self._parameters, frame.rpartition("/")[2]
        usual = not self._named and last_part in (self.map_frame, *_USUAL_MAP_FRAMES)
        is_map = frame == self.map_frame or usual
        at_zero = math.hypot(*pose.point) < _NEAR_ZERO
        at_start = parameters.node.scenario.floor.cell_at(*pose.point) == parameters.start
        if self._source == "spawn":
            if not is_map:
                return ""
            wrong = at_start and not at_zero
            words = (
                f"its odometry is in the map's frame {quote(frame)}, but odom_frame is spawn; give "
                "odom_frame: world unless it counts from the start cell"
            )
        else:
            if is_map:
                return ""
            # Simulators often give true poses in a frame that they call odom.
            vouched = self._source == "amcl" or parameters.is_given("odom_frame")
            wrong = self._named or at_zero or not (at_start or vouched)
            fix = "" if self._source == "amcl" else "odom_frame: tf, amcl or spawn, or "
            words = (
                f"its poses are in the frame {quote(frame)}, not {quote(self.map_frame)}; give "
                f"{fix}map_frame: {quote(frame)} if that frame is the same as the map's"
            )
        if not wrong:
            parameters.node.get_logger().warning(f"{parameters.robot}: {words}")
        return words if wrong else ""
