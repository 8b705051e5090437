"""Gives routes new times from where the robots really are. Who passes a vertex first stays so.

It is always possible to keep the order, so this cannot fail. A move that was planned to follow the
one before at once is made as early as the order allows. A planned wait is never cut short,
except a vehicle's: its times are estimates, and it waits only for its turn.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import reduce
from operator import iadd

from harr_ros.execution.watchdog import Watch
from harr_ros.model.roadmap import Roadmap
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Step, Time, Vertex
from harr_ros.planning.route import Route
from harr_ros.stations.protocol import Operation, StationState, duration_of

_OVERDUE = 0.25
"""Seconds in which a vehicle is expected to end a move that it should have ended already."""
_LONG = 20
"""An operation that is this many steps overdue is expected to last as many more, so that other
robots are planned round it."""


def retime(
    scenario: Scenario,
    roadmap: Roadmap,
    routes: list[Route],
    now: Step,
    stations: Iterable[StationState],
    watches: Mapping[str, Watch],
) -> list[Route]:
    """Return the routes from `now` on."""
    queues = _dock_queues(stations, {route.robot for route in routes})
    keeps_waits, blocks_others = not scenario.vehicles, roadmap.blocks_others
    # The routes are laid end to end, and each move is numbered by the vertex that it leads to.
    vertices: list[Vertex] = reduce(iadd, (route.vertices for route in routes), [])
    planned: list[Time] = reduce(iadd, (route.arrivals for route in routes), [])
    durations: list[Time] = reduce(iadd, (route.durations for route in routes), [])
    arrivals: list[Time] = [now] * len(vertices)
    # When the robot can set off from each vertex: now, and as it was planned.
    ready, was_ready = arrivals[:], planned[:]
    stops: list[_Stop | None] = [None] * len(vertices)
    moves: list[int] = []
    drafts, first = [], 0
    for route in routes:
        own, watch = _stops(route), watches.get(route.robot) or Watch()
        for index, stop in own.items():
            stops[first + index] = stop
            was_ready[first + index] = max(route.arrivals[index], *(o.end for o in stop.operations))
        if 0 in own:
            ready[first] = own[0].begin(scenario, now, watch.begun)
        if scenario.vehicles and route.granted and watch.moving_since is not None:
            ready[first] = min(now, max(watch.moving_since, now + _OVERDUE - route.durations[1]))
        drafts.append((route, first, own))
        moves += range(first + 1, first := first + len(route.vertices))

    # A robot that must leave a vertex before another comes has the earlier planned arrival.
    moves.sort(key=planned.__getitem__)
    vacated: defaultdict[Vertex, Time] = defaultdict(int)
    # Most of a large fleet's time goes here, so the usual move calls nothing, not even `max`.
    for move in moves:
        before, duration, here = move - 1, durations[move], stops[move]
        arrival = vacated[vertices[move]] + duration
        if here and (queue := queues.get(here.operations[0].id)):
            arrival = _turn_at_dock(scenario, queue, arrival)
        if arrival < (unhindered := ready[before] + duration):
            arrival = unhindered
        if keeps_waits and arrival < planned[move] > was_ready[before] + duration:
            arrival = planned[move]
        arrivals[move] = arrival
        ready[move] = here.begin(scenario, math.ceil(arrival)) if here else arrival
        if blocks_others:
            for blocked in roadmap.conflicts(vertices[before]):
                if vacated[blocked] < arrival:
                    vacated[blocked] = arrival
        else:
            vacated[vertices[before]] = arrival
    return [_retimed(old, arrivals[at : at + len(old.vertices)], own) for old, at, own in drafts]


class _Stop:
    """The operations that a robot makes on one visit to a vertex."""

    __slots__ = ("operations", "times")

    def __init__(self) -> None:
        self.operations: list[Operation] = []
        self.times: list[tuple[Step, Step]] = []
        """When each now starts and ends."""

    def begin(self, scenario: Scenario, step: Step, begun: Step | None = None) -> Step:
        """Make the operations from a step on, and return when they end."""
        for operation in self.operations:
            if operation.stage == "done":
                start = min(operation.start, step)
            else:
                start, begun = step if begun is None else begun, None
                # An operation that is overdue is expected to end in the next step.
                end = start + duration_of(scenario, operation)
                step = step + _LONG if step > end + _LONG else max(end, step + (start < step))
            self.times.append((start, step))
        return step


def _stops(route: Route) -> dict[int, _Stop]:
    """Return a route's stops, by the index of their vertex."""
    stops: defaultdict[int, _Stop] = defaultdict(_Stop)
    index = 0
    for operation in route.operations:
        index = max(index, route.index_at(operation.start))
        stops[index].operations.append(operation)
    return stops


def _turn_at_dock(scenario: Scenario, queue: list[Operation], arrival: Time) -> Time:
    """Return when a robot can be in a dock, if others can be there from `arrival` on."""
    for other in queue[:-1]:
        end = max(arrival, other.start) + duration_of(scenario, other)
        arrival = max(end, other.end) + scenario.changeovers[other.station]
    return arrival if scenario.vehicles else max(arrival, queue[-1].start)


def _retimed(old: Route, arrivals: list[Time], stops: dict[int, _Stop]) -> Route:
    operations = []
    for index, stop in stops.items():
        leaves = arrivals[index + 1] - old.durations[index + 1] if index + 1 < len(arrivals) else 0
        for operation, (start, end) in zip(stop.operations, stop.times, strict=True):
            # A dock stays booked until the robot has left it.
            stays = operation.station and operation is stop.operations[-1]
            operations.append(operation.at(start, max(end, int(leaves)) if stays else end))
    return Route(
        old.robot, old.vertices, arrivals, old.durations, operations, old.granted, old.previous
    )


def _dock_queues(stations: Iterable[StationState], own: set[str]) -> dict[str, list[Operation]]:
    """Map each own booking to the other fleets' bookings just before it, followed by itself."""
    queues = {}
    for station in stations:
        queue: list[Operation] = []
        for booking in station.bookings:
            queue.append(booking)
            if booking.robot in own:
                queues[booking.id], queue = queue, []
    return queues
