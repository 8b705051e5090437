"""Publishes one fleet's robots and plans."""

import math

from harr_ros import msg
from harr_ros.execution.fleet import FleetController
from harr_ros.execution.status import RobotState, robot_states
from harr_ros.nodes.base import HarrNode
from harr_ros.nodes.convert import to_message
from harr_ros.nodes.poses import pose_at


class FleetTopics:
    def __init__(self, node: HarrNode, fleet: FleetController) -> None:
        self._node, self._fleet = node, fleet
        self._robots = node.latched(msg.Robots, f"{fleet.name}/robots")
        self._plans = node.latched(msg.Plans, f"{fleet.name}/plans")
        self._headings = dict.fromkeys(fleet.robots, 0.0)

    def publish(self) -> None:
        fleet, cell = self._fleet, self._fleet.token.lattice.cell
        robots = list(map(self._robot, robot_states(fleet)))
        self._robots.publish(msg.Robots(header=self._node.header(), step=fleet.now, robots=robots))
        plans = [
            to_message(
                msg.Plan, route, cells=[msg.Cell(x=x, y=y) for x, y in map(cell, route.cells)]
            )
            for route in fleet.routes()
        ]
        self._plans.publish(msg.Plans(step=fleet.now, plans=plans))

    def _robot(self, robot: RobotState) -> msg.RobotState:
        if robot.next_cell:
            (x, y), (to_x, to_y) = robot.cell, robot.next_cell
            self._headings[robot.name] = math.atan2(y - to_y, to_x - x)
        pose = pose_at(self._node.scenario.grid, robot.cell, self._headings[robot.name])
        return to_message(msg.RobotState, robot, pose=pose)
