"""Publishes one fleet's robots and plans."""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

from rclpy.serialization import deserialize_message

from harr_ros import msg
from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.fleet import FleetController
from harr_ros.execution.status import RobotState, robot_states
from harr_ros.model.grid import Grid
from harr_ros.model.polyline import heading, project
from harr_ros.model.scenario import Floor
from harr_ros.model.units import Cell, Point, Vertex
from harr_ros.nodes.common.base import LATCHED, HarrNode
from harr_ros.nodes.common.convert import to_message
from harr_ros.nodes.common.pose_topic import poses_in
from harr_ros.nodes.common.poses import pose_message
from harr_ros.nodes.display.markers import FleetMarkers
from harr_ros.planning.route import Route


class FleetTopics:
    def __init__(self, node: HarrNode, fleet: FleetController) -> None:
        self._node, self._fleet, self._floor = node, fleet, node.scenario.floor
        self._robots = node.latched(msg.Robots, f"{fleet.name}/robots")
        self._plans = node.latched(msg.Plans, f"{fleet.name}/plans")
        self._markers = FleetMarkers(node, fleet.name)
        along_rows = self._floor.origin[2] if isinstance(self._floor, Grid) else 0.0
        self._headings = dict.fromkeys(fleet.robots, along_rows)
        self._told: bytes | None = None
        """The last message of poses, which is read only when the robots are shown."""
        if node.scenario.vehicles:
            topic = node.topic(f"{fleet.name}/poses")
            node.create_subscription(msg.Poses, topic, self._on_poses, LATCHED, raw=True)

    def publish(self) -> None:
        fleet, cell = self._fleet, self._fleet.token.roadmap.cell
        states, true_poses = robot_states(fleet), self._true_poses()
        poses = [true_poses.get(robot.name) or self._planned_pose(robot) for robot in states]
        robots = [
            to_message(msg.RobotState, robot, pose=pose_message(*pose))
            for robot, pose in zip(states, poses, strict=True)
        ]
        self._robots.publish(msg.Robots(header=self._node.header(), step=fleet.now, robots=robots))
        plans = list(map(self._plan, fleet.routes()))
        self._plans.publish(msg.Plans(step=fleet.now, plans=plans))
        ways = (_way(self._floor, route, cell)[0] for route in fleet.routes())
        self._markers.publish(states, poses, ways)

    def _plan(self, route: Route) -> msg.Plan:
        cell = self._fleet.token.roadmap.cell
        cells = list(map(_cell_message, map(cell, route.by_step())))
        plan: msg.Plan = to_message(msg.Plan, route, start=int(route.arrivals[0]), cells=cells)
        if self._node.scenario.vehicles:
            way, plan.stops = _way(self._floor, route, cell)
            plan.way_x, plan.way_y = (list(map(float, axis)) for axis in zip(*way, strict=True))
        return plan

    def _on_poses(self, data: bytes) -> None:
        self._told = data

    def _true_poses(self) -> dict[str, Pose]:
        message = self._told and deserialize_message(self._told, msg.Poses)
        return poses_in(message) if message and message.site == self._node.site else {}

    def _planned_pose(self, robot: RobotState) -> Pose:
        if robot.next_cell and (move := self._floor.move(robot.cell, robot.next_cell)):
            self._headings[robot.name] = heading(*move.points[:2])
        return Pose(*self._floor.centre(robot.cell), self._headings[robot.name])


def _way(
    floor: Floor, route: Route, cell: Callable[[Vertex], Cell]
) -> tuple[list[Point], list[int]]:
    """Return a route's ends, bends and stops in metres, and which of them each operation is at."""
    cells = list(map(cell, route.vertices))
    stops = [route.index_at(operation.end) for operation in route.operations]
    way, indices, is_fixed = [floor.centre(cells[0])], {0: 0}, True
    for number, (start, end) in enumerate(pairwise(cells), 1):
        # Most of a long route on a grid leads straight on, which needs no geometry.
        beyond = 2 * end[0] - start[0], 2 * end[1] - start[1]
        if (
            isinstance(floor, Grid)
            and number not in stops
            and beyond in cells[number + 1 : number + 2]
        ):
            continue
        move = floor.move(start, end)
        for point in move.points[1:] if move else [floor.centre(end)]:
            if not is_fixed and project(way[-1], way[-2], point)[1] < 1e-6:
                way.pop()
            way.append(point)
            is_fixed = False
        indices[number], is_fixed = len(way) - 1, number in stops
    return way, [indices[stop] for stop in stops]


@lru_cache(20_000)
def _cell_message(cell: Cell) -> msg.Cell:
    return msg.Cell(x=cell[0], y=cell[1])
