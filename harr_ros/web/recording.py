"""A trace, rearranged for viewing: one letter for each move, and the story of each task."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from harr_ros.errors import InputError
from harr_ros.model.scenario import NO_DEADLINE
from harr_ros.model.units import Cell
from harr_ros.simulation.results.trace import read_trace
from harr_ros.web.floor_plan import FloorPlan, as_cell

MOVE_LETTERS = {(0, 0): ".", (1, 0): "R", (-1, 0): "L", (0, 1): "D", (0, -1): "U"}
_MALFORMED = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


class Handled(NamedTuple):
    """A load or unload, at the step in which it takes effect."""

    step: int
    robot: int
    kind: str
    cell: Cell


@dataclass(slots=True)
class Story:
    id: str
    release: int
    source: Cell
    destination: Cell
    priority: int
    deadline: int
    finished: int = -1
    cancelled: bool = False
    handled: list[Handled] = field(default_factory=list)


@dataclass(frozen=True)
class Recording:
    plan: FloorPlan
    last_step: int
    starts: list[Cell]
    moves: list[str]
    """For each robot, a letter for each step after the first."""
    stories: list[Story]
    """The story of each task, in order of release."""


def read_recording(path: Path) -> Recording:
    """A run that broke a rule can be viewed too, since that is when one wants to look."""
    records = read_trace(path)
    try:
        reader = _Reader(FloorPlan.of(next(records)[1]))
    except _MALFORMED:
        raise InputError(
            f"{path}:1: the header does not describe the site; make the trace with "
            "`harr sim --trace FILE`"
        ) from None
    for number, record in records:
        try:
            reader.add(record)
        except _MALFORMED:
            raise InputError(
                f"{path}:{number}: cannot follow the step before it; "
                "`harr check SCENARIO TRACE` tells why"
            ) from None
    if reader.step < 0:
        raise InputError(f"{path}: has no steps; make a trace with `harr sim --trace FILE`")
    moves = [letters.decode() for letters in reader.moves]
    return Recording(reader.plan, reader.step, reader.starts, moves, list(reader.stories.values()))


class _Reader:
    def __init__(self, plan: FloorPlan) -> None:
        self.plan, self.step = plan, -1
        self.starts: list[Cell] = []
        self.moves = [bytearray() for _ in plan.robots]
        self.stories: dict[str, Story] = {}
        self._cells: list[Cell] = []
        self._numbers = {name: number for number, (name, _) in enumerate(plan.robots)}
        self._docks = {station.dock for station in plan.stations}

    def add(self, record: dict[str, Any]) -> None:
        self.step += 1
        if record["t"] != self.step:
            raise ValueError
        cells = [record["robots"][name] for name in self._numbers]
        if self.step:
            for letters, (x, y), (to_x, to_y) in zip(self.moves, self._cells, cells, strict=True):
                letters.append(ord(MOVE_LETTERS[to_x - x, to_y - y]))
        else:
            self.starts = list(map(as_cell, cells))
        self._cells = cells
        for event in record.get("events", []):
            self._note(event)

    def _note(self, event: dict[str, Any]) -> None:
        kind = event["kind"]
        if kind == "release":
            task, ends = str(event["task"]), map(as_cell, (event["source"], event["destination"]))
            priority, deadline = event.get("priority", 0), event.get("deadline", NO_DEADLINE)
            if task in self.stories:
                raise ValueError
            self.stories[task] = Story(
                task, self.step, next(ends), next(ends), int(priority), int(deadline)
            )
        elif kind == "cancel":
            story = self.stories[str(event["task"])]
            story.finished, story.cancelled = self.step, True
        elif kind in ("load", "unload"):
            story, robot = self.stories[str(event["task"])], self._numbers[event["robot"]]
            cell = as_cell(self._cells[robot])
            story.handled.append(Handled(self.step, robot, kind, cell))
            if kind == "unload" and cell not in self._docks:
                story.finished = self.step
