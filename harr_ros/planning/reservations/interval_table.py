"""The reservation table of vehicles: for each vertex, the intervals in which robots hold it.

A robot holds a vertex from when it sets off towards it until it reaches the next one.
"""

import math
from collections.abc import Iterable, Iterator

from harr_ros.model.graph_roadmap import GraphRoadmap
from harr_ros.model.travel import Seconds
from harr_ros.model.units import Step, Time, Vertex, VertexSet
from harr_ros.planning.reservations.interval_search import Interval, Intervals, search
from harr_ros.planning.reservations.table import Query, ReservationTable
from harr_ros.planning.route import Path, Route

_Hold = tuple[Time, Time, str]
_TOUCH = 1e-6
"""Seconds by which rounding may make two holds overlap."""
_ABOUT = 60
"""Seconds within which about the same rests are free."""
_ALWAYS = [(-math.inf, math.inf)]


class IntervalTable(Intervals, ReservationTable):
    """Routes are entered only when a search needs them, since most rounds of planning have none."""

    def __init__(self, roadmap: GraphRoadmap) -> None:
        self._roadmap = roadmap
        self.clear(0)

    def clear(self, now: Step) -> None:
        self.now = now
        self._routes: dict[str, tuple[Route, Time]] = {}
        """Each robot's route, and the time up to which it is reserved."""
        self._entered: dict[str, tuple[Route, Time]] = {}
        self._holds: dict[Vertex, list[_Hold]] = {}
        self._vacant: VertexSet | None = None
        self._to_rest: dict[object, Seconds] = {}

    def advance(self, now: Step) -> None:
        self.now = now

    def reserve(self, route: Route, after: Time, until: Time | None = None) -> None:
        self._routes[route.robot] = route, math.inf if until is None else until
        self._vacant = None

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
            rests = (route.vertices[-1] for route, end in self._routes.values() if end == math.inf)
            self._vacant = self._roadmap.drivable - self._roadmap.blocked_by(VertexSet.of(*rests))
        return self._vacant

    def find_path(self, query: Query) -> Path | None:
        self._enter(query.route.robot)
        others = query.soft.routes if query.soft else self
        assert isinstance(others, IntervalTable)
        others._enter(query.route.robot)
        return search(self._roadmap, self, query, others)

    def to_rest(self, query: Query, time: Time) -> Seconds:
        # This only guides a search, so an answer may serve until the routes are re-timed.
        rests, travel = query.guide or query.rests, self._roadmap.travel_of(query.route.robot)
        after = self.now + _ABOUT * ((time - self.now) // _ABOUT + 1)
        if (key := (rests, travel, after)) not in self._to_rest:
            free = set(rests)
            for route, until in self._routes.values():
                if until > after:
                    ahead = route.vertices[route.index_at(after) : route.index_at(until) + 1]
                    free.difference_update(ahead)
            self._to_rest[key] = travel.seconds_after(*free or rests, keep=False)
        return self._to_rest[key]

    def in_the_way(self, path: Path, routes: Iterable[Route]) -> list[Route]:
        self._enter()
        robots = {
            robot
            for vertex, start, end in _holds_of(Route("", *path[:3]), math.inf)
            for first, last, robot in self._holds_near(vertex)
            if first < end - _TOUCH and last > max(start, path.arrivals[0]) + _TOUCH
        }
        return [route for route in routes if route.robot in robots]

    def free_intervals(self, vertex: Vertex, robot: str) -> list[Interval]:
        if not (holds := self._holds_near(vertex)):
            return _ALWAYS
        intervals, since = [], -math.inf
        holds.sort()  # in place, so that the next search finds them in order
        for start, end, holder in holds:
            if holder != robot:
                if start > since:
                    intervals.append((since, start + _TOUCH / 2))
                if end > since:
                    since = end
        return intervals if since == math.inf else [*intervals, (since, math.inf)]

    def _holds_near(self, vertex: Vertex) -> list[_Hold]:
        holds = self._holds
        if not self._roadmap.blocks_others:
            return holds.get(vertex, [])
        return [hold for near in self._roadmap.conflicts(vertex) for hold in holds.get(near, ())]

    def _enter(self, searching: str = "") -> None:
        """Bring the holds up to date. A search ignores those of its own robot."""
        holds = self._holds
        for robot, (route, until) in self._routes.items():
            old, old_until = self._entered.get(robot, (None, None))
            if (old is route and old_until == until) or robot == searching:
                continue
            for vertex in holds.keys() & old.vertices if old else ():
                holds[vertex] = [hold for hold in holds[vertex] if hold[2] != robot]
            for vertex, start, end in _holds_of(route, until):
                holds.setdefault(vertex, []).append((start, end, robot))
            self._entered[robot] = route, until


def _holds_of(route: Route, until: Time) -> Iterator[tuple[Vertex, Time, Time]]:
    """Yield each vertex that a route reaches by some time, and from when until when it is held."""
    arrivals, last = route.arrivals, route.index_at(until)
    for index in range(last + 1):
        start = arrivals[index] - route.durations[index] if index > route.granted else -math.inf
        yield route.vertices[index], start, arrivals[index + 1] if index < last else until
