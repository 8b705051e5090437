"""The reservation table of vehicles, which hold vertices for intervals of any length."""

import math
from collections.abc import Iterable

from harr_ros.model.graph_roadmap import GraphRoadmap
from harr_ros.model.units import Step, Time, Vertex, VertexSet
from harr_ros.planning.reservations.interval_holds import Holds
from harr_ros.planning.reservations.interval_search import search
from harr_ros.planning.reservations.table import Query, ReservationTable
from harr_ros.planning.route import Path, Route


class IntervalTable(ReservationTable):
    """Routes are entered only when a search needs them, since most rounds of planning have none."""

    def __init__(self, roadmap: GraphRoadmap) -> None:
        self._roadmap = roadmap
        self.clear(0)

    def clear(self, now: Step) -> None:
        self.now = now
        self._unentered: dict[str, tuple[Route, Time]] = {}
        """Each changed route, and the time up to which it is reserved."""
        self._rests: dict[str, Vertex] = {}
        self._vacant: VertexSet | None = None
        self._holds = Holds(self._roadmap)

    def advance(self, now: Step) -> None:
        self.now = now

    def reserve(self, route: Route, after: Time, until: Time | None = None) -> None:
        self._unentered[route.robot] = route, math.inf if until is None else until
        self._vacant = None
        if until is None:
            self._rests[route.robot] = route.vertices[-1]
        else:
            self._rests.pop(route.robot, None)

    def release(self, route: Route, after: Time, until: Time | None = None) -> None:
        self.reserve(route, after, after)

    def firm_until(self, route: Route) -> Time:
        # A robot that is to give way needs the time for a move.
        free = route.free_at(self.now)
        index, docked = route.index_at(free), route.operations and route.operations[-1].station
        if docked and index + 1 < len(route.vertices):
            return route.arrivals[min(index + 2, len(route.vertices) - 1)]
        first_moves = self._roadmap.travel_of(route.robot).first_moves(route.vertices[index])
        return free + max(move.from_rest for move in first_moves)

    def vacant(self) -> VertexSet:
        if self._vacant is None:
            taken = VertexSet.of(*self._rests.values())
            self._vacant = self._roadmap.drivable - self._roadmap.blocked_by(taken)
        return self._vacant

    def find_path(self, query: Query) -> Path | None:
        others = query.soft.routes if query.soft else self
        assert isinstance(others, IntervalTable)
        return search(self._roadmap, query, self._entered(), others._entered(), self.vacant)

    def in_the_way(self, path: Path, routes: Iterable[Route]) -> list[Route]:
        robots = self._entered().in_the_way(path)
        return [route for route in routes if route.robot in robots]

    def _entered(self) -> Holds:
        for route, until in self._unentered.values():
            self._holds.enter(route, until)
        self._unentered.clear()
        return self._holds
