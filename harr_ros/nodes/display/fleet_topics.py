"""Publishes one fleet's robots and plans."""

import math
from functools import lru_cache

from harr_ros import msg
from harr_ros.execution.fleet import FleetController
from harr_ros.execution.status import RobotState, robot_states
from harr_ros.model.units import Cell
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.common.convert import to_message
from harr_ros.nodes.common.poses import pose_at
from harr_ros.nodes.display.markers import FleetMarkers


class FleetTopics:
    def __init__(self, node: HarrNode, fleet: FleetController) -> None:
        self._node, self._fleet = node, fleet
        self._robots = node.latched(msg.Robots, f"{fleet.name}/robots")
        self._plans = node.latched(msg.Plans, f"{fleet.name}/plans")
        self._markers = FleetMarkers(node, fleet.name)
        self._headings = dict.fromkeys(fleet.robots, 0.0)

    def publish(self) -> None:
        fleet, cell = self._fleet, self._fleet.token.roadmap.cell
        states = robot_states(fleet)
        robots = list(map(self._robot, states))
        self._robots.publish(msg.Robots(header=self._node.header(), step=fleet.now, robots=robots))
        paths = [list(map(cell, route.by_step())) for route in fleet.routes()]
        plans = [
            to_message(
                msg.Plan, route, start=int(route.arrivals[0]), cells=list(map(_cell_message, path))
            )
            for route, path in zip(fleet.routes(), paths, strict=True)
        ]
        self._plans.publish(msg.Plans(step=fleet.now, plans=plans))
        self._markers.publish(states, paths)

    def _robot(self, robot: RobotState) -> msg.RobotState:
        if robot.next_cell:
            (x, y), (to_x, to_y) = robot.cell, robot.next_cell
            self._headings[robot.name] = math.atan2(y - to_y, to_x - x)
        pose = pose_at(self._node.scenario.grid, robot.cell, self._headings[robot.name])
        return to_message(msg.RobotState, robot, pose=pose)


@lru_cache(20_000)
def _cell_message(cell: Cell) -> msg.Cell:
    return msg.Cell(x=cell[0], y=cell[1])
