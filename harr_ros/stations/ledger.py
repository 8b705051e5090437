"""Every task's state, and the order in which waiting tasks are offered to the fleets."""

from collections import Counter, OrderedDict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import chain
from typing import Literal

from harr_ros.model.scenario import NO_DEADLINE, Scenario, Task
from harr_ros.model.units import Cell
from harr_ros.stations.protocol import Offer
from harr_ros.stations.queue import PATIENCE, TaskQueue

Phase = Literal["waiting", "assigned", "carried", "buffered", "done", "cancelled", "aborted"]
ENDED = ("done", "cancelled", "aborted")

REMEMBERED = 5000
"""Finished tasks kept for look-ups and retries."""


@dataclass(slots=True)
class TaskState:
    id: str
    release: int
    source: Cell
    destination: Cell
    priority: int = 0
    deadline: int = NO_DEADLINE
    state: Phase = "waiting"
    fleet: str = ""
    robot: str = ""
    station: str = ""
    finished: int = -1
    serial: int = 0
    not_before: int = 0
    reason: str = ""
    sequence: int = 0

    @property
    def task(self) -> Task:
        return Task(
            self.id, self.release, self.source, self.destination, self.priority, self.deadline
        )


class Ledger:
    def __init__(self, scenario: Scenario, servable: Callable[[TaskState], bool]) -> None:
        self._scenario, self._servable = scenario, servable
        self._patience = PATIENCE * scenario.planner.horizon
        self.incoming: dict[str, TaskState] = {}
        """Accepted from outside, and released when the next step opens, or later if so ordered."""
        self._releases: list[tuple[int, int, str]] = []
        """Those as a heap, by the step of their release."""
        self.waiting: dict[str, TaskState] = {}
        self.moving: dict[str, TaskState] = {}
        self.finished: OrderedDict[str, TaskState] = OrderedDict()
        self.impossible: dict[str, TaskState] = {}
        """The unfinished tasks that an edit of the scenario holds. Each has its `reason`."""
        self.counts: Counter[str] = Counter()
        self.watchers: list[Callable[[str], None]] = []
        """Each is told the id of any task that changes or is forgotten."""
        self.requeue()

    def __iter__(self) -> Iterator[TaskState]:
        tables = (self.finished, self.moving, self.waiting, self.incoming)
        return chain.from_iterable(table.values() for table in tables)

    @property
    def unfinished(self) -> int:
        return len(self.moving) + len(self.waiting) + len(self.incoming)

    def get(self, task: str) -> TaskState | None:
        tables = (self.moving, self.waiting, self.incoming, self.finished)
        return next((table[task] for table in tables if task in table), None)

    def accept(self, task: Task, release: int = -1) -> TaskState:
        """Record a task. Without `release` it waits for `release_incoming`, and its own step."""
        self.counts["accepted"] += 1
        record = TaskState(
            task.id, release, task.source, task.destination, task.priority, task.deadline
        )
        record.serial = self.counts["accepted"]
        record.fleet = self._scenario.fleet_at(task.source) or ""
        record.not_before = max(task.release, 0) if release < 0 else 0
        self._number_event(record)
        self.file(record)
        return record

    def release_incoming(self, step: int) -> list[Task]:
        released = []
        while self._releases and self._releases[0][0] <= step:
            _, serial, task = heappop(self._releases)
            if (
                (record := self.incoming.get(task))
                and record.serial == serial
                and not record.reason
            ):
                self.incoming.pop(task).release = step
                self.file(record)
                released.append(record.task)
        return released

    def update(
        self, record: TaskState, state: Phase, *, robot: str = "", station: str = ""
    ) -> None:
        if self.waiting.pop(record.id, None) and record.fleet in self._queues:
            self._queues[record.fleet].remove(self.offer(record), record.serial)
        self.moving.pop(record.id, None)
        self.incoming.pop(record.id, None)
        record.state, record.robot, record.station = state, robot, station
        self._number_event(record)
        self.file(record)

    def amend(self, record: TaskState) -> None:
        """Announce a change that is not one of state. Call `requeue` after it."""
        self._number_event(record)
        self._note_change(record)

    def _number_event(self, record: TaskState) -> None:
        self.counts["events"] += 1
        record.sequence = self.counts["events"]

    def finish(self, record: TaskState, state: Phase, step: int, robot: str = "") -> None:
        record.finished = step
        self.counts[state] += 1
        if state == "done":
            self.counts["service_steps"] += step - record.release
            self.counts["longest"] = max(self.counts["longest"], step - record.release)
            self.counts["late"] += NO_DEADLINE < record.deadline < step
        self.update(record, state, robot=robot)

    def file(self, record: TaskState) -> None:
        """Put a record that is in no table into the one for its state."""
        if record.state in ENDED:
            self.finished[record.id] = record
            if len(self.finished) > REMEMBERED:
                self._announce(self.finished.popitem(last=False)[0])
        elif record.state != "waiting":
            self.moving[record.id] = record
        elif record.release < 0:
            self.incoming[record.id] = record
            heappush(self._releases, (record.not_before, record.serial, record.id))
        else:
            self.waiting[record.id] = record
            self._enqueue(record)
        self._note_change(record)

    def requeue(self) -> None:
        """Decide anew which waiting tasks can be served, after the floor has changed."""
        scenario = self._scenario
        self._queues = {name: TaskQueue(scenario, name, self.counts) for name in scenario.fleets}
        for record in self.waiting.values():
            self._enqueue(record)

    @property
    def unservable(self) -> int:
        """How many waiting tasks no fleet is offered."""
        return len(self.waiting) - sum(len(queue.oldest) for queue in self._queues.values())

    def offers(self, fleet: str, count: int) -> list[Offer]:
        return self._queues[fleet].offers(count)

    def offer(self, record: TaskState) -> Offer:
        """Return the offer of a task at its source."""
        due = record.release + self._patience if record.deadline < 0 else record.deadline
        return Offer(
            record.id, record.source, record.destination, record.release, due, record.priority
        )

    def _enqueue(self, record: TaskState) -> None:
        if self._servable(record):
            self._queues[record.fleet].add(self.offer(record), record.serial)

    def _note_change(self, record: TaskState) -> None:
        if record.reason and record.state not in ENDED:
            self.impossible[record.id] = record
        else:
            self.impossible.pop(record.id, None)
        self._announce(record.id)

    def _announce(self, task: str) -> None:
        for watcher in self.watchers:
            watcher(task)
