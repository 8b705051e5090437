"""Tests each step of a run against every rule of the model, knowing nothing of the planners."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from harr_ros.errors import RuleViolation
from harr_ros.model.scenario import Handling, Scenario
from harr_ros.model.units import Cell

Event = dict[str, Any]
"""A release, load, unload or cancellation, as it is written in a trace."""


@dataclass(slots=True)
class Parcel:
    place: Cell
    destination: Cell
    since: int
    """The step at which it was set down or released."""
    carrier: str = ""


@dataclass(slots=True)
class CheckerState:
    step: int = -1
    cells: dict[str, Cell] = field(default_factory=dict)
    settled: dict[str, int] = field(default_factory=dict)
    """For each robot, the step of its last move or operation."""
    parcels: dict[str, Parcel] = field(default_factory=dict)


class Checker:
    def __init__(self, scenario: Scenario, state: CheckerState | None = None) -> None:
        self._scenario, self.state = scenario, state or CheckerState()
        self._regions = {
            robot: fleet.roadmap for fleet in scenario.fleets.values() for robot in fleet.robots
        }
        parcels = self.state.parcels
        self._loads = {parcel.carrier: task for task, parcel in parcels.items() if parcel.carrier}
        self._stock = Counter(parcel.place for parcel in parcels.values() if not parcel.carrier)

    def step(self, step: int, cells: Mapping[str, Cell], events: list[Event]) -> None:
        """Raise RuleViolation, naming the step and the rule, unless this may follow."""
        try:
            if step != self.state.step + 1:
                raise RuleViolation(f"it follows step {self.state.step}; no step may be missing")
            self.state.step = step
            self._move(cells)
            for event in events:
                self._apply(event)
        except RuleViolation as error:
            raise RuleViolation(f"step {step}: {error}") from None

    def _move(self, cells: Mapping[str, Cell]) -> None:
        before = self.state.cells
        if cells.keys() != self._regions.keys():
            odd = min(cells.keys() ^ self._regions.keys())
            raise RuleViolation(f"robot {odd} is not in both the scenario and the step")
        holders = {cell: robot for robot, cell in cells.items()}
        for robot, cell in cells.items():
            if holders[cell] != robot:
                raise RuleViolation(f"{robot} and {holders[cell]} share cell {list(cell)}")
            origin = before.get(robot)
            if origin == cell:
                continue
            self.state.settled[robot] = self.state.step
            if cell not in self._regions[robot]:
                raise RuleViolation(f"{robot} is at {list(cell)}, outside its fleet's region")
            if origin and abs(origin[0] - cell[0]) + abs(origin[1] - cell[1]) > 1:
                raise RuleViolation(f"{robot} jumps from {list(origin)} to {list(cell)}")
            if origin in holders and before[holders[origin]] == cell:
                raise RuleViolation(f"{robot} and {holders[origin]} swap cells")
        self.state.cells = dict(cells)

    def _apply(self, event: Event) -> None:
        kind, parcels = event["kind"], self.state.parcels
        if kind == "release":
            if event["task"] in parcels:
                raise RuleViolation(f"task {event['task']} is released twice")
            (x, y), (to_x, to_y) = event["source"], event["destination"]
            if self._scenario.station_at.keys() & {(x, y), (to_x, to_y)}:
                raise RuleViolation(f"task {event['task']} starts or ends on a dock")
            parcels[event["task"]] = Parcel((x, y), (to_x, to_y), self.state.step)
        elif kind == "cancel":
            parcel = parcels.pop(event["task"], None)
            if not parcel or parcel.carrier or parcel.place in self._scenario.station_at:
                raise RuleViolation(f"task {event['task']} is cancelled when not at its source")
        elif kind in ("load", "unload"):
            self._operate(kind, event["robot"], event["task"])

    def _operate(self, kind: Handling, robot: str, task: str) -> None:
        state = self.state
        if robot not in state.cells:
            raise RuleViolation(f"there is no robot {robot}")
        cell, start = state.cells[robot], state.step - self._scenario.duration(kind)
        station, parcel = self._scenario.station_at.get(cell), state.parcels.get(task)
        where = f"station {station.name}" if station else f"cell {list(cell)}"
        if state.settled[robot] > start:
            raise RuleViolation(f"{robot} cuts its {kind} at {where} short")
        state.settled[robot] = state.step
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
            parcel.place, parcel.since, parcel.carrier = cell, state.step, ""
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
