"""The committed operations: the dock calendars, and what depends on what."""

from bisect import insort
from collections.abc import Iterable
from dataclasses import replace

from harr_ros.model.scenario import Scenario
from harr_ros.stations.protocol import Operation, StationState, Timing, duration_of
from harr_ros.stations.rules import Rules, first_unsound


class Bookings:
    def __init__(self, scenario: Scenario, rules: Rules) -> None:
        self._scenario, self._rules = scenario, rules
        self.stations = {
            name: StationState(name, station.capacity)
            for name, station in scenario.stations.items()
        }
        self.fleet_of = scenario.fleet_of
        self.operations: dict[str, Operation] = {}
        """In order of booking, which is also each task's and each robot's order."""
        self._of_fleet: dict[str, dict[str, None]] = {name: {} for name in scenario.fleets}
        self._of_task: dict[str, list[str]] = {}

    def of_fleet(self, fleet: str) -> list[Operation]:
        return [self.operations[key] for key in self._of_fleet[fleet]]

    def of_task(self, task: str) -> list[Operation]:
        """Return what is still to be done to a task, in order."""
        return [self.operations[key] for key in self._of_task.get(task, ())]

    def last_of(self, task: str) -> Operation | None:
        keys = self._of_task.get(task)
        return self.operations[keys[-1]] if keys else None

    def add(self, operation: Operation) -> None:
        self.operations[operation.id] = operation
        self._of_fleet[self.fleet_of[operation.robot]][operation.id] = None
        if operation.pending:
            self._of_task.setdefault(operation.task, []).append(operation.id)
        if operation.station:
            insort(self.stations[operation.station].bookings, operation, key=lambda o: o.start)

    def remove(self, operation: Operation) -> None:
        self._leave_task(self.operations.pop(operation.id))
        del self._of_fleet[self.fleet_of[operation.robot]][operation.id]
        if operation.station:
            station = self.stations[operation.station]
            station.bookings = [other for other in station.bookings if other.id != operation.id]

    def update(self, operation: Operation) -> None:
        if not operation.pending:
            self._leave_task(self.operations[operation.id])
        self.operations[operation.id] = operation
        if operation.station:
            station = self.stations[operation.station]
            station.bookings = [
                operation if other.id == operation.id else other for other in station.bookings
            ]

    def is_revocable(self, operation: Operation, now: int) -> bool:
        """Say whether the manager can still take an operation back without asking its fleet."""
        if operation.stage != "booked" or not (self._rules.ordered or operation.start > now + 1):
            return False
        # A delivery needs no grant, so a fleet that is cut off may be making it.
        return operation.needs_grant

    def grant(self, operation: Operation) -> None:
        """Let an operation begin if it is its turn."""
        station = self.stations.get(operation.station)
        if operation.stage == "booked" and (not station or station.bookings[0].id == operation.id):
            self.update(replace(operation, stage="granted"))

    def retime(self, timings: Iterable[Timing]) -> None:
        """Move dock bookings, keeping their order and pushing back those behind.

        Only vehicles, which wait for nothing but their turn, can be earlier than they were booked.
        """
        later = {timing.id: timing for timing in timings if timing.id in self.operations}
        for name in {self.operations[key].station for key in later} - {""}:
            free, gap = 0, self._rules.gap(name)
            for booking in self.stations[name].bookings:
                timing = later.get(booking.id, booking)
                least = timing if self._scenario.vehicles else booking
                if free <= booking.start == timing.start and booking.end == timing.end:
                    free = booking.end + 1 + gap
                    continue
                start = max(least.start, timing.start, free)
                end = max(least.end, timing.end, start + duration_of(self._scenario, booking))
                if (start, end) != (booking.start, booking.end):
                    self.update(booking.at(start, end))
                free = end + 1 + gap

    def revoke(self, operations: Iterable[Operation], now: int) -> set[str]:
        """Withdraw operations with all that depends on them, and return the tasks affected."""
        tasks = set()
        doomed = [operation.id for operation in operations]
        while doomed:
            operation = self.operations.get(doomed.pop())
            if operation and operation.pending:
                tasks.add(operation.task)
                doomed += self._dependants(operation, now)
                self.withdraw(operation)
            if not doomed and self._rules.projection:
                doomed = [o.id for o in map(first_unsound, self.stations.values()) if o]
        return tasks

    def withdraw(self, operation: Operation) -> None:
        """Take one operation back. If its robot may still come, it stays as void until dropped."""
        # Under perfect execution the robot may still drive through the dock on time.
        if operation.stage == "granted" or (operation.station and not self._rules.ordered):
            self.update(replace(operation, stage="void"))
        else:
            self.remove(operation)

    def _dependants(self, operation: Operation, now: int) -> list[str]:
        of_task = self.of_task(operation.task)
        of_robot = [
            other
            for other in self.of_fleet(self.fleet_of[operation.robot])
            if other.robot == operation.robot
        ]
        index = of_task.index(operation)
        dependants = of_task[index + 1 :] + of_robot[of_robot.index(operation) + 1 :]
        if operation.kind == "unload" and index and self.is_revocable(of_task[index - 1], now):
            dependants.append(of_task[index - 1])
        return [other.id for other in dependants]

    def _leave_task(self, operation: Operation) -> None:
        if operation.pending:
            keys = self._of_task[operation.task]
            keys.remove(operation.id)
            if not keys:
                del self._of_task[operation.task]
