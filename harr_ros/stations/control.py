"""What an operator can ask of the site. A refusal is an InputError, and changes nothing."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import TypeVar

from harr_ros.errors import InputError
from harr_ros.model.coordinates import LaneCoordinates
from harr_ros.model.limits import MAX_NAME_LENGTH, MAX_STEP
from harr_ros.model.names import is_name, quote, suggest
from harr_ros.model.orders import check_task, coordinates_of
from harr_ros.model.scenario import NO_DEADLINE, Scenario, Task
from harr_ros.model.units import Cell
from harr_ros.stations.ledger import ENDED, REMEMBERED, TaskState
from harr_ros.stations.manager import StationManager

MAX_QUEUED = 100_000

_Item = TypeVar("_Item", str, Cell)


class Conflict(InputError):
    """An order has the id of another."""


class QueueFull(InputError):
    """An order that may be sent again later."""


class Control:
    def __init__(
        self, manager: StationManager, is_reserved: Callable[[str], bool] = lambda _: False
    ) -> None:
        """`is_reserved` tells the ids that the scenario's own tasks have or will have."""
        self._manager, self._ledger, self._is_reserved = manager, manager.ledger, is_reserved

    def submit(self, task: Task) -> TaskState:
        """Accept an order for release at its step, or the next. Repeating one returns its state."""
        ledger = self._ledger
        if known := ledger.get(task.id):
            is_same = known.task == replace(task, release=known.release)
            if not is_same or known.not_before != max(task.release, 0):
                raise Conflict(f"task {task.id!r} exists with other details; use a new id")
            return known
        check_order(self._manager.scenario, task)
        if self._is_reserved(task.id):
            raise InputError(f"the scenario's own tasks use the id {task.id!r}; use another")
        if len(ledger.waiting) + len(ledger.incoming) >= MAX_QUEUED:
            raise QueueFull(
                f"the queue is full at {MAX_QUEUED:,} waiting tasks; cancel some, or submit later"
            )
        return ledger.accept(replace(task, id=task.id or self._fresh_id()))

    def find(self, task: str) -> TaskState:
        if record := self._ledger.get(task):
            return record
        raise unknown_task(task)

    def cancel(self, task: str) -> TaskState:
        """Withdraw a task whose payload is still at its source."""
        manager, record = self._manager, self.find(task)
        if record.state == "cancelled":
            return record
        operations = manager.bookings.of_task(task)
        if record.state == "assigned" and manager.bookings.is_revocable(operations[0], manager.now):
            manager.revoke(operations)
        failed = (key for report in manager.reports.values() for key in report.failed)
        has_failed = record.state == "assigned" and operations[0].id in failed
        if record.state != "waiting" and not has_failed:
            raise InputError(f"too late to cancel {task!r}: {self._why_too_late(record)}")
        manager.end(record, "cancelled")
        return record

    def abort(self, task: str) -> TaskState:
        """End a task at any stage. Its payload is no longer the site's."""
        record = self.find(task)
        if record.state == "done":
            raise InputError(f"too late to abort {task!r}: {self._why_too_late(record)}")
        if record.state not in ENDED:
            where = {"carried": f"on {record.robot}", "buffered": f"in station {record.station}"}
            reason = f"an operator aborted it {where.get(record.state, 'at its source')}"
            self._manager.end(record, "aborted", reason)
        return record

    def remove(self, robots: Collection[str]) -> list[str]:
        """Take robots off the floor, and return the tasks whose payloads have left with them."""
        manager = self._manager
        self._require_robots(robots)
        manager.closures.removed = _closed(manager.closures.removed, robots, in_service=False)
        manager.reassess()
        return [task for task, robot in manager.carried_off.items() if robot in robots]

    def pause(self, paused: bool) -> None:
        self._manager.closures.paused = paused

    def set_in_service(
        self,
        in_service: bool,
        *,
        stations: Collection[str] = (),
        robots: Collection[str] = (),
        cells: Collection[Cell] = (),
    ) -> None:
        manager, closures = self._manager, self._manager.closures
        coordinates = coordinates_of(manager.scenario)
        on_lanes = isinstance(coordinates, LaneCoordinates)
        if not (stations or robots or cells):
            raise InputError(
                f"name at least one station, robot or {'node' if on_lanes else 'cell'}"
            )
        _require_known("station", stations, manager.scenario.stations)
        _require_known("robot", robots, manager.bookings.fleet_of)
        for cell in cells:
            if not any(cell in fleet.roadmap for fleet in manager.scenario.fleets.values()):
                raise InputError(
                    f"no robot stops on {coordinates.show(cell)}; choose a node that a fleet uses, "
                    "or close the station that it leads to"
                    if on_lanes
                    else f"{coordinates.show(cell)} is in no fleet's region; choose a free cell"
                )
        closures.stations = _closed(closures.stations, stations, in_service)
        closures.robots = _closed(closures.robots, robots, in_service)
        closures.cells = _closed(closures.cells, cells, in_service)
        if in_service:
            closures.to_charge = _closed(closures.to_charge, robots, in_service)
            closures.removed = _closed(closures.removed, robots, in_service)
            manager.unwanted = {r: task for r, task in manager.unwanted.items() if r not in robots}
        manager.reassess()

    def send_to_charge(self, robots: Collection[str]) -> None:
        scenario, closures = self._manager.scenario, self._manager.closures
        self._require_robots(robots)
        for robot in robots:
            if robot not in scenario.batteries:
                raise InputError(
                    f"{robot} has no battery; give it `vehicle.battery`, and its fleet `chargers`, "
                    f"in {scenario.name}"
                )
        closures.to_charge = sorted({*closures.to_charge, *robots})

    def _require_robots(self, robots: Collection[str]) -> None:
        if not robots:
            raise InputError("name at least one robot")
        _require_known("robot", robots, self._manager.scenario.fleet_of)

    def _why_too_late(self, task: TaskState) -> str:
        when = f"{task.finished} s" if self._manager.scenario.vehicles else f"step {task.finished}"
        unless = " unless it is aborted"
        return {
            "assigned": f"{task.robot} is about to load it, and it will be delivered{unless}",
            "carried": f"{task.robot} carries it, and it will be delivered{unless}",
            "buffered": f"it lies in station {task.station}, and will be delivered{unless}",
            "done": f"it was delivered at {when}",
            "aborted": f"it was aborted at {when}",
        }[task.state]

    def _fresh_id(self) -> str:
        number = self._ledger.counts["accepted"] + 1
        while self._ledger.get(name := f"order-{number}") or self._is_reserved(name):
            number += 1
        return name


