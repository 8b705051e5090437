"""The latest changes of tasks, numbered, so that a reader can go on where it left off."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

from harr_ros.stations.ledger import Ledger, TaskState

KEPT = 50_000


class EventLog:
    def __init__(self, ledger: Ledger, stored: Iterable[TaskState] = ()) -> None:
        self._ledger, self._events = ledger, deque(stored)
        self.latest = ledger.counts["events"]
        ledger.watchers.append(self._hear)

    @property
    def oldest(self) -> int:
        return self.latest - len(self._events) + 1

    def after(self, sequence: int, limit: int = KEPT) -> list[TaskState]:
        # Most readers want the last few.
        count = min(max(self.latest - sequence, 0), len(self._events))
        return list(islice(reversed(self._events), count))[::-1][:limit]

    def _hear(self, task: str) -> None:
        if (record := self._ledger.get(task)) and record.sequence > self.latest:
            self.latest = record.sequence
            self._events.append(replace(record))
            if len(self._events) > KEPT:
                self._events.popleft()
