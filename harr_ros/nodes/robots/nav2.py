"""`robots:=nav2`: sends each straight run to the FollowPath action of Nav2's controller server."""

import math
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from action_msgs.msg import GoalStatus
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.action import ActionClient  # type: ignore[attr-defined]
from std_msgs.msg import Header

from harr_ros.errors import InputError
from harr_ros.execution.driving.geometry import Line, Pose
from harr_ros.execution.driving.robot_executor import RobotError
from harr_ros.model.lanes import Lanes
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.common.poses import quaternion
from harr_ros.nodes.robots.adapter import RobotAdapter
from harr_ros.nodes.robots.localisation.odometry import Localiser
from harr_ros.nodes.robots.nav2_tolerance import GoalTolerance

_SPACING = 0.05  # Metres between a path's poses, as from Nav2's own planners.
_PLUGINS = ("controller_id", "goal_checker_id", "progress_checker_id")


@dataclass
class _Goal:
    line: Line
    heard_at: float
    rejected: bool = False
    result: Any = None
    """A future, once the goal is accepted."""


class Nav2(RobotAdapter):
    keeps_speed_limits = True

    def __init__(self, node: HarrNode, name: str) -> None:
        super().__init__(node, name)
        parameters, self._kind = self.parameters, self.action_type()
        self._localiser = Localiser(parameters, "amcl")
        self._plugins = {
            plugin: parameters.get(plugin, "", "Needed if the controller server has several")
            for plugin in _PLUGINS
            if plugin in self._kind.Goal.get_fields_and_field_types()
        }
        self._timeout = parameters.positive(
            "action_timeout", 5.0, "Seconds without answer or feedback until a goal counts as lost"
        )
        self._action = parameters.ros_name("action", "/{robot}/follow_path", "Nav2's FollowPath")
        self._client: Any = ActionClient(node, self._kind, self._action)
        node.cleanup.callback(self._client.destroy)
        # Unlike a goal's handle, this also reaches unanswered goals, and an earlier driver's.
        self._canceller: Any = node.create_client(CancelGoal, f"{self._action}/_action/cancel_goal")
        self._tolerance = GoalTolerance(parameters, self._plugins.get("goal_checker_id", ""))
        self._limit_topic = parameters.ros_name(
            "speed_limit_topic", "/{robot}/speed_limit", "Where Nav2 takes a lane's speed limit"
        )
        floor = node.scenario.floor
        self._top_speed = self.track_vehicle.speed if self.track_vehicle else 0.0
        self._limits: Any = None
        if isinstance(floor, Lanes) and any(lane.speed < self._top_speed for lane in floor.lanes):
            self._limits = node.create_publisher(self.speed_limit_type(), self._limit_topic, 1)
        self._misses = 0
        """How many goals in a row Nav2 has called reached with the robot too far off."""
        self._goal: _Goal | None = None
        self._may_be_moving = True
        self._cancelling: Any = None
        self._cancelled_at = 0.0

    def action_type(self) -> Any:
        """Override this for a server with another action of FollowPath's shape."""
        return _nav2_type("action", "FollowPath")

    def speed_limit_type(self) -> Any:
        """Override this for a server with another message of SpeedLimit's shape."""
        return _nav2_type("msg", "SpeedLimit")

    def pose(self) -> Pose | None:
        return self._localiser.pose()

    def drive(self, line: Line, pose: Pose) -> bool:
        if not self._client.server_is_ready():
            raise RobotError(f"{self._action} is not there; start Nav2's controller server")
        if self._awaits_cancel():
            return False
        if self._goal is None or self._goal.line != line:
            # This preempts the goal before, which ends as aborted with nobody listening.
            self._goal = self._send(line, pose)
        goal = self._goal
        if goal.rejected:
            raise RobotError(f"{self._action} rejected the goal; is the controller server active?")
        if goal.result is not None and goal.result.done():
            self._check(goal.result.result())
            self._goal, self._may_be_moving = None, False
            self._check_arrival(line, pose)
            return True
        if abs(self.node.seconds() - goal.heard_at) > self._timeout:
            raise RobotError(f"{self._action} has said nothing of the goal for {self._timeout:g} s")
        return False

    def stop(self) -> None:
        self._goal = None
        if not self._awaits_cancel() and self._may_be_moving and self._canceller.service_is_ready():
            # A request with no id and no stamp cancels every goal.
            self._cancelling = self._canceller.call_async(CancelGoal.Request())
            self._cancelled_at, self._may_be_moving = self.node.seconds(), False

    def _awaits_cancel(self) -> bool:
        if self._cancelling is not None and not self._cancelling.done():
            if abs(self.node.seconds() - self._cancelled_at) <= self._timeout:
                return True
            self._canceller.remove_pending_request(self._cancelling)
            self._may_be_moving = True
        self._cancelling = None
        return False

    def _send(self, line: Line, pose: Pose) -> _Goal:
        self._send_speed_limit()
        goal, self._may_be_moving = _Goal(line, self.node.seconds()), True
        self._tolerance.read(again=self._misses > 0)

        def hear(_: object) -> None:
            goal.heard_at = self.node.seconds()

        def answered(answer: Any) -> None:
            handle = answer.result()
            goal.rejected = not handle.accepted
            if handle.accepted:
                # Even a goal that was given up: it must now be cancelled.
                goal.result, self._may_be_moving = handle.get_result_async(), True

        request = self._kind.Goal(path=self._path(line, pose), **self._plugins)
        self._client.send_goal_async(request, hear).add_done_callback(answered)
        return goal

    def _send_speed_limit(self) -> None:
        """This goes with every goal, since a server that has restarted has forgotten it."""
        if self._limits is None:
            return
        is_slow = self.lane_speed_limit < self._top_speed
        if is_slow and not self._limits.get_subscription_count():
            raise RobotError(
                f"nothing listens on {self._limit_topic}, so a lane's speed limit cannot be kept; "
                "set speed_limit_topic to the controller server's"
            )
        # Nav2 takes 0 for no limit.
        limit = float(self.lane_speed_limit) if is_slow else 0.0
        self._limits.publish(self._limits.msg_type(header=self.node.header(), speed_limit=limit))

    def _path(self, line: Line, pose: Pose) -> Path:
        """Begin beside the robot, since controllers look for it only near a path's start."""
        # A zero stamp means the latest transform. With any other, the goal checker would miss
        # each correction that AMCL makes on the way, and the robot would stall at its goal.
        path, end = Path(header=Header(frame_id=self.node.frame_id)), line.end
        length = max(-line.relative(pose).x, _SPACING)
        count = math.ceil(length / _SPACING)
        for left in range(count, -1, -1):
            point = PoseStamped(header=path.header)
            position = point.pose.position
            position.x, position.y = end.compose(Pose(-length * left / count, 0.0, 0.0)).point
            point.pose.orientation = quaternion(end.yaw)
            path.poses.append(point)
        return path

    def _check_arrival(self, line: Line, pose: Pose) -> None:
        """Name the cause of repeated misses. After a single one, the executor centres the robot."""
        self._misses = 0 if self._tolerance.admits(line.goal, pose) else self._misses + 1
        if self._misses < 2:
            return
        problem = (
            f"keeps stopping {math.dist(line.goal, pose.point):.2f} m from its goal, "
            f"{self._tolerance.explain()}"
        )
        if self._misses == 2:
            # The log has only a problem's first wording, which did not have the cause.
            self.node.get_logger().warning(f"robot {self.name}: {problem}")
        raise RobotError(problem)

    def _check(self, answer: Any) -> None:
        if answer.status != GoalStatus.STATUS_SUCCEEDED:
            ending = "cancelled" if answer.status == GoalStatus.STATUS_CANCELED else "aborted"
            # Humble's result has neither field.
            why = getattr(answer.result, "error_msg", "") or getattr(answer.result, "error_code", 0)
            raise RobotError(f"{self._action} {ending} the goal" + (f": {why}" if why else ""))


def _nav2_type(kind: str, name: str) -> Any:
    try:
        return getattr(import_module(f"nav2_msgs.{kind}"), name)
    except ImportError:
        raise InputError(
            "robots nav2: the ROS package nav2_msgs is missing; install "
            "ros-$ROS_DISTRO-nav2-msgs, and use a colcon build of harr_ros"
        ) from None
