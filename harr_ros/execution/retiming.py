"""Gives routes new times from where the robots really are, keeping who passes each cell first.

Keeping the order is always possible, so re-timing cannot fail.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from harr_ros.planning.token import Route
from harr_ros.site.scenario import Scenario
from harr_ros.stations.protocol import Operation, StationState


class Visit(NamedTuple):
    """A robot's stay on one cell, at the times planned so far."""

    arrival: int
    robot: str
    cell: int
    operations: list[Operation]
    prompt: bool
    """Whether it follows the visit before with no planned wait."""


def visits(route: Route) -> Iterator[Visit]:
    cells, pending = route.cells, route.operations
    firsts = [0, *(i for i in range(1, len(cells)) if cells[i] != cells[i - 1])]
    ready = route.start
    for first, following in zip(firsts, [*firsts[1:], None], strict=True):
        arrival, here = route.start + first, []
        if pending and (following is None or pending[0].start < route.start + following):
            here = [o for o in pending if following is None or o.start < route.start + following]
            pending = pending[len(here) :]
        yield Visit(arrival, route.robot, cells[first], here, arrival <= ready)
        ready = (here[-1].end if here else arrival) + 1


def retime(
    scenario: Scenario,
    routes: list[Route],
    now: int,
    stations: Iterable[StationState],
    begun: Mapping[str, int],
) -> list[Route]:
    """Return the routes from `now` on. `begun` has the steps at which operations were started."""
    ahead = _bookings_ahead(stations, {route.robot for route in routes})
    cleared = {route.robot: route.cleared for route in routes}
    retimed: dict[str, Route] = {}
    ready: dict[str, int] = {}
    vacant: dict[int, int] = {}

    def stay(visit: Visit, step: int) -> None:
        for operation in visit.operations:
            start = min(operation.start, now)
            if operation.stage != "done":
                start = begun.get(operation.id, step)
                step = max(start + scenario.duration(operation.kind), step + (start < now))
            retimed[visit.robot].operations.append(replace(operation, start=start, end=step))
        ready[visit.robot] = step + 1

    moves: list[Visit] = []
    for route in routes:
        here, *later = visits(route)
        retimed[route.robot] = Route(route.robot, now, [here.cell])
        stay(here, now)
        moves += later
    # Whoever must leave a cell before another enters it has the earlier planned step.
    moves.sort(key=lambda visit: visit.arrival)
    for visit in moves:
        route = retimed[visit.robot]
        arrival = vacant.get(visit.cell, 0)
        if visit.operations and (queue := ahead.get(visit.operations[0].id)):
            for other in queue[:-1]:
                arrival = max(arrival, other.start) + other.end - other.start + 2
            arrival = max(arrival, queue[-1].start)
        arrival = max(arrival, ready[visit.robot], 0 if visit.prompt else visit.arrival)
        if route.operations and (last := route.operations[-1]).station and last.end >= route.end:
            route.operations[-1] = replace(last, end=arrival - 1)
        vacant[route.cells[-1]] = arrival + 1
        route.cells += [route.cells[-1]] * (arrival - 1 - route.end)
        route.cells.append(visit.cell)
        if visit.arrival <= cleared[visit.robot]:
            route.cleared = arrival
        stay(visit, arrival)
    for route in retimed.values():
        route.cells = route.until(max(route.end, route.free_at(now)))
    return list(retimed.values())


def _bookings_ahead(stations: Iterable[StationState], own: set[str]) -> dict[str, list[Operation]]:
    """Map each own booking to the other fleets' bookings just before it, followed by itself."""
    ahead = {}
    for station in stations:
        queue: list[Operation] = []
        for booking in station.bookings:
            queue.append(booking)
            if booking.robot in own:
                ahead[booking.id], queue = queue, []
    return ahead
