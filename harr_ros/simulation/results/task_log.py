"""Turns what the station manager and the drivers say of tasks into a trace's events, each once."""

from typing import NamedTuple

from harr_ros.model.scenario import Handling
from harr_ros.model.units import Cell
from harr_ros.simulation.results.payloads import Event, release_event
from harr_ros.stations.ledger import TaskState
from harr_ros.stations.manager import StationManager


class News(NamedTuple):
    event: Event
    place: Cell | None = None
    """Where the robot of a load or unload stood."""


class TaskLog:
    """It may be ahead of the manager, which hears of an operation only through the planner."""

    def __init__(self, manager: StationManager) -> None:
        self._manager = manager
        self.latest: dict[str, Event] = {}
        """The last event of each unfinished task."""
        self._places: dict[str, Cell] = {}
        """Where each of these payloads last lay."""

    def apply(self, event: Event) -> None:
        self.latest[task := event["task"]] = event
        if event["kind"] in _ENDINGS.values() or event.get("delivered"):
            del self.latest[task]
            self._places.pop(task, None)

    def is_up_to_date(self) -> bool:
        """Say whether the manager knows of no event that is missing here."""
        operations = self._manager.bookings.operations.values()
        ahead = {(o.kind, o.task, o.robot) for o in operations if o.pending}
        for task, event in self.latest.items():
            record, kind = self._manager.ledger.get(task), event["kind"]
            due = _LAST_EVENT.get(record.state) if record else "release"
            robot = event.get("robot")
            has_left = kind == "load" and robot in self._manager.closures.removed
            if kind != due and (kind, task, robot) not in ahead and not has_left:
                return False
        return True

    def note_place(self, record: TaskState) -> None:
        """Learn where a payload lies that was set down before a restart."""
        if station := self._manager.scenario.stations.get(record.station):
            self._places[record.id] = station.dock

    def of_task(self, record: TaskState) -> News | None:
        """Take a task whose state may have changed."""
        task, station = record.id, self._manager.scenario.stations.get(record.station)
        if task not in self.latest:
            is_new = record.state in ("waiting", "assigned") and record.release >= 0
            return self._add(release_event(record.task), record.source) if is_new else None
        if kind := _ENDINGS.get(record.state):
            # A load that had failed may have succeeded just then.
            kind = kind if self.latest[task]["kind"] == "release" else "abort"
            return self._add({"kind": kind, "task": task}, record.source)
        if record.state == "carried":
            return self._handle("load", task, record.robot, self._places.get(task, record.source))
        if record.state in ("buffered", "done"):
            self.note_place(record)
            place = station.dock if station else record.destination
            return self._handle("unload", task, self.latest[task].get("robot", ""), place)
        return None

    def of_operation(self, key: str) -> News | None:
        """Take the id of an operation that a robot has finished, now or long ago."""
        operation = self._manager.bookings.operations.get(key)
        if not (operation and operation.pending and operation.task in self.latest):
            return None
        return self._handle(operation.kind, operation.task, operation.robot, operation.cell)

    def of_removal(self, robot: str) -> list[Event]:
        """End what has left the floor with a robot, though the manager never heard of its load."""
        loads = [e for e in self.latest.values() if (e["kind"], e.get("robot")) == ("load", robot)]
        endings: list[Event] = [{"kind": "abort", "task": load["task"]} for load in loads]
        for ending in endings:
            self.apply(ending)
        return endings

    def _handle(self, kind: Handling, task: str, robot: str, place: Cell) -> News | None:
        last = self.latest[task]
        if (last["kind"] == "load") == (kind == "load"):
            return None
        event: Event = {"kind": kind, "task": task, "robot": robot}
        if kind == "unload" and place not in self._manager.scenario.station_at:
            event["delivered"] = True
        return self._add(event, place)._replace(place=place)

    def _add(self, event: Event, place: Cell) -> News:
        self._places[event["task"]] = place
        self.apply(event)
        return News(event)


_ENDINGS = {"cancelled": "cancel", "aborted": "abort"}
_LAST_EVENT = {"waiting": "release", "assigned": "release", "carried": "load", "buffered": "unload"}
