"""`robots:=gazebo`: starts Gazebo, and stands between its robots and their drivers."""

import math
import os
import time
from collections.abc import Callable
from functools import partial

from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry

from harr_ros.errors import InputError
from harr_ros.execution.driving.geometry import Pose
from harr_ros.model.problems import Problems
from harr_ros.nodes.common.base import SILENCE, Start, Stopped
from harr_ros.nodes.common.poses import stamp_seconds, yaw_of
from harr_ros.nodes.worlds.physics import Motion, PhysicsNode
from harr_ros.simulation.worlds.gazebo.process import GazeboProcess, find_gazebo, find_ros_gz_bridge
from harr_ros.simulation.worlds.gazebo.transport import Reading
from harr_ros.simulation.worlds.gazebo.world import describe_bridge, describe_world

_POLL = 0.005  # Seconds
_START_TIMEOUT = 120.0  # Seconds


class GazeboNode(PhysicsNode):
    def __init__(self, start: Start) -> None:
        super().__init__(start, "gazebo")
        self._gz = find_gazebo()
        self._ros_gz = find_ros_gz_bridge() if self.settings.bridge == "ros_gz" else None
        self._partial: dict[float, dict[str, Motion]] = {}
        """By their stamp, the poses that have come before those of the other robots."""
        self._complete: list[tuple[float, dict[str, Motion]]] = []
        self._senders: dict[str, Callable[[float, float], None]] = {}
        self._observed_at = math.inf

    def simulate(self) -> None:
        self._gazebo = self._start()
        if not self.spin_until(self._has_poses, _START_TIMEOUT, _POLL):
            raise InputError(
                f"{self._gz} sent no poses in {_START_TIMEOUT:.0f} s; see its messages above, and "
                "check that no firewall drops multicast on the loopback interface"
            )
        while True:
            # On a busy machine all poses are judged, but only the newest are published.
            while self._complete:
                seconds, motions = self._complete.pop(0)
                if seconds < self.now:
                    raise InputError("Gazebo's world was reset under the fleets; start a new run")
                self.observe(seconds, motions)
            self._observed_at = time.monotonic()
            self.publish()
            # Gazebo's DiffDrive keeps its last command, so it must be told when that has expired.
            for robot in self.chassis:
                if not any(self.speeds(robot)):
                    self.commanded(robot)
            self.spin_until(self._has_poses, poll=_POLL)

    def commanded(self, robot: str) -> None:
        self._senders[robot](*self.speeds(robot))

    def problems(self) -> Problems:
        if time.monotonic() - self._observed_at > SILENCE:
            return {"Gazebo": "sends no poses, or not every robot's; is it paused?"}
        return {}

    def _start(self) -> GazeboProcess:
        gz, prefix = str(self._gz), self.topic("gazebo")
        files = {"world.sdf": describe_world(self.scenario, self.chassis)}
        # Started together, the server and the window would be in process groups of their own.
        programs = {"server": [gz, "sim", "-s", "-r", "world.sdf"]}
        if self.settings.gui and (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            programs["window"] = [gz, "sim", "-g"]
        if self._ros_gz:
            files["bridge.yaml"] = describe_bridge(self.scenario, prefix)
            programs["bridge"] = [str(self._ros_gz), "--ros-args", "-p", "config_file:=bridge.yaml"]
        gazebo = GazeboProcess(self._gz, files, programs, [] if self._ros_gz else [*self.chassis])
        self.cleanup.callback(gazebo.close)
        for robot in self.chassis:
            self._senders[robot] = (
                self._through_ros(robot, prefix) if self._ros_gz else partial(gazebo.command, robot)
            )
        self.get_logger().info(
            f"Started {gz}, with GZ_PARTITION={gazebo.environment['GZ_PARTITION']} and "
            f"GZ_IP={gazebo.environment['GZ_IP']}"
        )
        return gazebo

    def _through_ros(self, robot: str, prefix: str) -> Callable[[float, float], None]:
        def hear(message: Odometry) -> None:
            pose, twist = message.pose.pose, message.twist.twist
            seconds, at, yaw = stamp_seconds(message), pose.position, yaw_of(pose.orientation)
            self._gather(robot, (seconds, at.x, at.y, yaw, twist.linear.x, twist.angular.z))

        self.create_subscription(Odometry, f"{prefix}/{robot}/odom", hear, 10)
        topic = self.create_publisher(Twist, f"{prefix}/{robot}/cmd_vel", 1)
        return lambda x, z: topic.publish(Twist(linear=Vector3(x=x), angular=Vector3(z=z)))

    def _has_poses(self) -> bool:
        for kind, name, news in self._gazebo.news():
            if kind == "reading":
                self._gather(name, news)
            elif name != "window":
                raise InputError(f"Gazebo's {name} ended with status {news}; see any message above")
            elif news:
                self.get_logger().warning("Gazebo's window has failed; the run goes on without it")
            else:
                raise Stopped
        return bool(self._complete)

    def _gather(self, robot: str, reading: Reading) -> None:
        seconds, x, y, yaw, speed, turn_rate = reading
        motions = self._partial.setdefault(seconds, {})
        motions[robot] = Motion(Pose(x, y, yaw), speed, turn_rate)
        if len(motions) == len(self.chassis):
            self._complete.append((seconds, motions))
            self._partial = {at: some for at, some in self._partial.items() if at > seconds}
