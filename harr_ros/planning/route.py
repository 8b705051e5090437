"""A robot's plan: the vertices that it visits, when it reaches them, and its loads and unloads."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import compress, count
from operator import ne
from typing import Any, NamedTuple

from harr_ros.model.units import Step, Time, Vertex
from harr_ros.stations.protocol import Operation

_NONE = Vertex(-1)


class Path(NamedTuple):
    """What a search finds. The first three fields are as in a route."""

    vertices: list[Vertex]
    arrivals: list[Time]
    durations: list[Time]
    starts: list[Step]
    """When each stop begins."""

    @classmethod
    def from_steps(cls, start: Step, positions: list[Vertex], starts: list[Step]) -> "Path":
        """Make a path from the robot's vertex at each step."""
        moves = [0, *compress(count(1), map(ne, positions, positions[1:]))]
        return cls(
            [positions[i] for i in moves], [start + i for i in moves], [1] * len(moves), starts
        )


@dataclass(slots=True)
class Route:
    """The robot waits on each vertex until it must leave for the next, and stays on the last."""

    robot: str
    vertices: list[Vertex]
    arrivals: list[Time]
    """When it reaches each vertex. The first is the time at which the route starts."""
    durations: list[Time]
    """How long the move into each vertex takes."""
    operations: list[Operation] = field(default_factory=list)
    granted: int = 0
    """How many of the moves the robot has been told to make. These cannot be taken back."""
    previous: Vertex = _NONE
    """The vertex from which it came to the first one, if that is known. It gives the heading."""

    @classmethod
    def standing(cls, robot: str, vertex: Vertex, now: Step) -> "Route":
        return cls(robot, [vertex], [now], [1])

    @staticmethod
    def upgrade(stored: dict[str, Any]) -> dict[str, Any]:
        """Convert a route of state version 1, which has a cell for each step."""
        if "cells" in stored:
            path = Path.from_steps(stored.pop("start"), stored.pop("cells"), [])
            granted = bisect_right(path.arrivals, stored.pop("cleared"), 1) - 1
            stored |= {"granted": granted, **path._asdict()}
            del stored["starts"]
        return stored

    @property
    def granted_until(self) -> Time:
        """When the robot reaches the last vertex that it was granted, or 0 if it has none."""
        return self.arrivals[self.granted] if self.granted else 0

    def index_at(self, time: Time) -> int:
        """Return the index of the last vertex that the robot has reached by some time."""
        return bisect_right(self.arrivals, time, 1) - 1

    def at(self, time: Time) -> Vertex:
        return self.vertices[bisect_right(self.arrivals, time, 1) - 1]

    def by_step(self) -> list[Vertex]:
        """Return the robot's vertex at each step, from the start of the route to its end."""
        end = max(self.arrivals[-1], self.operations[-1].end if self.operations else 0)
        return list(map(self.at, range(int(self.arrivals[0]), math.ceil(end) + 1)))

    def free_at(self, now: Step) -> Time:
        """Return the time after which the route only leads to rest, and may be replaced."""
        time = max(now, self.operations[-1].end) if self.operations else now
        return max(time, self.arrivals[self.granted]) if self.granted else time

    def until(self, time: Time, operations: list[Operation]) -> "Route":
        """Return the part of the route up to some time, with the given operations."""
        end = self.index_at(time) + 1
        lists = self.vertices[:end], self.arrivals[:end], self.durations[:end]
        return Route(self.robot, *lists, operations, self.granted, self.previous)

    def extended(self, path: Path, operations: Iterable[Operation] = ()) -> "Route":
        """Return a route that follows this one until the path starts, and then the path."""
        route = self.until(path.arrivals[0], [*self.operations, *operations])
        route.vertices += path.vertices[1:]
        route.arrivals += path.arrivals[1:]
        route.durations += path.durations[1:]
        return route

    def forget_before(self, time: Time) -> None:
        if passed := bisect_right(self.arrivals, time, 1) - 1:
            self.previous = self.vertices[passed - 1]
            del self.vertices[:passed], self.arrivals[:passed], self.durations[:passed]
            self.granted = max(self.granted - passed, 0)
        self.arrivals[0] = time
