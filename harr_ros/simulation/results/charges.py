"""Batteries in the results of a run: how low they got, and their charge by the robots' poses."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from harr_ros.errors import RuleViolation
from harr_ros.execution.driving.geometry import Pose
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Point

_WORTH_WRITING = 0.005


@dataclass(slots=True)
class Lows:
    lowest: float | None = None
    flat: list[str] = field(default_factory=list)

    def note(self, robot: str, charge: float, may_be_empty: bool = False) -> None:
        """A robot that starts empty, or is being charged, has not run flat."""
        if self.lowest is None or charge < self.lowest:
            self.lowest = round(charge, 3)
        if charge <= 0 and not may_be_empty and robot not in self.flat:
            self.flat.append(robot)


def charge_news(charges: Mapping[str, float], written: dict[str, float]) -> dict[str, float]:
    """Return the charges that a trace's next line should have, and note them in `written`."""
    news = {}
    for robot, charge in charges.items():
        change = abs(charge - written.get(robot, math.inf))
        if change >= _WORTH_WRITING or (change and charge in (0, 1)):
            written[robot] = charge
            # Only a flat battery is written as 0.
            news[robot] = max(round(charge, 3), 0.001) if charge else 0.0
    return news


class ChargeChecker:
    """Works out the charge of simulated robots, whatever their trace says of it."""

    def __init__(self, scenario: Scenario, lows: Lows) -> None:
        self._scenario, self._lows = scenario, lows
        self._charges = {robot: each.start for robot, each in scenario.batteries.items()}
        self._points: dict[str, Point] = {}
        self._on_charger: dict[str, bool] = {}
        self._time: float | None = None

    def moment(self, time: float, poses: Mapping[str, Pose], removed: Collection[str]) -> None:
        """Raise RuleViolation if a robot runs flat. The first `poses` must have every robot."""
        seconds, self._time = 0 if self._time is None else time - self._time, time
        for robot, battery in self._scenario.batteries.items():
            if robot in removed:
                # The simulator brings it back with a full battery.
                self._charges[robot] = 1.0
                self._points.pop(robot, None)
                continue
            metres = 0.0
            if robot in poses:
                point = poses[robot].point
                metres, self._points[robot] = (
                    math.dist(self._points.get(robot, point), point),
                    point,
                )
                self._on_charger[robot] = self._scenario.is_on_charger(robot, point)
            charging = self._on_charger[robot] and not metres
            charge = battery.after(self._charges[robot], metres, seconds, charging)
            self._charges[robot] = charge
            self._lows.note(robot, charge, may_be_empty=charging)
            if self._lows.flat:
                x, y = self._points[robot]
                raise RuleViolation(f"at {time:g} s: {robot} runs flat, at ({x:.2f}, {y:.2f}) m")
