"""Writes, reads and checks traces: a header, then one JSON line for each step."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from harr_ros.errors import InputError, RuleViolation
from harr_ros.simulation.results.checker import Checker, Event
from harr_ros.simulation.results.metrics import Summary, Tally
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell

FORMAT, VERSION = "harr-trace", 1
_MAX_LINE = 100_000_000


def trace_header(scenario: Scenario) -> dict[str, Any]:
    """Return a trace's first line, which has all it takes to draw the site."""
    grid, fleets = scenario.grid, scenario.fleets
    return {
        "format": FORMAT,
        "version": VERSION,
        "robots": {robot: name for name, fleet in fleets.items() for robot in fleet.robots},
        "frame": {"origin": grid.origin, "cell_size": grid.cell_size, "height": grid.height},
        "site": {
            "name": Path(scenario.name).stem,
            "policy": scenario.planner.policy,
            "horizon": scenario.planner.horizon,
            "seed": scenario.seed,
            "load_time": scenario.load_time,
            "unload_time": scenario.unload_time,
            "grid": ["".join("@."[free] for free in row) for row in grid.free.tolist()],
            "places": dict(scenario.places),
            "fleets": {
                name: {
                    "region": _row_runs(fleet.roadmap.cells()),
                    "parking": fleet.parking,
                    "sources": fleet.sources,
                    "destinations": fleet.destinations,
                }
                for name, fleet in fleets.items()
            },
            "stations": {
                name: {"dock": station.dock, "capacity": station.capacity}
                for name, station in scenario.stations.items()
            },
        },
    }


def _row_runs(cells: list[Cell]) -> list[list[int]]:
    """Cover cells, given row by row, with rectangles x0, y0, x1, y1 that are one row high."""
    runs: list[list[int]] = []
    for x, y in cells:
        if runs and runs[-1][2:] == [x - 1, y]:
            runs[-1][2] = x
        else:
            runs.append([x, y, x, y])
    return runs


class TraceWriter:
    """Writes each line whole and at once, so that the file is a valid trace at any moment."""

    def __init__(self, path: Path, scenario: Scenario, resume_at: int = 0, step: int = 0) -> None:
        """An interrupted run's trace goes on with `step`, at the length `resume_at`."""
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as existing:
                if FORMAT.encode() not in existing.read(40):
                    raise InputError(f"{path}: exists and is not a trace; choose another file")
        if resume_at and not (path.is_file() and _begins_step(path, resume_at, step)):
            raise InputError(
                f"{path}: is not the trace of the run being resumed, or has been cut short; "
                "name that trace, or start afresh with an empty state folder"
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path, self._length = path, resume_at
        self._file = path.open("r+b" if resume_at else "wb", buffering=0)
        if resume_at:
            self._file.truncate(self._file.seek(resume_at))
        else:
            self._write(trace_header(scenario))

    def write(self, step: int, cells: Mapping[str, Cell], events: list[Event]) -> int:
        """Add a step, and return the file's length."""
        self._write({"t": step, "robots": cells, "events": events})
        return self._length

    def close(self) -> None:
        self._file.close()

    def _write(self, record: dict[str, Any]) -> None:
        line = (json.dumps(record) + "\n").encode()
        try:
            written = 0
            while written < len(line):
                written += self._file.write(line[written:])
        except OSError as error:
            if self._path.is_file():
                self._file.truncate(self._length)
            raise InputError(f"{self._path}: {error.strerror}; make room and run again") from None
        self._length += len(line)


def _begins_step(path: Path, offset: int, step: int) -> bool:
    """Say whether a line ends at an offset, with nothing or that step's line after it."""
    expected = f'\n{{"t": {step},'.encode()
    with path.open("rb") as file:
        file.seek(offset - 1)
        found = file.read(len(expected))
    return bool(found) and expected.startswith(found)


def read_trace(path: Path) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield the header and then each step, with its line number."""
    number = 0
    with path.open("rb") as file:
        for number, line in enumerate(iter(lambda: file.readline(_MAX_LINE), b""), 1):
            if number > 1 and not line.strip():
                continue
            try:
                record = json.loads(line)
            except (ValueError, RecursionError):
                record = None
            if number == 1 and not (isinstance(record, dict) and record.get("format") == FORMAT):
                raise InputError(f"{path}:1: not a trace; make one with `harr sim --trace FILE`")
            if not isinstance(record, dict):
                raise InputError(f"{path}:{number}: not a JSON object; remove it and all after it")
            if number == 1 and record.get("version") != VERSION:
                raise InputError(
                    f"{path}:1: trace version {record.get('version')} is not {VERSION}; "
                    "upgrade harr_ros"
                )
            yield number, record
    if number < 2:
        raise InputError(f"{path}: has no steps; make a trace with `harr sim --trace FILE`")


def check_trace(scenario: Scenario, path: str | Path, warmup: int = 0) -> Summary:
    """Replay a trace against every rule of the model, and return its figures."""
    checker, tally = Checker(scenario), Tally(warmup)
    records = read_trace(Path(path))
    next(records)
    released: set[str] = set()
    for number, record in records:
        try:
            cells = {robot: _cell(cell) for robot, cell in record["robots"].items()}
            events = record.get("events", [])
            checker.step(record["t"], cells, events)
            for event in (event for event in events if event["kind"] == "release"):
                if not isinstance(event.get("deadline", 0), int | float):
                    raise TypeError
                if (task := event["task"]) in released:
                    raise RuleViolation(f"step {record['t']}: task {task} is released twice")
                released.add(task)
            tally.count(record["t"], events, checker.state.parcels)
        except RuleViolation as error:
            raise RuleViolation(f"{path}:{number}: {error}") from None
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(
                f"{path}:{number}: not a step; it needs `t`, `robots` with a cell [x, y] each, "
                "and well-formed `events`"
            ) from None
    return tally.summary()


def _cell(value: list[int]) -> Cell:
    x, y = value
    if not (isinstance(x, int) and isinstance(y, int)):
        raise TypeError
    return x, y
