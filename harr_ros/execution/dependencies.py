"""Whose turn it is on each vertex: the action dependency graph of Hönig et al. (2019).

The graph is never built. A route forgets each vertex that its robot is confirmed to have left. The
next visitor of a vertex is therefore the robot that has it earliest in the routes that remain.
"""

from collections.abc import Callable, Iterator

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
    return next((o for o in route.operations if o.stage != "done"), None)


def due_operation(route: Route) -> Operation | None:
    """Return the next operation if the robot has no move to make before it."""
    operation = next_operation(route)
    return operation if operation and route.index_at(operation.start) == 0 else None


def move_on(route: Route, vertex: Vertex) -> None:
    """Record that a robot has reached one of its granted vertices, and has left any dock."""
    route.forget_before(route.arrivals[route.vertices.index(vertex)])
    route.operations = [o for o in route.operations if o.stage != "done"]


def grant_moves(
    roadmap: Roadmap,
    routes: list[Route],
    movers: list[Route],
    reach: Callable[[Route], int],
    may_enter: Callable[[Route, int], bool],
) -> None:
    """Grant the movers as many moves as are their turn.

    `reach` gives the index of the last vertex that a robot should be granted for now.
    `may_enter` has the last word on each move. It gets the route, and the index of the vertex.
    """
    wishes = [(route, moves) for route in movers if (moves := list(_next_moves(route, reach)))]
    if not wishes:
        return
    visits = _visits(routes, max(route.arrivals[moves[-1]] for route, moves in wishes))
    for route, moves in wishes:
        for index in moves:
            arrival = route.arrivals[index]
            if any(
                time < arrival and robot != route.robot
                for vertex in roadmap.conflicts(route.vertices[index])
                for time, robot in visits.get(vertex, ())
            ) or not may_enter(route, index):
                break
            route.granted = index
            visits[route.vertices[index]].append((-1, route.robot))


def reach_in_steps(route: Route, now: Step) -> int:
    """A robot that moves in steps is granted a few moves, and keeps to its planned waits."""
    arrivals = route.arrivals
    for index in range(route.granted + 1, min(len(arrivals), AHEAD + 1)):
        if arrivals[index] - route.durations[index] > max(arrivals[index - 1], now):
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


def _next_moves(route: Route, reach: Callable[[Route], int]) -> Iterator[int]:
    """Yield the indices of the moves within reach, up to the next operation or loop."""
    vertices, last = route.vertices, _next_stop(route)
    if last > route.granted:
        for index in range(route.granted + 1, min(last, reach(route)) + 1):
            if vertices[index] in vertices[:index]:
                return
            yield index


def _visits(routes: list[Route], last: Time) -> dict[Vertex, list[tuple[Time, str]]]:
    """Return who comes to each vertex up to some time. A granted vertex counts as reached."""
    visits: dict[Vertex, list[tuple[Time, str]]] = {}
    for route in routes:
        for index in range(max(route.index_at(last), route.granted) + 1):
            time = route.arrivals[index] if index > route.granted else -1
            visits.setdefault(route.vertices[index], []).append((time, route.robot))
    return visits
