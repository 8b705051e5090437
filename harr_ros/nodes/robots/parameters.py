"""One robot's parameters: NAME sets one for the fleet, and ROBOT.NAME for that robot alone."""

from collections.abc import Sequence
from dataclasses import fields
from typing import TypeVar

from rclpy.exceptions import InvalidTopicNameException
from rclpy.validate_full_topic_name import validate_full_topic_name

from harr_ros.errors import InputError
from harr_ros.execution.driving.steering import Limits
from harr_ros.execution.driving.trackers import robot_radius
from harr_ros.model.names import suggest
from harr_ros.model.units import Cell
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.common.settings import convert_value

Value = TypeVar("Value", str, int, float, bool)


class RobotParameters:
    def __init__(self, node: HarrNode, robot: str) -> None:
        self.node, self.robot = node, robot

    @property
    def start(self) -> Cell:
        return self.node.scenario.fleets[self.node.spec.fleet].robots[self.robot]

    def is_given(self, name: str) -> bool:
        return any(given in self.node.given_parameters for given in (name, f"{self.robot}.{name}"))

    def is_its_own(self, name: str) -> bool:
        """Say whether a declared topic or frame is this robot's alone, and not its fleet's."""
        for_fleet = str(self.node.get_parameter(name).value)
        return "{robot}" in for_fleet or f"{self.robot}.{name}" in self.node.given_parameters

    def get(self, name: str, default: Value, description: str) -> Value:
        for_fleet = self._declare(name, default, description)
        # The robots of a fleet may have different vehicles, and so different defaults.
        default = for_fleet if name in self.node.given_parameters else default
        return self._declare(f"{self.robot}.{name}", default, description)

    def positive(self, name: str, default: float, description: str) -> float:
        if (value := self.get(name, default, description)) <= 0:
            raise InputError(f"{self.robot}: {name} {value:g}: give a number above 0")
        return value

    def choice(self, name: str, default: str, options: Sequence[str], description: str) -> str:
        value = self.get(name, default, f"{description}: {', '.join(options)}")
        if value not in options:
            raise InputError(f"{self.robot}: {name} {value}: {suggest(value, options)}")
        return value

    def frame(self, name: str, default: str, description: str) -> str:
        return self.get(name, default, description).replace("{robot}", self.robot).removeprefix("/")

    def radius(self) -> float:
        scenario, robot = self.node.scenario, self.robot
        about = "Metres from the turning centre to the farthest point, with a payload"
        return robot_radius(
            scenario, robot, self.get("radius", robot_radius(scenario, robot), about)
        )

    def limits(self) -> Limits:
        usual = Limits.of(self.node.scenario.vehicles.get(self.robot))
        values = (
            self.positive(f.name, getattr(usual, f.name), f.metadata["unit"])
            for f in fields(Limits)
        )
        return Limits(*values)

    def ros_name(self, name: str, default: str, description: str, station: str = "") -> str:
        """Return a topic, service or action with its blanks filled in, or "" for none."""
        given = self.get(name, default, description)
        if not given and not default:
            return ""
        filled = given.replace("{robot}", self.robot).replace("{station}", station)
        absolute = "/" + filled.removeprefix("/")
        try:
            validate_full_topic_name(absolute)
        except InvalidTopicNameException:
            raise InputError(
                f"{self.robot}: {name} {given}: {absolute!r} is not a ROS name; use ASCII letters, "
                "digits and underscores, with slashes between parts and no digit first"
            ) from None
        return absolute

    def _declare(self, name: str, default: Value, description: str) -> Value:
        if not self.node.has_parameter(name):
            return self.node.declare(name, default, description)
        value: Value = convert_value(name, self.node.get_parameter(name).value, type(default))
        return value
