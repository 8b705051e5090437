"""Gives routes new times from where the robots really are. Who passes a vertex first stays so.

It is always possible to keep the order, so this cannot fail. A move that was planned to follow the
one before at once is made as early as the order allows. A planned wait is never cut short.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from operator import itemgetter

from harr_ros.model.roadmap import Roadmap
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import FOREVER, Step, Time, Vertex
from harr_ros.planning.route import Route
from harr_ros.stations.protocol import Operation, StationState


def retime(
    scenario: Scenario,
    roadmap: Roadmap,
    routes: list[Route],
    now: Step,
    stations: Iterable[StationState],
    begun: Mapping[str, Step | None],
) -> list[Route]:
    """Return the routes from `now` on. `begun` has when each robot began its present operation."""
    queues = _dock_queues(stations, {route.robot for route in routes})
    drafts = [_Draft(scenario, route, now, begun.get(route.robot), queues) for route in routes]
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
        begun: Step | None,
        queues: dict[str, list[Operation]],
    ) -> None:
        self._scenario, self._queues = scenario, queues
        self.new = Route(old.robot, old.vertices, [now], old.durations, [], old.granted)
        first_move, *leaves = *old.arrivals[1:], FOREVER
        self._moves = zip(old.arrivals[1:], old.durations[1:], leaves, strict=True)
        self._operations = old.operations[::-1]
        self._ready: Time = now
        self._was_ready = old.arrivals[0]
        """When the robot can set off for its next vertex: now, and as it was planned."""
        self._operate(first_move, now, begun)

    def move(self, earliest: Time) -> Time:
        """Make the next move, which begins no sooner than `earliest`, and return when it ends."""
        new, (planned, duration, leaves) = self.new, next(self._moves)
        arrival = earliest + duration
        operates = self._operations and self._operations[-1].start < leaves
        if operates and (queue := self._queues.get(self._operations[-1].id)):
            for other in queue[:-1]:
                end = max(arrival, other.start) + self._scenario.duration(other.kind)
                arrival = max(end, other.end) + 2
            arrival = max(arrival, queue[-1].start)
        # This runs for every move of every route in each step, and `max` is slow.
        if arrival < self._ready + duration:
            arrival = self._ready + duration
        waited = planned > self._was_ready + duration
        if waited and arrival < planned:
            arrival = planned
        # A dock stays booked until the robot has left it.
        last = new.operations[-1] if new.operations else None
        if last and last.station and last.end >= new.arrivals[-1] < arrival - duration:
            new.operations[-1] = replace(last, end=int(arrival - duration))
        new.arrivals.append(arrival)
        self._ready, self._was_ready = arrival, planned
        if operates:
            self._operate(leaves, int(arrival), None)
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
                step = max(start + self._scenario.duration(operation.kind), step + (start < step))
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
