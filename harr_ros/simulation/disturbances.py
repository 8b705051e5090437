"""Late and stalled robots, for trying execution by order without hardware."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from harr_ros.errors import InputError
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import FOREVER
from harr_ros.simulation.run_length import read_steps


class Stall(NamedTuple):
    robot: str
    start: int
    end: int = FOREVER

    @classmethod
    def parse(cls, text: str, scenario: Scenario) -> "Stall":
        time = r"[^:]+" if scenario.vehicles else r"\d+"
        if match := re.fullmatch(rf"([^:]+):({time})(?::({time}))?", text.strip()):
            times = (read_steps(scenario, f"--stall {text}", t) for t in match.groups()[1:] if t)
            if (stall := cls(match[1], *times)).start <= stall.end:
                return stall
        what, example = ("times", "100s:5min") if scenario.vehicles else ("steps", "100:250")
        raise InputError(
            f"--stall {text}: write ROBOT:FROM or ROBOT:FROM:UNTIL, with {what} in order, "
            f"such as {next(iter(scenario.fleet_of))}:{example}"
        )


@dataclass(frozen=True)
class Disturbances:
    delay: float = 0.0
    """The probability that a move is held back a step. A vehicle brakes for that second."""
    stalls: tuple[Stall, ...] = ()

    @classmethod
    def parse(cls, scenario: Scenario, delay: float, stalls: Iterable[str]) -> "Disturbances":
        return cls(delay, tuple(Stall.parse(text, scenario) for text in stalls))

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
