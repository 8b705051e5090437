"""Where a robot may be: within its fleet's cells, or on its fleet's lanes and going their way."""

import math
from collections.abc import Callable, Mapping
from itertools import pairwise

from harr_ros.execution.driving.geometry import Pose
from harr_ros.model.graph_roadmap import GraphRoadmap
from harr_ros.model.lanes import Lanes
from harr_ros.model.polyline import LineIndex, project
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Point
from harr_ros.model.vehicle import Vehicle

FloorRule = Callable[[str, Point, Point, float], str]
"""Takes a robot, its last two positions and its speed, and says what is wrong, if anything."""

_LOOK_AHEAD = 6.0
"""Metres around a robot in which segments are kept for the next looks."""
_MOVED = 0.02
"""Metres. A shorter move has no direction to judge."""


def floor_rule(scenario: Scenario, vehicles: Mapping[str, Vehicle]) -> FloorRule:
    return (
        _LaneRule(scenario) if isinstance(scenario.floor, Lanes) else _GridRule(scenario, vehicles)
    )


class _GridRule:
    def __init__(self, scenario: Scenario, vehicles: Mapping[str, Vehicle]) -> None:
        self._grid, self._vehicles = scenario.grid, vehicles
        self._regions = {r: scenario.fleets[f].roadmap for r, f in scenario.fleet_of.items()}
        self._frame = Pose(*self._grid.origin).inverse()

    def __call__(self, robot: str, before: Point, after: Point, speed: float) -> str:
        grid, region = self._grid, self._regions[robot]
        x, y, _ = self._frame.compose(Pose(*after, 0.0))
        x, y = x / grid.cell_size, grid.height - y / grid.cell_size
        radius = self._vehicles[robot].radius / grid.cell_size
        for column in range(math.floor(x - radius), math.floor(x + radius) + 1):
            for row in range(math.floor(y - radius), math.floor(y + radius) + 1):
                if (column, row) not in region:
                    across, down = max(column - x, x - column - 1, 0), max(row - y, y - row - 1, 0)
                    if math.hypot(across, down) < radius:
                        return f"reaches into cell [{column}, {row}], outside its fleet's region"
        return ""


class _LaneRule:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._segments: dict[str, list[tuple[Point, Point, float]]] = {}
        for name, fleet in scenario.fleets.items():
            assert isinstance(fleet.roadmap, GraphRoadmap)
            moves = fleet.roadmap.graph.moves
            self._segments[name] = [(*ends, m.speed) for m in moves for ends in pairwise(m.points)]
        self._indexes = {f: LineIndex([s[:2] for s in own]) for f, own in self._segments.items()}
        self._latest: dict[str, list[int]] = {}
        """The segments that were near each robot at the last look. They are tried first."""

    def __call__(self, robot: str, before: Point, after: Point, speed: float) -> str:
        fleet = self._scenario.fleet_of[robot]
        if not self._judge(robot, self._latest.get(robot, []), before, after, speed):
            return ""
        near = self._indexes[fleet].near(
            after, self._scenario.vehicles[robot].tolerance + _LOOK_AHEAD
        )
        self._latest[robot] = near
        return self._judge(robot, near, before, after, speed)

    def _judge(self, robot: str, near: list[int], before: Point, after: Point, speed: float) -> str:
        segments = self._segments[self._scenario.fleet_of[robot]]
        dx, dy = after[0] - before[0], after[1] - before[1]
        tolerance, problem = self._scenario.vehicles[robot].tolerance, "is off its fleet's lanes"
        for number in near:
            start, end, limit = segments[number]
            if project(after, start, end)[1] > tolerance:
                continue
            along = dx * (end[0] - start[0]) + dy * (end[1] - start[1])
            if along <= 0 and math.hypot(dx, dy) > _MOVED:
                problem = "drives against a one-way lane" if "lanes" in problem else problem
            elif speed > limit + 0.01:
                problem = f"drives at {speed:.2f} m/s, over its lane's limit of {limit:g}"
            else:
                near.insert(0, near.pop(near.index(number)))
                return ""
        return problem
