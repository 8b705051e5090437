"""Tests a run in metres and seconds against every rule, knowing nothing of the planners."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from harr_ros.errors import RuleViolation
from harr_ros.execution.driving.geometry import Pose, wrap
from harr_ros.execution.driving.grid_tracker import USUAL_RADIUS_IN_CELLS
from harr_ros.model.lanes import Lanes, cell_of
from harr_ros.model.polyline import heading
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell
from harr_ros.model.vehicle import Vehicle
from harr_ros.simulation.results.floor_rules import floor_rule
from harr_ros.simulation.results.payloads import CheckerState, Event, PayloadChecker
from harr_ros.simulation.vehicle import TICK

_STILL = 0.005
"""Metres, or radians, by which a standing robot's pose may differ between two lines."""
_ROUNDING = 0.01
"""What rounded poses may add to a speed in m/s, or to a turn in radians."""
_SLIP = 0.3
"""Radians between the way that a vehicle faces and its course, which is a chord in a curve."""
_ROOM = 2.0
"""Metres that the robots may drive before it is worked out again which are near each other."""
_NEAR = 0.15
"""Metres from a node within which a robot is at it, unless its tolerance is larger."""


@dataclass(slots=True)
class _Motion:
    pose: Pose
    time: float
    speed: float = 0.0
    interval: float = TICK


class MotionChecker:
    """A `recorded` run is of physical robots. Their dynamics and handling times are their own."""

    def __init__(self, scenario: Scenario, state: CheckerState, recorded: bool = False) -> None:
        self._scenario, self.state, self._recorded = scenario, state, recorded
        self._payloads = PayloadChecker(scenario, state, math.inf if recorded else 1e-6)
        self._vehicles = scenario.vehicles or dict.fromkeys(
            scenario.fleet_of, Vehicle(USUAL_RADIUS_IN_CELLS * scenario.grid.cell_size)
        )
        self._floor_rule = floor_rule(scenario, self._vehicles)
        self._motions: dict[str, _Motion] = {}
        self._time: float | None = None
        self._neighbours: list[tuple[str, str, float]] = []
        """The robots that are near each other, with the sum of their radii."""
        self._room = 0.0
        """How far each robot may go before any other two can touch."""

    def place(self, point: tuple[float, ...], near: float = _NEAR) -> Cell:
        """Return the cell of a position. On lanes that is the nearest node, if one is `near`."""
        (x, y), floor = point, self._scenario.floor
        if not isinstance(floor, Lanes):
            return floor.cell_at(x, y)
        point = x, y
        # Work is done only at nodes, and another lane may be cut at the very same position.
        cells = {c for move in floor.moves_near(point, near) for c in (move.start, move.end)}
        gaps = sorted((math.dist(floor.centre(c), point), c) for c in cells & floor.names.keys())
        return gaps[0][1] if gaps and gaps[0][0] <= near else cell_of(point)

    def moment(self, time: float, poses: Mapping[str, Pose], events: list[Event]) -> None:
        """Raise RuleViolation, naming the time and the rule, unless this may follow.

        `poses` has the robots that have moved. The positions in `events` are cells.
        """
        try:
            returned = self.state.follow_robots(events, self._vehicles)
            if returned or any(event["kind"] == "remove" for event in events):
                self._room = 0.0
            for robot in set(returned).intersection(poses):
                self._motions[robot], self.state.settled[robot] = _Motion(poses[robot], time), time
            self._move_all(time, poses)
            for event in events:
                if event.get("robot") in self._motions:
                    self.state.cells[event["robot"]] = self._stands_on(event["robot"])
                self._payloads.apply(event, time)
        except RuleViolation as error:
            raise RuleViolation(f"at {time:g} s: {error}") from None

    def _move_all(self, time: float, poses: Mapping[str, Pose]) -> None:
        before, self._time = self._time, time
        if odd := (
            poses.keys() ^ self._vehicles.keys()
            if before is None
            else poses.keys() - self._vehicles.keys()
        ):
            raise RuleViolation(f"robot {min(odd)} is not in both the scenario and the trace")
        if before is None:
            self._motions = {robot: _Motion(pose, time) for robot, pose in poses.items()}
            self.state.settled = dict.fromkeys(poses, time) | self.state.settled
        elif not before < time <= (math.inf if self._recorded else before + TICK + 1e-6):
            raise RuleViolation(f"it follows {before:g} s; times must rise by {TICK} s at most")
        farthest = 0.0
        for robot, pose in poses.items():
            if robot not in self.state.removed:
                farthest = max(farthest, self._move(robot, pose, time, before))
        self._room -= farthest
        if self._room <= 0:
            self._find_neighbours()
        for one, other, radii in self._neighbours if poses else ():
            x, y, _ = self._motions[one].pose
            if math.dist((x, y), self._motions[other].pose[:2]) < radii:
                raise RuleViolation(f"{one} touches {other}, at ({x:.2f}, {y:.2f}) m")

    def _move(self, robot: str, pose: Pose, time: float, before: float | None) -> float:
        """Check one robot's move since the line before, and return its length."""
        motion, interval = self._motions[robot], TICK if before is None else time - before
        driven, turn = math.dist(motion.pose[:2], pose[:2]), wrap(pose.yaw - motion.pose.yaw)
        speed = 0.0 if self._recorded else driven / interval
        problem = self._floor_rule(robot, motion.pose[:2], pose[:2], speed)
        if not (problem or self._recorded):
            vehicle = self._vehicles[robot]
            was = motion.speed if motion.time == before else 0.0
            if speed > vehicle.speed + _ROUNDING:
                problem = f"drives at {speed:.2f} m/s, over its speed of {vehicle.speed:g}"
            elif abs(turn) > vehicle.turn_rate * interval + _ROUNDING:
                problem = f"turns faster than its turn_rate of {vehicle.turn_rate:g} rad/s"
            elif (
                speed - was
                > vehicle.acceleration * (interval + motion.interval) / 2 + 3 * _ROUNDING
            ):
                problem = f"speeds up faster than its acceleration of {vehicle.acceleration:g} m/s²"
            elif driven > 4 * _STILL:
                slip = abs(wrap(heading(motion.pose[:2], pose[:2]) - motion.pose.yaw - turn / 2))
                if (min(slip, math.pi - slip) if vehicle.reverse else slip) > _SLIP:
                    problem = "does not drive the way that it faces"
        if problem:
            raise RuleViolation(f"{robot} {problem}, at ({pose.x:.2f}, {pose.y:.2f}) m")
        if driven > _STILL or abs(turn) > _STILL:
            self.state.settled[robot] = time
        motion.pose, motion.time, motion.speed, motion.interval = pose, time, speed, interval
        return driven

    def _find_neighbours(self) -> None:
        from scipy.spatial import cKDTree

        robots, radii = list(self._motions), [self._vehicles[r].radius for r in self._motions]
        tree = cKDTree([motion.pose[:2] for motion in self._motions.values()])
        pairs = sorted(tree.query_pairs(2 * (max(radii) + _ROOM)))
        present = [robot not in self.state.removed for robot in robots]
        self._neighbours = [
            (robots[a], robots[b], radii[a] + radii[b])
            for a, b in pairs
            if present[a] and present[b]
        ]
        self._room = _ROOM

    def _stands_on(self, robot: str) -> Cell:
        point, tolerance = self._motions[robot].pose.point, self._vehicles[robot].tolerance
        return self.place(point, max(_NEAR, tolerance))
