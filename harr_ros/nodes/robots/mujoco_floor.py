"""`robots:=mujoco`: wheeled bodies behind `odom` and `cmd_vel`, and the /clock that they go by."""

import time
from functools import partial

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from harr_ros.errors import InputError, RuleViolation
from harr_ros.execution.driving.pilot import PERIOD
from harr_ros.nodes.base import HarrNode, Start
from harr_ros.nodes.poses import quaternion
from harr_ros.nodes.robots.parameters import RobotParameters
from harr_ros.simulation.physics import Physics
from harr_ros.simulation.physics_shapes import Chassis

_COMMAND_TIMEOUT = 0.5  # Simulated seconds, as in ros2_control's diff_drive_controller.
_PATIENCE = 0.25  # Seconds that time stands still for a driver's answer.


class MujocoFloorNode(HarrNode):
    def __init__(self, start: Start) -> None:
        super().__init__(start)
        if self.settings.robots != "mujoco" or not self.get_parameter("use_sim_time").value:
            raise InputError("the MuJoCo floor needs robots:=mujoco and use_sim_time:=true")
        self._pace = self.declare("real_time_factor", 5.0, "Top pace of the clock; 0 for flat out")
        weakest = self.declare(
            "weakest_motor",
            0.5,
            "The share of its commanded speeds that a fleet's last robot makes",
        )
        if self._pace < 0 or not 0 < weakest <= 1:
            raise InputError("give a real_time_factor of 0 or more, and a weakest_motor in (0, 1]")
        self._strengths = {
            robot: float(share)
            for robots in (fleet.robots for fleet in self.scenario.fleets.values())
            for robot, share in zip(robots, np.linspace(1, weakest, len(robots)), strict=True)
        }
        chassis = {r: Chassis(RobotParameters(self, r).radius()) for r in self._strengths}
        self._physics = Physics(self.scenario, chassis)
        self._now = 0.0
        self._commands: dict[str, tuple[float, Twist]] = {}
        self._awaited: set[str] = set()

    def work(self) -> None:
        clock = self.create_publisher(Clock, "/clock", 1)
        topics = {r: self.create_publisher(Odometry, f"/{r}/odom", 1) for r in self._strengths}
        for robot in topics:
            self.create_subscription(Twist, f"/{robot}/cmd_vel", partial(self._hear, robot), 1)
        self.cleanup.callback(self._sum_up)
        while True:
            due = time.monotonic() + (self._pace and PERIOD / self._pace)
            self._advance()
            stamp = Time(nanoseconds=round(self._now * 1e9)).to_msg()
            for robot, topic in topics.items():
                topic.publish(self._odometry(robot, stamp))
            clock.publish(Clock(clock=stamp))
            # Waiting for the drivers keeps their control loops the same on a busy machine.
            self._awaited = set(topics)
            self.spin_until(lambda: not self._awaited, _PATIENCE)
            if (left := due - time.monotonic()) > 0:
                self.spin_until(timeout=left)

    def _hear(self, robot: str, twist: Twist) -> None:
        self._commands[robot] = self._now, twist
        self._awaited.discard(robot)

    def _advance(self) -> None:
        held = self.settings.disturbances.stalled(int(self._now / self.settings.seconds_a_step))
        for robot, (at, twist) in self._commands.items():
            obeys = robot not in held and self._now - at <= _COMMAND_TIMEOUT
            share = self._strengths[robot] if obeys else 0.0
            self._physics.command(robot, share * twist.linear.x, share * twist.angular.z)
        self._physics.advance(PERIOD)
        self._now += PERIOD
        for first, second in self._physics.contacts:
            raise RuleViolation(f"{second} touched {first} after {self._now:.2f} s")

    def _odometry(self, robot: str, stamp: object) -> Odometry:
        message = Odometry(child_frame_id=f"{robot}/base_link")
        message.header.stamp, message.header.frame_id = stamp, self.frame_id
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y, yaw = self._physics.pose(robot)
        pose.orientation = quaternion(yaw)
        twist.linear.x, twist.angular.z = self._physics.velocity(robot)
        return message

    def _sum_up(self) -> None:
        physics = self._physics
        self.get_logger().info(
            f"{self._now:.0f} simulated seconds, {len(physics.contacts)} contacts; "
            f"robots came within {physics.least_gap:.2f} m of each other"
        )
