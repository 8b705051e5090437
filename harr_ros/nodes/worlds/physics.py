"""What the MuJoCo and Gazebo floors share: `odom`, `cmd_vel`, /clock, and the judging of poses."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import NamedTuple

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from harr_ros.errors import InputError
from harr_ros.execution.driving.geometry import Pose
from harr_ros.nodes.common.base import HarrNode, Start
from harr_ros.nodes.common.poses import quaternion
from harr_ros.nodes.robots.parameters import RobotParameters
from harr_ros.simulation.worlds.contacts import ContactJudge
from harr_ros.simulation.worlds.gazebo.transport import has_expired
from harr_ros.simulation.worlds.shapes import Chassis, walls


class Motion(NamedTuple):
    pose: Pose
    speed: float
    turn_rate: float


class PhysicsNode(HarrNode):
    """A subclass runs the engine, hands its true poses to `observe`, and obeys `speeds`."""

    def __init__(self, start: Start, engine: str) -> None:
        super().__init__(start)
        if self.settings.robots != engine or not self.get_parameter("use_sim_time").value:
            raise InputError(f"{self.spec.name} needs robots:={engine} and use_sim_time:=true")
        robots = {robot: RobotParameters(self, robot) for robot in self.scenario.fleet_of}
        self.chassis = {
            robot: Chassis(given.radius(), given.limits() if self.scenario.vehicles else None)
            for robot, given in robots.items()
        }
        radii = {robot: chassis.radius for robot, chassis in self.chassis.items()}
        self.now = 0.0
        """The simulated time of the last true poses."""
        self._judge = ContactJudge(radii, walls(self.scenario.floor))
        self._disturbances = self.settings.disturbances
        self._motions: Mapping[str, Motion] = {}
        self._commands = dict.fromkeys(radii, (-math.inf, Twist()))

    def simulate(self) -> None:
        raise NotImplementedError

    def commanded(self, robot: str) -> None:
        """Take note that a robot's driver has spoken."""
        raise NotImplementedError

    def work(self) -> None:
        self._clock_topic = self.create_publisher(Clock, "/clock", 1)
        self._topics = {r: self.create_publisher(Odometry, f"/{r}/odom", 1) for r in self.chassis}
        for robot in self.chassis:
            self.create_subscription(Twist, f"/{robot}/cmd_vel", partial(self._hear, robot), 1)
        self.cleanup.callback(self._sum_up)
        self.simulate()

    def speeds(self, robot: str) -> tuple[float, float]:
        """Return the forward speed and the turn rate that a robot's wheels are to make now."""
        at, twist = self._commands[robot]
        held = self._disturbances.stalled(int(self.now / self.settings.seconds_a_step))
        if robot in held or has_expired(at, self.now):
            return 0.0, 0.0
        return twist.linear.x, twist.angular.z

    def observe(
        self, seconds: float, motions: Mapping[str, Motion], felt: Iterable[tuple[str, str]] = ()
    ) -> None:
        """Take every robot's true pose at one moment. A contact ends the run."""
        self.now, self._motions = seconds, motions
        self._judge.observe(seconds, {robot: m.pose for robot, m in motions.items()}, felt)

    def publish(self) -> None:
        """Tell the drivers what was last observed."""
        stamp = Time(nanoseconds=round(self.now * 1e9)).to_msg()
        for robot, motion in self._motions.items():
            message = Odometry(child_frame_id=f"{robot}/base_link")
            message.header.stamp, message.header.frame_id = stamp, self.frame_id
            pose, twist = message.pose.pose, message.twist.twist
            (pose.position.x, pose.position.y, yaw), twist.linear.x, twist.angular.z = motion
            pose.orientation = quaternion(yaw)
            self._topics[robot].publish(message)
        self._clock_topic.publish(Clock(clock=stamp))

    def _hear(self, robot: str, twist: Twist) -> None:
        self._commands[robot] = self.now, twist
        self.commanded(robot)

    def _sum_up(self) -> None:
        judge = self._judge
        gap = f"; robots came within {judge.least_gap:.2f} m of each other"
        self.get_logger().info(
            f"{self.now:.0f} simulated seconds, {len(judge.contacts)} contacts"
            + gap * math.isfinite(judge.least_gap)
        )
