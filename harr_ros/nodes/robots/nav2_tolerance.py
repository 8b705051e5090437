"""Finds out why Nav2 calls a goal reached while the robot is still too far from it."""

import math
from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import GetParameters

from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.trackers import make_tracker
from harr_ros.model.lanes import Lanes
from harr_ros.model.units import Point
from harr_ros.nodes.robots.parameters import RobotParameters


class GoalTolerance:
    """The controller server's `xy_goal_tolerance`, as far as the server tells it."""

    def __init__(self, parameters: RobotParameters, goal_checker: str) -> None:
        self._server = parameters.ros_name(
            "controller_server", "/{robot}/controller_server", "Nav2's node, for its goal tolerance"
        )
        self._client: Any = parameters.node.create_client(
            GetParameters, f"{self._server}/get_parameters"
        )
        self._checker = goal_checker
        scenario = parameters.node.scenario
        self._floor = scenario.floor
        self._tracker = make_tracker(scenario, parameters.robot, parameters.radius(), curves=False)
        self._metres: float | None = None
        self._request: Any = None

    def read(self, again: bool) -> None:
        """Ask once, or `again`, since a user may change it while the server runs."""
        if (self._request and not again) or not self._client.service_is_ready():
            return
        if self._checker:
            self._read_checker([self._checker])
        else:
            self._ask("goal_checker_plugins", lambda v: self._read_checker(v.string_array_value))

    def admits(self, goal: Point, pose: Pose) -> bool:
        """Say whether a robot stands near enough to a goal, which on lanes may be a mere bend."""
        if isinstance(self._floor, Lanes):
            return math.dist(goal, pose.point) <= self._tracker.slack
        return self._tracker.holds(self._floor.cell_at(*goal), pose)

    def explain(self) -> str:
        """Return what is wrong with stopping so far off, its cause, and its fix."""
        room = f"the {self._tracker.slack:.2g} m"
        if isinstance(self._floor, Lanes):
            return "beyond its tolerance: " + self._cause(f"{room} of its vehicle's `tolerance`")
        room += " that the robot has to spare in a cell"
        return f"partly outside the cell: {self._cause(room)}"

    def _cause(self, room: str) -> str:
        fix = "as in harr_ros's config/nav2_controller.yaml"
        if self._metres is None:
            return (
                f"xy_goal_tolerance could not be read from {self._server}; set it well below "
                f"{room}, {fix}, or else check the robot's localisation"
            )
        found = f"xy_goal_tolerance of {self._server} is {self._metres:g} m"
        # The other half is for the errors of localisation and braking.
        if self._metres > self._tracker.slack / 2:
            return f"{found}; set it well below {room}, {fix}"
        return (
            f"{found}, which is tight enough, so Nav2 and the driver disagree on the robot's pose, "
            "or it brakes too slowly; check odom_frame, or lower min_approach_linear_velocity"
        )

    def _read_checker(self, names: list[str]) -> None:
        def store(value: Any) -> None:
            if value.type == ParameterType.PARAMETER_DOUBLE:
                self._metres = value.double_value

        # With several goal checkers and none chosen, the server refuses every goal.
        if names:
            self._ask(f"{names[0]}.xy_goal_tolerance", store)

    def _ask(self, name: str, use: Callable[[Any], None]) -> None:
        def answered(request: Any) -> None:
            # The server answers with no values if it has no such parameter.
            for value in request.result().values:
                use(value)

        if self._request and not self._request.done():
            self._client.remove_pending_request(self._request)
        self._request = self._client.call_async(GetParameters.Request(names=[name]))
        self._request.add_done_callback(answered)
