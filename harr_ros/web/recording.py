"""A trace, rearranged for viewing: how each robot moves, and the story of each task."""

import math
from array import array
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harr_ros.errors import InputError
from harr_ros.model.limits import MAX_COORDINATE, MAX_HANDLING_TIME, MAX_STEP
from harr_ros.model.scenario import NO_DEADLINE
from harr_ros.model.units import Cell
from harr_ros.simulation.results.trace import read_trace
from harr_ros.web.floor_plan import FloorPlan, StationPlan, as_cell, locator
from harr_ros.web.frame import Frame, as_number
from harr_ros.web.motion import Motion

MOVE_LETTERS = {(0, 0): ".", (1, 0): "R", (-1, 0): "L", (0, 1): "D", (0, -1): "U"}
_ENDINGS = {"cancel": "cancelled", "abort": "aborted"}
_MALFORMED = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)
_USUAL_HANDLING = 4  # Seconds
_REPORT_GAP = 1.0
"""Seconds for which a recorded robot may move without being in a line, as fleets report in turn."""
_AT_PLACE = 1.0
"""Metres from a place within which an unload is taken to be there, if no docks are known."""


class Handled(NamedTuple):
    """A load or unload, at the step in which it takes effect."""

    step: float
    robot: int
    kind: str
    cell: Cell
    start: float


class Absence(NamedTuple):
    """A robot is off the floor from `start`, and is back at `end`."""

    start: float
    end: float = MAX_STEP + 1


@dataclass(slots=True)
class Story:
    id: str
    release: float
    source: Cell
    destination: Cell
    priority: int
    deadline: float
    finished: float = -1
    ending: str = "done"
    """Its state once it has finished."""
    handled: list[Handled] = field(default_factory=list)


@dataclass(frozen=True)
class Recording:
    """Where the plan has a frame, a step is a second, and robots have `motions` only."""

    plan: FloorPlan
    last_step: int
    stories: list[Story]
    """The story of each task, in order of release."""
    absences: list[list[Absence]]
    """For each robot, the times for which it was off the floor."""
    starts: list[Cell] = field(default_factory=list)
    moves: list[str] = field(default_factory=list)
    """For each robot, a letter for each step after the first."""
    jumps: list[dict[int, Cell]] = field(default_factory=list)
    """For each robot, the cell on which it is put back at a step. That step's letter is `.`."""
    motions: list[Motion] = field(default_factory=list)
    charges: list[list[tuple[float, float]]] = field(default_factory=list)
    """For each robot, the times at which the trace has its charge, with that charge."""


def read_recording(path: Path) -> Recording:
    """A run that broke a rule can be viewed too, since that is when one wants to look."""
    records = read_trace(path)
    _, header = next(records)
    try:
        plan = FloorPlan.of(header)
        plan = replace(plan, name=plan.name or path.stem)
        site, gap = header.get("site", {}), _REPORT_GAP if header.get("recorded") else 0.0
        reader = (
            _MotionReader(plan, site, plan.frame, gap) if plan.frame else _StepReader(plan, site)
        )
    except InputError as error:
        raise InputError(f"{path}:1: {error}") from None
    except _MALFORMED:
        raise InputError(
            f"{path}:1: the header does not describe the site; make the trace with "
            "`harr sim --trace FILE`"
        ) from None
    for number, record in records:
        try:
            reader.move(record)
            for event in record.get("events", []):
                reader.note(event)
        except _MALFORMED:
            raise InputError(
                f"{path}:{number}: cannot follow the {'line' if plan.frame else 'step'} before it; "
                "`harr check SCENARIO TRACE` tells why"
            ) from None
    if reader.step < 0:
        raise InputError(f"{path}: has no steps; make a trace with `harr sim --trace FILE`")
    return reader.recording()


class _Reader:
    """Follows the tasks. A subclass follows the robots."""

    def __init__(self, plan: FloorPlan, site: dict[str, Any]) -> None:
        self.plan, self._site = plan, site
        self.step: float = -1
        self._stories: dict[str, Story] = {}
        self._numbers = {name: number for number, (name, _) in enumerate(plan.robots)}
        self._absences: list[list[Absence]] = [[] for _ in plan.robots]
        self._docks = {station.dock: station for station in plan.stations}
        self._locate = locator(plan.frame, plan.nodes)

    def note(self, event: dict[str, Any]) -> None:
        kind = event["kind"]
        if kind == "release":
            task = str(event["task"])
            source, destination = self._locate(event["source"]), self._locate(event["destination"])
            deadline = as_number(event.get("deadline", NO_DEADLINE), -math.inf, 2.0**63)
            if task in self._stories:
                raise ValueError
            self._stories[task] = Story(
                task, self.step, source, destination, int(event.get("priority", 0)), deadline
            )
        elif kind in _ENDINGS:
            story = self._stories[str(event["task"])]
            story.finished, story.ending = self.step, _ENDINGS[kind]
        elif kind in ("remove", "return"):
            absences = self._absences[self._numbers[event["robot"]]]
            # A trace may begin while a robot is away.
            since = self.step if absences or kind == "remove" else 0
            if absences and absences[-1].end > self.step:
                since = absences.pop().start
            absences.append(Absence(since) if kind == "remove" else Absence(since, self.step))
        elif kind in ("load", "unload"):
            story, robot = self._stories[str(event["task"])], self._numbers[event["robot"]]
            cell = self._place(robot, story, kind)
            start = self.step - self._handling_time(kind, robot, cell)
            story.handled.append(Handled(self.step, robot, kind, cell, start))
            if kind == "unload" and cell not in self._docks:
                story.finished = self.step

    def _place(self, robot: int, story: Story, kind: str) -> Cell:
        """Return where a robot handles a payload now."""
        raise NotImplementedError

    def _handling_time(self, kind: str, robot: int, cell: Cell) -> float:
        site, fleet = self._site, self.plan.fleets[self.plan.robots[robot][1]].name
        station = self._docks[cell].name if cell in self._docks else ""
        time = site.get(f"{kind}_time", _USUAL_HANDLING)
        for key, name in (("fleet_times", fleet), ("station_times", station)):
            time = site.get(key, {}).get(name, {}).get(kind, time)
        return as_number(time, 0, MAX_HANDLING_TIME)


