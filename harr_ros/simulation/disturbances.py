"""Late and stalled robots, for trying execution by order without hardware."""

import re
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from harr_ros.errors import InputError
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import FOREVER


class Stall(NamedTuple):
    robot: str
    start: int
    end: int = FOREVER

    @classmethod
    def parse(cls, text: str) -> "Stall":
        match = re.fullmatch(r"([^:]+):(\d+)(?::(\d+))?", text.strip())
        if not match or int(match[2]) > int(match[3] or FOREVER):
            raise InputError(
                f"--stall {text}: write ROBOT:FROM or ROBOT:FROM:UNTIL, with steps in order, "
                "such as upstream_1:100:250"
            )
        return cls(match[1], int(match[2]), int(match[3] or FOREVER))


@dataclass(frozen=True)
class Disturbances:
    delay: float = 0.0
    """The probability that a move is held back a step."""
    stalls: tuple[Stall, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.delay or self.stalls)

    def check(self, scenario: Scenario) -> None:
        if not 0 <= self.delay < 1:
            raise InputError(f"--delay {self.delay}: give a probability from 0 to below 1")
        robots = [robot for fleet in scenario.fleets.values() for robot in fleet.robots]
        for stall in self.stalls:
            if stall.robot not in robots:
                raise InputError(
                    f"--stall: {scenario.name} has no robot {stall.robot!r}; "
                    f"its robots are {robots[0]} to {robots[-1]}"
                )

    def stalled(self, step: int) -> set[str]:
        """Return the robots that do nothing between a step and the next."""
        return {stall.robot for stall in self.stalls if stall.start <= step < stall.end}

    def delayed(self, robots: list[str], step: int, seed: int) -> set[str]:
        if not self.delay:
            return set()
        random = Random(f"{seed}/{step}")
        return {robot for robot in robots if random.random() < self.delay}
