"""What the reservation tables of grids share, where every move takes one step."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harr_ros.model.units import FOREVER, Step, Time, Vertex
from harr_ros.planning.reservations.table import ReservationTable, Stop
from harr_ros.planning.route import Path, Route

_Numbers = NDArray[np.int64]


def deadline(stops: Sequence[Stop], stride: int) -> Step:
    """Return the last step at which the first stop can begin with the later ones still in reach."""
    if len(stops) < 2:
        return stops[0].windows[-1][1] if stops else FOREVER
    (row, column), (next_row, next_column) = (divmod(stop.vertex, stride) for stop in stops[:2])
    travel = abs(row - next_row) + abs(column - next_column)
    return min(stops[0].windows[-1][1], deadline(stops[1:], stride) - stops[0].duration - travel)


def visits(
    now: Step, routes: Sequence[Route], until: Sequence[Time]
) -> tuple[_Numbers, _Numbers, _Numbers, int]:
    """Return what `reserve` would hold in ordered execution, and how many layers that takes.

    Each visit has a vertex, a first step and an end. Steps count from `now`.
    """
    lengths = [len(route.vertices) for route in routes]
    vertices = np.fromiter(chain.from_iterable(route.vertices for route in routes), int)
    starts = np.fromiter(chain.from_iterable(route.arrivals for route in routes), int) - now
    steps = int(max(until) - now if until else starts.max()) + 3
    ends = np.roll(starts, -1) + 1
    for route, first in zip(routes, accumulate(lengths, initial=0), strict=False):
        starts[first : first + route.granted + 1] = 0
        ends[first + len(route.vertices) - 1] = steps
    if until:
        ends = np.minimum(ends, np.repeat(np.array(until, int) - now + 1, lengths))
        starts = np.minimum(starts, ends)
    return vertices, starts, ends, steps


class StepTable(ReservationTable):
    gap: int
    layers: list[Any]
    """One for each step from `now` on. The last stands for all later steps."""

    @abstractmethod
    def allows(self, before: Vertex, vertex: Vertex, step: Step) -> bool:
        """Say whether a robot may be on a vertex at a step, having been on `before`."""

    def advance(self, now: Step) -> None:
        del self.layers[: min(now - self.now, len(self.layers) - 1)]
        self.now = now

    def firm_until(self, route: Route) -> Time:
        docked = bool(route.operations and route.operations[-1].station)
        return route.free_at(self.now) + self.gap + docked

    def in_the_way(self, path: Path, routes: Iterable[Route]) -> list[Route]:
        gap, start = self.gap, int(path.arrivals[0])
        ends = [*path.arrivals[1:], max(self.now + len(self.layers), path.arrivals[-1] + 1)]
        clashes, before = [], path.vertices[0]
        for vertex, arrival, end in zip(path.vertices, path.arrivals, ends, strict=True):
            for step in range(int(arrival), int(end)):
                if not self.allows(before, vertex, step) and (gap or step > start):
                    clashes.append((step, before, vertex))
                before = vertex
        if not clashes:
            return []
        contested = {vertex for _, _, vertex in clashes}
        since, until = clashes[0][0] - 1, clashes[-1][0] + gap

        def is_in_the_way(other: Route) -> bool:
            for step, before, vertex in clashes:
                was, now = other.at(step - 1), other.at(step)
                if vertex in (now, other.at(step + gap)):
                    return True
                if was == vertex and (gap or now == before):
                    return True
            return False

        def is_near(other: Route) -> bool:
            first, last = other.index_at(since), other.index_at(until)
            return not contested.isdisjoint(other.vertices[first : last + 1])

        return list(filter(is_in_the_way, filter(is_near, routes)))
