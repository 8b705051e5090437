"""Gives routes new times from where the robots really are, keeping who passes each cell first.

Keeping the order is always possible, so re-timing cannot fail. A move that was planned to follow
at once is made as early as the order allows; a planned wait is never cut short.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise

from harr_ros.planning.token import Route
from harr_ros.site.scenario import Scenario
from harr_ros.stations.protocol import Operation, StationState
from harr_ros.stations.rules import FOREVER


def retime(
    scenario: Scenario,
    routes: list[Route],
    now: int,
    stations: Iterable[StationState],
    begun: Mapping[str, int | None],
) -> list[Route]:
    """Return the routes from `now` on. `begun` has when each robot began what it is doing."""
    queues = _dock_queues(stations, {route.robot for route in routes})
    drafts = [_Draft(scenario, route, now, begun.get(route.robot)) for route in routes]
    moves = [(step, number) for number, draft in enumerate(drafts) for step in draft.moves]
    vacant: dict[int, int] = {}
    # Whoever must leave a cell before another enters it has the earlier planned step.
    for planned, number in sorted(moves):
        drafts[number].move(planned, vacant, queues)
    return [draft.finish() for draft in drafts]


class _Draft:
    """One route, copied move by move with new times."""

    def __init__(self, scenario: Scenario, old: Route, now: int, begun: int | None) -> None:
        self._scenario, self._old, self._now = scenario, old, now
        self._new = Route(old.robot, now, old.cells[:1])
        self._operations = old.operations[::-1]
        self.moves = [
            step for step, (a, b) in enumerate(pairwise(old.cells), old.start + 1) if a != b
        ]
        self._leaves = dict(pairwise([old.start, *self.moves, FOREVER]))
        """For each planned arrival, the next."""
        self._ready, self._was_ready = now + 1, old.start + 1
        """The first step at which it can be on its next cell, now and as planned."""
        self._operate(self._leaves[old.start], now, begun)

    def move(
        self, planned: int, vacant: dict[int, int], queues: dict[str, list[Operation]]
    ) -> None:
        old, new = self._old, self._new
        cell, cells = old.cells[planned - old.start], new.cells
        leaves, arrival = self._leaves[planned], vacant.get(cell, 0)
        operates = self._operations and self._operations[-1].start < leaves
        if operates and (queue := queues.get(self._operations[-1].id)):
            for other in queue[:-1]:
                end = max(arrival, other.start) + self._scenario.duration(other.kind)
                arrival = max(end, other.end) + 2
            arrival = max(arrival, queue[-1].start)
        arrival = max(arrival, self._ready, planned if planned > self._was_ready else 0)
        if waits := arrival - self._now - len(cells):
            # A dock stays booked until the robot has left it.
            if new.operations and (last := new.operations[-1]).station and last.end >= new.end:
                new.operations[-1] = replace(last, end=arrival - 1)
            cells += cells[-1:] * waits
        vacant[cells[-1]] = arrival + 1
        cells.append(cell)
        if planned <= old.cleared:
            new.cleared = arrival
        self._ready, self._was_ready = arrival + 1, planned + 1
        if operates:
            self._operate(leaves, arrival, None)

    def finish(self) -> Route:
        new = self._new
        new.cells = new.until(max(new.end, new.free_at(self._now)))
        return new

    def _operate(self, before: int, step: int, begun: int | None) -> None:
        """Begin at `step` the operations that were planned to begin before another."""
        while self._operations and self._operations[-1].start < before:
            operation = self._operations.pop()
            if operation.stage == "done":
                start = min(operation.start, step)
            else:
                start, begun = step if begun is None else begun, None
                # One that is overdue is expected to end in the next step.
                step = max(start + self._scenario.duration(operation.kind), step + (start < step))
            self._ready, self._was_ready = step + 1, max(self._was_ready, operation.end + 1)
            if (start, step) != (operation.start, operation.end):
                operation = replace(operation, start=start, end=step)
            self._new.operations.append(operation)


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
