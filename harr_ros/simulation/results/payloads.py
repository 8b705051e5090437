"""Follows every payload of a run, and tests each release, load and unload against the rules."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from harr_ros.errors import RuleViolation
from harr_ros.model.coordinates import LaneCoordinates
from harr_ros.model.lanes import Lanes
from harr_ros.model.scenario import NO_DEADLINE, Handling, Scenario, Task
from harr_ros.model.units import Cell

Event = dict[str, Any]
"""Something that happens to a task or a robot, as it is written in a trace."""


def release_event(task: Task) -> Event:
    event: Event = {"kind": "release", "task": task.id}
    event |= {"source": task.source, "destination": task.destination}
    if task.priority:
        event["priority"] = task.priority
    if task.deadline != NO_DEADLINE:
        event["deadline"] = task.deadline
    return event


@dataclass(slots=True)
class Parcel:
    place: Cell
    destination: Cell
    since: float
    """The step at which it was set down or released."""
    carrier: str = ""


@dataclass(slots=True)
class CheckerState:
    step: int = -1
    cells: dict[str, Cell] = field(default_factory=dict)
    settled: dict[str, float] = field(default_factory=dict)
    """For each robot, the step of its last move or operation."""
    parcels: dict[str, Parcel] = field(default_factory=dict)
    removed: list[str] = field(default_factory=list)
    """The robots that are off the floor."""

    def follow_robots(self, events: list[Event], robots: Collection[str]) -> list[str]:
        """Take robots off the floor and back. Return the latter, which may be anywhere."""
        returned = []
        for event in events:
            if (kind := event["kind"]) in ("remove", "return"):
                if (robot := event["robot"]) not in robots:
                    raise RuleViolation(f"there is no robot {robot}")
                if (robot in self.removed) == (kind == "remove"):
                    raise RuleViolation(f"{robot} has two {kind} events running")
                if kind == "remove":
                    self.removed.append(robot)
                else:
                    self.removed.remove(robot)
                    returned.append(robot)
        return returned


class PayloadChecker:
    """Whoever judges the robots' moves keeps the state's `cells` and `settled` up to date."""

    def __init__(self, scenario: Scenario, state: CheckerState, leeway: float = 0) -> None:
        """`leeway` is how much shorter than its time an operation may seem."""
        self._scenario, self.state, self._leeway = scenario, state, leeway
        parcels = state.parcels
        self._loads = {parcel.carrier: task for task, parcel in parcels.items() if parcel.carrier}
        self._stock = Counter(parcel.place for parcel in parcels.values() if not parcel.carrier)

    def apply(self, event: Event, now: float) -> None:
        """Follow an event whose positions are cells, or raise RuleViolation."""
        kind, parcels = event["kind"], self.state.parcels
        if kind == "release":
            if event["task"] in parcels:
                raise RuleViolation(f"task {event['task']} is released twice")
            (x, y), (to_x, to_y) = event["source"], event["destination"]
            if self._scenario.station_at.keys() & {(x, y), (to_x, to_y)}:
                raise RuleViolation(f"task {event['task']} starts or ends on a dock")
            parcels[event["task"]] = Parcel((x, y), (to_x, to_y), now)
        elif kind == "cancel":
            parcel = parcels.pop(event["task"], None)
            if not parcel or parcel.carrier or parcel.place in self._scenario.station_at:
                raise RuleViolation(f"task {event['task']} is cancelled when not at its source")
        elif kind == "abort":
            if not (parcel := parcels.pop(event["task"], None)):
                raise RuleViolation(f"task {event['task']} is aborted when it is not open")
            if parcel.carrier:
                del self._loads[parcel.carrier]
            elif parcel.place in self._scenario.station_at:
                self._stock[parcel.place] -= 1
        elif kind in ("load", "unload"):
            self._operate(kind, event["robot"], event["task"], now)

    def _operate(self, kind: Handling, robot: str, task: str, now: float) -> None:
        state = self.state
        if robot not in state.cells or robot in state.removed:
            raise RuleViolation(f"there is no robot {robot}")
        scenario, cell = self._scenario, state.cells[robot]
        station, parcel = self._scenario.station_at.get(cell), state.parcels.get(task)
        where = f"station {station.name}" if station else self._show(cell)
        name = station.name if station else ""
        start = now - scenario.handling_time(kind, scenario.fleet_of[robot], name) + self._leeway
        if state.settled[robot] > start:
            raise RuleViolation(f"{robot} cuts its {kind} at {where} short")
        state.settled[robot] = now
        if kind == "load":
            if robot in self._loads:
                raise RuleViolation(f"{robot} loads {task} while carrying {self._loads[robot]}")
            if not parcel or parcel.carrier or parcel.place != cell or parcel.since > start:
                raise RuleViolation(f"{robot} loads {task} at {where}, but it is not there")
            parcel.carrier, self._loads[robot] = robot, task
            if station:
                self._stock[cell] -= 1
        elif not parcel or self._loads.pop(robot, None) != task:
            raise RuleViolation(f"{robot} unloads {task} at {where} without carrying it")
        elif station:
            parcel.place, parcel.since, parcel.carrier = cell, now, ""
            self._stock[cell] += 1
            if self._stock[cell] > station.capacity:
                raise RuleViolation(
                    f"the buffer of {where} overflows: {robot} unloads {task} into it when it "
                    f"is full, against the rule 0 ≤ Q ≤ B = {station.capacity}"
                )
        elif cell != parcel.destination:
            raise RuleViolation(f"{robot} leaves {task} at {where}, which is not its destination")
        else:
            del state.parcels[task]

    def _show(self, cell: Cell) -> str:
        floor = self._scenario.floor
        if isinstance(floor, Lanes):
            return LaneCoordinates(floor, {}).show(cell)
        return f"cell {list(cell)}"