class _StepReader(_Reader):
    def __init__(self, plan: FloorPlan, site: dict[str, Any]) -> None:
        super().__init__(plan, site)
        self._starts: list[Cell] = []
        self._cells: list[Cell] = []
        self._moves = [bytearray() for _ in plan.robots]
        self._jumps: list[dict[int, Cell]] = [{} for _ in plan.robots]

    def move(self, record: dict[str, Any]) -> None:
        self.step += 1
        if record["t"] != self.step:
            raise ValueError
        cells = [record["robots"][name] for name in self._numbers]
        if self.step:
            for event in record.get("events", []):
                if event["kind"] == "return":
                    robot = self._numbers[event["robot"]]
                    self._cells[robot] = self._jumps[robot][int(self.step)] = as_cell(cells[robot])
            for letters, (x, y), (to_x, to_y) in zip(self._moves, self._cells, cells, strict=True):
                letters.append(ord(MOVE_LETTERS[to_x - x, to_y - y]))
        else:
            self._starts = list(map(as_cell, cells))
        self._cells = cells

    def recording(self) -> Recording:
        stories, moves = list(self._stories.values()), [each.decode() for each in self._moves]
        return Recording(
            self.plan, int(self.step), stories, self._absences, self._starts, moves, self._jumps
        )

    def _place(self, robot: int, story: Story, kind: str) -> Cell:
        return as_cell(self._cells[robot])


class _MotionReader(_Reader):
    def __init__(self, plan: FloorPlan, site: dict[str, Any], frame: Frame, gap: float) -> None:
        super().__init__(plan, site)
        self._frame, self._gap = frame, gap
        self._samples = [array("d") for _ in plan.robots]
        """For each robot: time, x, y and yaw, over and over."""
        self._charges: list[list[tuple[float, float]]] = [[] for _ in plan.robots]

    def move(self, record: dict[str, Any]) -> None:
        before, self.step = self.step, as_number(record["time"], max(self.step, 0), MAX_STEP)
        before = min(before, self.step - self._gap)
        for name, (x, y, yaw) in record.get("poses", {}).items():
            samples = self._samples[self._numbers[name]]
            if not abs(x) + abs(y) + abs(yaw) <= 3 * MAX_COORDINATE:
                raise ValueError
            if samples and samples[-4] < before:
                # It stood still for as long as it was left out.
                samples.extend((before, *samples[-3:]))
            if samples and samples[-4] == self.step:
                del samples[-4:]
            samples.extend((self.step, x, y, yaw))
        for name, charge in record.get("charge", {}).items():
            self._charges[self._numbers[name]].append((self.step, as_number(charge, 0, 1)))

    def recording(self) -> Recording:
        motions = [
            Motion.of(np.array(each).reshape(-1, 4).T, self._frame) for each in self._samples
        ]
        plan, stories = self.plan, list(self._stories.values())
        if "stations" not in self._site:
            plan = replace(plan, stations=list(self._docks.values()))
        if not plan.grid:
            places = [keys for motion in motions if (keys := motion.keys()[1:3]).size]
            plan = plan.around(
                edge(each, axis=1).tolist() for each in places for edge in (np.min, np.max)
            )
        return Recording(
            plan,
            math.ceil(self.step),
            stories,
            self._absences,
            motions=motions,
            charges=self._charges,
        )

    def _place(self, robot: int, story: Story, kind: str) -> Cell:
        """A real robot stands only near its place, and may have left by the event's line."""
        if kind == "load":
            return story.handled[-1].cell if story.handled else story.source
        here = self._locate(self._samples[robot][-3:-1])
        place = min((story.destination, *self._docks), key=lambda cell: math.dist(cell, here))
        if "stations" in self._site or math.dist(place, here) * self._frame.cell_size <= _AT_PLACE:
            return place
        # The header names no docks, so this handover is the first sign of one.
        name, dock = min(
            self.plan.nodes or [(f"dock {len(self._docks) + 1}", here)],
            key=lambda node: math.dist(node[1], here),
        )
        self._docks[dock] = StationPlan(name, dock, 0)
        return dock
