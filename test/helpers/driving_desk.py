"""Plays the planner, the clock and one robot's odometry to a real driver node."""

import time
from collections import deque

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from harr_ros import msg
from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.robot_executor import PERIOD
from harr_ros.execution.protocol import Commands, RobotCommand
from harr_ros.nodes.common.convert import to_message
from harr_ros.nodes.common.poses import quaternion
from harr_ros.nodes.common.settings import Settings
from harr_ros.nodes.common.site_nodes import NodeSpec
from helpers.driving_rig import Kinematics
from helpers.processes import PATIENCE

SCENARIO = """
grid: |
  ....#..
  .......
  ....#..
fleets:
  a: {robots: [{name: rob, start: [0, 1]}], parking: [[0, 0]]}
  b: {robots: 1, parking: [[6, 0]]}
stations:
  hatch: {dock: [4, 1]}
"""
LANES = """
lanes:
  nodes: {start: [0.5, 1.5], corner: [2.0, 1.5], end: [3.0, 2.5], rest: [-3, 1.5]}
  edges: [[rest, start], [start, corner], {from: corner, to: end, speed: 0.25, via: [[2.0, 2.5]]}]
fleets:
  a: {robots: [{name: rob, start: start}], parking: [rest]}
"""
START = Pose(0.5, 1.5, 0.0)


def fill_pose(message, pose, seconds):
    message.header.stamp = Time(seconds=seconds).to_msg()
    message.pose.pose.position.x, message.pose.pose.position.y = pose.point
    message.pose.pose.orientation = quaternion(pose.yaw)
    return message


class Desk:
    def __init__(self, processes, probe, text=SCENARIO, **parameters):
        (scenario := processes.folder / "site.yaml").write_text(text)
        self._processes, self.probe, node = processes, probe, probe.node
        self._parameters = {"scenario": scenario, "use_sim_time": True, **parameters}
        settings = Settings.parse(self._parameters)
        self.site, self.scenario = settings.site, settings.load()
        self.world, self.now = Kinematics({"rob": START}), 100.0
        self.odom_origin, self.blind = Pose(0.0, 0.0, 0.0), False
        self.frame, self.delay, self.offset = "", 0.0, 0.0
        """The odometry's frame, the seconds that it takes, and how far its clock is ahead."""
        self.clock_delay = 0.0
        self.send, self._on_the_way = self._send_odometry, deque()
        self.answered = lambda: False
        """Whether the driver has reacted to a tick; until then the clock waits a little."""
        self.patience, self.on_tick = 0.015, lambda: None
        self._clock = node.create_publisher(Clock, "/clock", 1)
        self._odom = node.create_publisher(Odometry, "/rob/odom", 1)
        self._commands = node.create_publisher(msg.Commands, "a/commands", 1)
        self.start = self.scenario.fleets["a"].robots["rob"]
        self.command(self.start)
        self._diagnostics = probe.listen(DiagnosticArray, "/diagnostics", latched=False)
        self.observations = []
        node.create_subscription(msg.Observations, "a/observations", self._hear, 10)
        self.start_driver()

    def start_driver(self):
        self.driver = self._processes.node(NodeSpec("driver", "a"), **self._parameters)

    @property
    def pose(self):
        return self.world.pose("rob")

    def command(self, *path, operations=(), halt=False, site=None):
        commands = Commands(0, [RobotCommand("rob", list(path), list(operations), halt)])
        self._command = to_message(msg.Commands, commands, site=site or self.site)
        self._commands.publish(self._command)

    def sees(self, **expected):
        """Run until the driver's latest word on the robot has these values."""
        if "cell" in expected:
            expected["cell"] = msg.Cell(x=expected["cell"][0], y=expected["cell"][1])

        def agrees():
            robots = self.observations[-1].robots if self.observations else []
            return any(all(getattr(r, k) == v for k, v in expected.items()) for r in robots)

        self.run_until(agrees)

    def reports(self, words):
        self.run_until(lambda: any(words in s.message for d in self._diagnostics for s in d.status))

    def run(self, seconds):
        end = self.now + seconds
        self.run_until(lambda: self.now >= end)

    def run_until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert self.driver.poll() is None and time.monotonic() < deadline, self.driver.log
            self._tick()

    def _hear(self, observations):
        self.observations.append(observations)
        self._commands.publish(self._command)

    def _send_odometry(self, pose, stamp):
        message = fill_pose(Odometry(), pose, stamp)
        message.header.frame_id = self.frame
        self._odom.publish(message)

    def _tick(self):
        self.on_tick()
        self.world.advance(PERIOD)
        self.now += PERIOD
        if not self.blind:
            self._on_the_way.append((self.now, self.odom_origin.inverse().compose(self.pose)))
        while self._on_the_way and self._on_the_way[0][0] <= self.now - self.delay:
            at, pose = self._on_the_way.popleft()
            self.send(pose, at + self.offset)
        self._clock.publish(Clock(clock=Time(seconds=self.now - self.clock_delay).to_msg()))
        deadline = time.monotonic() + self.patience
        # With a timeout that varies, rclpy would serve its first callbacks and starve the rest.
        while time.monotonic() < deadline and not self.answered():
            self.probe.executor.spin_once(0.005)


def wheels(desk, kind):
    """Make the robot obey cmd_vel, and return the list of all that it is sent."""
    twists, seen = [], [0]

    def obey(message):
        twists.append(twist := getattr(message, "twist", message))
        desk.world.command("rob", twist.linear.x, twist.angular.z)

    desk.probe.node.create_subscription(kind, "/rob/cmd_vel", obey, 10)
    desk.on_tick = lambda: seen.__setitem__(0, len(twists))
    desk.answered, desk.patience = lambda: len(twists) > seen[0], 0.25
    return twists
