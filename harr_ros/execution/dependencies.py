"""Whose turn it is on each vertex: the action dependency graph of Hönig et al. (2019).

The graph is never built. A route forgets each vertex that its robot is confirmed to have left. The
next visitor of a vertex is therefore the robot that has it earliest in the routes that remain.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from operator import is_

from harr_ros.model.roadmap import Roadmap
from harr_ros.model.units import Step, Time, Vertex
from harr_ros.model.vehicle import Vehicle
from harr_ros.planning.route import Route
from harr_ros.stations.protocol import Operation

AHEAD = 3
"""How many moves a robot is granted at once: enough to keep its speed, few enough to replan."""
_LEAST = 2
_ANSWER_TIME = 1.0
"""Seconds that are allowed from a vehicle's progress to its next grant."""


def granted_vertices(route: Route) -> list[Vertex]:
    """Return a robot's confirmed vertex, and those that it has been granted."""
    return route.vertices[: route.granted + 1]


def horizon_vertices(route: Route) -> list[Vertex]:
    """Return the vertices after the granted ones, up to the next operation."""
    return route.vertices[route.granted + 1 : _next_stop(route) + 1]


def next_operation(route: Route) -> Operation | None:
    for operation in route.operations:
        if operation.stage != "done":
            return operation
    return None


def due_operation(route: Route) -> Operation | None:
    """Return the next operation if the robot has no move to make before it."""
    operation = next_operation(route)
    return operation if operation and route.index_at(operation.start) == 0 else None


def move_on(route: Route, index: int) -> None:
    """Record that a robot has reached one of its granted vertices, and has left any dock."""
    route.forget_before(route.arrivals[index])
    route.operations = [o for o in route.operations if o.stage != "done"]


class Turns:
    """Grants moves. It keeps an index of the next visits for as long as the routes stand."""

    def __init__(self, roadmap: Roadmap) -> None:
        self._roadmap = roadmap
        self._routes: list[Route] = []
        self._visits: defaultdict[Vertex, list[tuple[Time, Route]]] = defaultdict(list)
        self._known_until: Time = -1

    def grant(
        self,
        routes: list[Route],
        movers: list[Route],
        reach: Callable[[Route], int],
        may_enter: Callable[[Route, int], bool],
    ) -> None:
        """Grant the movers as many moves as are their turn.

        `reach` gives the index of the last vertex that a robot should be granted for now.
        `may_enter` has the last word on each move. It gets the route, and the index of the vertex.
        """
        wishes = [
            (route, last)
            for route in movers
            if route.granted + 1 < len(route.vertices)
            and route.granted < (last := min(reach(route), _next_stop(route)))
        ]
        if not wishes:
            return
        self._look_ahead(routes, max(route.arrivals[last] for route, last in wishes))
        owners = {v: route for route in routes for v in route.vertices[: route.granted + 1]}
        for route, last in wishes:
            for index in range(route.granted + 1, last + 1):
                if not (self._is_next(route, index, owners) and may_enter(route, index)):
                    break
                route.granted, owners[route.vertices[index]] = index, route

    def _is_next(self, route: Route, index: int, owners: dict[Vertex, Route]) -> bool:
        vertex, arrival = route.vertices[index], route.arrivals[index]
        # With a loop in the granted cells, nobody could tell how far the robot has come.
        if vertex in owners:
            return False
        for near in self._roadmap.conflicts(vertex):
            if owners.get(near, route) is not route:
                return False
            for time, other in self._visits.get(near, ()):
                if other.arrivals[other.granted] < time < arrival and other is not route:
                    return False
        return True

    def _look_ahead(self, routes: list[Route], until: Time) -> None:
        """Note who comes to each vertex up to some time."""
        if len(routes) != len(self._routes) or not all(map(is_, routes, self._routes)):
            self._routes, self._known_until = routes, -1
            self._visits.clear()
        if until > self._known_until:
            for route in routes:
                first = bisect_right(route.arrivals, self._known_until, route.granted + 1)
                for index in range(first, bisect_right(route.arrivals, until, first)):
                    self._visits[route.vertices[index]].append((route.arrivals[index], route))
            self._known_until = until


def reach_in_steps(route: Route, now: Step) -> int:
    """A robot that moves in steps is granted a few moves, and keeps to its planned waits."""
    arrivals = route.arrivals
    for index in range(route.granted + 1, min(len(arrivals), AHEAD + 1)):
        if arrivals[index - 1] < arrivals[index] - route.durations[index] > now:
            return index - 1
    return AHEAD


def reach_of_vehicle(route: Route, vehicle: Vehicle, unseen: int = 0) -> int:
    """A vehicle is granted what it needs to keep its speed. It waits only for its turn.

    `unseen` is how many moves it may have made that are not confirmed.
    """
    seconds = vehicle.speed / (2 * vehicle.acceleration) + _ANSWER_TIME
    # It may be at the end of the first move already.
    for index in range(2 + unseen, len(route.durations)):
        if (seconds := seconds - route.durations[index]) <= 0:
            return max(index, _LEAST)
    return len(route.durations)


def _next_stop(route: Route) -> int:
    operation = next_operation(route)
    return route.index_at(operation.start) if operation else len(route.vertices) - 1
