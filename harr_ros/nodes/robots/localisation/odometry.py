"""One robot's pose in the map frame, from its odometry or from tf, for as long as it is fresh."""

from collections import deque
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy

from harr_ros.execution.driving.freshness import CLOCKS, Freshness
from harr_ros.execution.driving.geometry import Pose
from harr_ros.nodes.common.base import LATCHED
from harr_ros.nodes.common.poses import stamp_seconds, yaw_of
from harr_ros.nodes.robots.localisation.frames import FrameCheck
from harr_ros.nodes.robots.localisation.tf_source import Reading, TfSource
from harr_ros.nodes.robots.parameters import RobotParameters

_SOURCES = ("world", "spawn", "amcl", "tf")
_LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_REMEMBERED = 200
"""Readings of odometry, among which to find the one that a late fix from AMCL belongs to."""
_CLOCK_DELAY = 60.0
"""Seconds by which /clock may reach the driver later than a pose from the same simulator."""


class Localiser:
    def __init__(
        self, parameters: RobotParameters, default_frame: str, *, steered: bool = False
    ) -> None:
        """The adapter of a `steered` robot calls `freshness.driven` whenever it sends a speed."""
        self._node, self._robot = parameters.node, parameters.robot
        node = self._node
        timeout = parameters.positive(
            "odom_timeout", 0.5, "The age of a pose, in seconds, at which the robot is stopped"
        )
        clock = parameters.choice("odom_clock", "auto", CLOCKS, "The clock of the robot's stamps")
        self.freshness = Freshness(timeout, clock, steered)
        self._readings: deque[Reading] = deque(maxlen=_REMEMBERED)
        self._fix: Reading | None = None
        self._origin: Pose | None = Pose(0.0, 0.0, 0.0)
        """The odometry's frame, in the map frame."""
        source = parameters.choice("odom_frame", default_frame, _SOURCES, "Where poses come from")
        self._source, self._frames = source, FrameCheck(parameters, source)
        self._tf = TfSource(parameters, self._frames.map_frame, timeout) if source == "tf" else None
        if source == "spawn":
            yaw = parameters.get("spawn_yaw", 0.0, "Radians in the map frame, on the start cell")
            self._origin = Pose(*node.scenario.floor.centre(parameters.start), yaw)
        elif source == "amcl":
            self._origin = None
            topic = parameters.ros_name("amcl_topic", "/{robot}/amcl_pose", "AMCL's estimate")
            node.create_subscription(PoseWithCovarianceStamped, topic, self._on_fix, LATCHED)
        if not self._tf:
            topic = parameters.ros_name("odom_topic", "/{robot}/odom", "The robot's Odometry")
            node.create_subscription(Odometry, topic, self._on_odometry, _LATEST)

    def pose(self) -> Pose | None:
        node, now = self._node, self._node.seconds()
        if self._tf and (reading := self._tf.read()):
            self._take(reading)
        problem = self._tf.problem if self._tf else self._frames.problem
        node.complain(f"{self._robot}'s frames", problem)
        node.complain(f"{self._robot}'s stamps", self.freshness.problem(now))
        if problem or not self.freshness.is_fresh(now):
            return None
        if fix := self._fix:
            then = min(self._readings, key=lambda reading: abs(reading.stamp - fix.stamp))
            self._origin, self._fix = fix.pose.compose(then.pose.inverse()), None
        return self._origin and self._origin.compose(self._readings[-1].pose)

    def _take(self, reading: Reading) -> None:
        pose, stamp, now, ros_time = reading
        # Simulated time stands at 0 until /clock starts.
        if not now or not _is_sane(pose) or (self._tf and self._is_known(reading)):
            return
        if self._node.uses_sim_time and 0 < stamp - now < _CLOCK_DELAY:
            stamp = now
        if self.freshness.hear(pose, stamp, now, ros_time):
            self._readings.append(reading)

    def _is_known(self, reading: Reading) -> bool:
        """Transforms are looked up at every tick, whether new ones have come or not."""
        return bool(self._readings) and reading.heard_at == self._readings[-1].heard_at

    def _on_odometry(self, message: Odometry) -> None:
        reading = self._read(message)
        # Under AMCL the odometry may be in any frame, since only its changes are used.
        if reading and (self._source == "amcl" or self._frames.admits(message, reading.pose)):
            self._take(reading)

    def _on_fix(self, message: PoseWithCovarianceStamped) -> None:
        if (reading := self._read(message)) and self._frames.admits(message, reading.pose):
            self._fix = reading

    def _read(self, message: Any) -> Reading | None:
        at, yaw = message.pose.pose.position, yaw_of(message.pose.pose.orientation)
        pose, node = Pose(at.x, at.y, yaw), self._node
        reading = Reading(pose, stamp_seconds(message), node.seconds(), node.ros_seconds())
        return reading if _is_sane(pose) else None


def _is_sane(pose: Pose) -> bool:
    return all(abs(value) < 1e8 for value in pose)
