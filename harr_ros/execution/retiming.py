"""Gives routes new times from where the robots really are. Who passes a vertex first stays so.

It is always possible to keep the order, so this cannot fail. A move that was planned to follow the
one before at once is made as early as the order allows. A planned wait is never cut short,
except a vehicle's: its times are estimates, and it waits only for its turn.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from operator import itemgetter

from harr_ros.execution.watchdog import Watch
from harr_ros.model.roadmap import Roadmap
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import FOREVER, Step, Time, Vertex
from harr_ros.planning.route import Route
from harr_ros.stations.protocol import Operation, StationState, duration_of

_OVERDUE = 0.25
"""Seconds in which a vehicle is expected to end a move that it should have ended already."""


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
    drafts = [
        _Draft(scenario, route, now, watches.get(route.robot) or Watch(), queues)
        for route in routes
    ]
    moves = [
        (arrival, number, before, vertex)
        for number, route in enumerate(routes)
        for arrival, (before, vertex) in zip(
            route.arrivals[1:], pairwise(route.vertices), strict=True
        )
    ]
    # A robot that must leave a vertex before another comes has the earlier planned arrival.
    moves.sort(key=itemgetter(0))
    vacated: dict[Vertex, Time] = {}
    for _, number, before, vertex in moves:
        left = drafts[number].move(vacated.get(vertex, 0))
        for blocked in roadmap.conflicts(before):
            if vacated.get(blocked, 0) < left:
                vacated[blocked] = left
    return [draft.new for draft in drafts]


class _Draft:
    """One route, which is copied move by move with new times."""

    def __init__(
        self,
        scenario: Scenario,
        old: Route,
        now: Step,
        watch: Watch,
        queues: dict[str, list[Operation]],
    ) -> None:
        self._scenario, self._queues = scenario, queues
        self.new = Route(
            old.robot, old.vertices, [now], old.durations, [], old.granted, old.previous
        )
        first_move, *leaves = *old.arrivals[1:], FOREVER
        self._moves = zip(old.arrivals[1:], old.durations[1:], leaves, strict=True)
        self._operations = old.operations[::-1]
        self._ready: Time = now
        self._was_ready = old.arrivals[0]
        """When the robot can set off for its next vertex: now, and as it was planned."""
        self._operate(first_move, now, watch.begun)
        self._keeps_waits = not scenario.vehicles
        if scenario.vehicles and old.granted and watch.moving_since is not None:
            self._ready = min(now, max(watch.moving_since, now + _OVERDUE - old.durations[1]))

    def move(self, earliest: Time) -> Time:
        """Make the next move, which begins no sooner than `earliest`, and return when it ends."""
        new, (planned, duration, leaves) = self.new, next(self._moves)
        arrival = earliest + duration
        operates = self._operations and self._operations[-1].start < leaves
        if operates and (queue := self._queues.get(self._operations[-1].id)):
            for other in queue[:-1]:
                end = max(arrival, other.start) + duration_of(self._scenario, other)
                arrival = max(end, other.end) + self._scenario.changeovers[other.station]
            if self._keeps_waits:
                arrival = max(arrival, queue[-1].start)
        # This runs for every move of every route in each step, and `max` is slow.
        if arrival < self._ready + duration:
            arrival = self._ready + duration
        waited = planned > self._was_ready + duration
        if waited and arrival < planned and self._keeps_waits:
            arrival = planned
        # A dock stays booked until the robot has left it.
        last = new.operations[-1] if new.operations else None
        if last and last.station and new.arrivals[-1] <= last.end <= arrival - duration - 1:
            new.operations[-1] = replace(last, end=int(arrival - duration))
        new.arrivals.append(arrival)
        self._ready, self._was_ready = arrival, planned
        if operates:
            self._operate(leaves, math.ceil(arrival), None)
        return arrival

    def _operate(self, before: Time, step: Step, begun: Step | None) -> None:
        """Begin at `step` the operations that were planned to begin before some time."""
        while self._operations and self._operations[-1].start < before:
            operation = self._operations.pop()
            if operation.stage == "done":
                start = min(operation.start, step)
            else:
                start, begun = step if begun is None else begun, None
                # An operation that is overdue is expected to end in the next step.
                step = max(start + duration_of(self._scenario, operation), step + (start < step))
            self._ready, self._was_ready = step, max(self._was_ready, operation.end)
            if (start, step) != (operation.start, operation.end):
                operation = replace(operation, start=start, end=step)
            self.new.operations.append(operation)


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
