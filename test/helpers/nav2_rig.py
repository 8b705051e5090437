"""An action that carries a path, and a server that treats its goals as Nav2's controller does."""

import ctypes
import fcntl
import os
import subprocess
import sys
from pathlib import Path

from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from harr_ros.execution.driving.geometry import Line, Pose
from harr_ros.execution.driving.robot_executor import PERIOD
from harr_ros.nodes.robots.nav2 import Nav2
from harr_ros.resources import config_file
from helpers import ROOT

SOURCES = {
    "action/Track.action": "nav_msgs/Path path\nstring controller_id\n---\nstring error_msg\n---\n",
    "msg/Limit.msg": "std_msgs/Header header\nbool percentage\nfloat64 speed_limit\n",
    "package.xml": """<package format="3">
  <name>harr_test_actions</name><version>0.0.0</version><license>Apache-2.0</license>
  <description>For tests.</description><maintainer email="none@example.org">None</maintainer>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>""",
    "CMakeLists.txt": f"""cmake_minimum_required(VERSION 3.20)
project(harr_test_actions C CXX)
include("{ROOT}/cmake/ros_wheels.cmake")
find_ros_wheels()
foreach(package ament_cmake rosidl_default_generators nav_msgs std_msgs)
  find_package(${{package}} REQUIRED)
endforeach()
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "_cpp:")
rosidl_generate_interfaces(harr_test_actions action/Track.action msg/Limit.msg
  DEPENDENCIES nav_msgs std_msgs)
if(ROS_WHEELS_PREFIX)
  drop_missing_include_folders()
  keep_python_headers_private()
endif()
ament_package()
""",
}
_SPEED = 0.5
TOLERANCE = "goal_checker.xy_goal_tolerance"
LIBRARIES = (
    "generator_c",
    "typesupport_c",
    "typesupport_fastrtps_c",
    "typesupport_introspection_c",
    "generator_py",
)


def build_action(folder):
    """Build into a folder, unless an earlier run has."""
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if (folder / "built").exists():
            return
        for name, text in SOURCES.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        options = [f"-DCMAKE_INSTALL_PREFIX={folder}", f"-DPython3_EXECUTABLE={sys.executable}"]
        options += ["-DBUILD_TESTING=OFF", "-DPYTHON_INSTALL_DIR=python"]
        for words in (["-B", "build", *options], ["--build", "build", "--target", "install"]):
            subprocess.run(
                ["cmake", *words], cwd=folder, env=os.environ | {"PATH": path}, check=True
            )
        (folder / "built").touch()


def load_action():
    """A running process reads no new LD_LIBRARY_PATH, but finds libraries that it has loaded."""
    folder = Path(os.environ["HARR_TEST_ACTION"])
    for library in LIBRARIES:
        ctypes.CDLL(str(folder / "lib" / f"libharr_test_actions__rosidl_{library}.so"))
    sys.path.append(str(folder / "python"))
    from harr_test_actions.action import Track

    return Track


def load_limit():
    load_action()
    from harr_test_actions.msg import Limit

    return Limit


class TrackingRobot(Nav2):
    def action_type(self):
        return load_action()

    def speed_limit_type(self):
        return load_limit()


class Controller:
    """Accepts a goal while active, aborts the one it preempts, and gives feedback every cycle.

    Its node has the parameters that we ship.
    """

    def __init__(self, desk, kind):
        self._desk, self._kind = desk, kind
        self.node = Node(
            "controller_server",
            namespace=desk.probe.node.get_namespace(),
            context=desk.probe.node.context,
            cli_args=["--ros-args", "--params-file", str(config_file("nav2_controller.yaml"))],
            automatically_declare_parameters_from_overrides=True,
        )
        desk.probe.executor.add_node(self.node)
        self.active = True
        self.tolerance = self.node.get_parameter(TOLERANCE).value
        """How far before a goal it stops, whatever its parameter says."""
        self.goals, self.endings = [], []
        self.speed = _SPEED
        self._current = None
        desk.on_tick = self._cycle

    def start(self):
        self._server = ActionServer(
            self._desk.probe.node,
            self._kind,
            "follow_path",
            self._execute,
            goal_callback=lambda _: GoalResponse.ACCEPT if self.active else GoalResponse.REJECT,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )

    def obey_limits(self, topic):
        def hear(message):
            assert not message.percentage
            self.speed = message.speed_limit or _SPEED

        self.node.create_subscription(load_limit(), topic, hear, 10)

    def crash(self):
        self._current = None
        self._server.destroy()

    def end(self, ending, **result):
        (handle, outcome), self._current = self._current, None
        getattr(handle, ending)()
        self.endings.append(ending)
        outcome.set_result(self._kind.Result(**result))

    @property
    def busy(self):
        return self._current is not None

    async def _execute(self, handle):
        if self._current:
            self.end("abort")
        self.goals.append(handle.request)
        self._current = handle, (outcome := Future(executor=self._desk.probe.executor))
        return await outcome

    def _cycle(self):
        if not self._current:
            return
        handle, pose = self._current[0], self._desk.pose
        goal = handle.request.path.poses[-1].pose.position
        line = Line(pose.point, (goal.x, goal.y))
        left = -line.relative(pose).x
        if handle.is_cancel_requested:
            self.end("canceled")
        elif left <= self.tolerance:
            self.end("succeed")
        else:
            ahead = Pose(-max(left - self.speed * PERIOD, 0.0), 0.0, 0.0)
            self._desk.world.poses["rob"] = line.end.compose(ahead)
            handle.publish_feedback(self._kind.Feedback())