def check_order(scenario: Scenario, task: Task) -> None:
    """Raise InputError unless a task file could hold this task."""
    what = "time" if scenario.vehicles else "step"
    if task.id and not is_name(task.id):
        raise InputError(f"give an id of at most {MAX_NAME_LENGTH} printable characters")
    if abs(task.priority) > MAX_STEP:
        raise InputError(f"priority {task.priority}: give one from {-MAX_STEP:,} to {MAX_STEP:,}")
    if not NO_DEADLINE <= task.deadline <= MAX_STEP:
        raise InputError(
            f"deadline {task.deadline} is no {what}; give {NO_DEADLINE} for none, or up to "
            f"{MAX_STEP:,}"
        )
    if not -1 <= task.release <= MAX_STEP:
        raise InputError(
            f"release {task.release} is no {what}; give 0 for now, or up to {MAX_STEP:,}"
        )
    check_task(scenario, task.source, task.destination)


def unknown_task(task: str) -> InputError:
    return InputError(
        f"there is no task {quote(task)}; only the last {REMEMBERED:,} finished are kept"
    )


def _require_known(kind: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"there is no {kind} {quote(name)}; {suggest(name, known)}")


def _closed(closed: list[_Item], named: Iterable[_Item], in_service: bool) -> list[_Item]:
    return sorted(set(closed) - set(named) if in_service else set(closed) | set(named))
