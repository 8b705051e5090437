"""Writes and reads traces: a header, then one JSON line for each step or moment."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from harr_ros.errors import InputError
from harr_ros.execution.driving.geometry import Pose
from harr_ros.model.lanes import Lanes
from harr_ros.model.scenario import Fleet, Floor, Scenario
from harr_ros.model.units import Cell, Point
from harr_ros.simulation.results.payloads import Event

FORMAT = "harr-trace"
IN_STEPS, IN_SECONDS = 1, 2
"""The versions: cells at each step, and poses in metres at times in seconds."""
_MAX_LINE = 100_000_000


def trace_header(scenario: Scenario, recorded: bool = False) -> dict[str, Any]:
    """Return a trace's first line, which has all it takes to draw the site.

    In version 2 its positions are metres, except for the cells of a grid and of its regions.
    """
    floor, in_metres = scenario.floor, bool(scenario.vehicles or recorded)

    def at(cell: Cell) -> Cell | Point:
        return position(floor, cell) if in_metres else cell

    site: dict[str, Any] = {
        "name": Path(scenario.name).stem,
        "policy": scenario.planner.policy,
        "horizon": scenario.planner.horizon,
        "seed": scenario.seed,
        "load_time": scenario.load_time,
        "unload_time": scenario.unload_time,
    }
    version = IN_SECONDS if in_metres else IN_STEPS
    header = {"format": FORMAT, "version": version, "robots": scenario.fleet_of}
    if isinstance(floor, Lanes):
        site["lanes"] = floor.as_document()
    else:
        header["frame"] = {
            "origin": floor.origin,
            "cell_size": floor.cell_size,
            "height": floor.height,
        }
        site["grid"] = ["".join("@."[free] for free in row) for row in floor.free.tolist()]
    site["places"] = {name: at(cell) for name, cell in scenario.places}
    site["fleets"] = {
        name: _territory(floor, fleet)
        | {
            key: list(map(at, getattr(fleet, key)))
            for key in ("parking", "sources", "destinations", *["chargers"] * bool(fleet.chargers))
        }
        for name, fleet in scenario.fleets.items()
    }
    site["stations"] = {
        name: {"dock": at(station.dock), "capacity": station.capacity}
        for name, station in scenario.stations.items()
    }
    if scenario.vehicles:
        site["vehicles"] = {robot: v.as_document() for robot, v in scenario.vehicles.items()}
        site["fleet_times"], site["station_times"] = scenario.fleet_times, scenario.station_times
    return header | ({"recorded": True} if recorded else {}) | {"site": site}


def position(floor: Floor, cell: Cell) -> Point:
    x, y = floor.centre(cell)
    return round(x, 4), round(y, 4)


def motion_line(
    floor: Floor,
    time: float,
    poses: Mapping[str, Pose],
    events: list[Event],
    charges: Mapping[str, float],
) -> dict[str, Any]:
    """Return a line of version 2. The positions in `events` are cells."""
    ends = ("source", "destination")
    return {
        "time": time,
        "poses": {robot: [round(value, 4) for value in pose] for robot, pose in poses.items()},
        "events": [e | {end: position(floor, e[end]) for end in ends if end in e} for e in events],
    } | ({"charge": charges} if charges else {})


def _territory(floor: Floor, fleet: Fleet) -> dict[str, Any]:
    """Return a fleet's cells, or the numbers of its lanes."""
    if not isinstance(floor, Lanes):
        return {"region": _row_runs(fleet.roadmap.cells())}
    inner = set(fleet.roadmap.cells()).difference(fleet.roadmap.docks)
    ends = ((floor.cells[lane.start], floor.cells[lane.end]) for lane in floor.lanes)
    return {"lanes": [number for number, cells in enumerate(ends) if not inner.isdisjoint(cells)]}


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

    def __init__(
        self,
        path: Path,
        scenario: Scenario,
        resume_at: int = 0,
        step: float = 0,
        recorded: bool = False,
    ) -> None:
        """An interrupted run's trace goes on with `step`, at the length `resume_at`.

        A `recorded` run is one of physical robots.
        """
        header = trace_header(scenario, recorded)
        opening = {"t": int(step)} if header["version"] == IN_STEPS else {"time": float(step)}
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as existing:
                if FORMAT.encode() not in existing.read(40):
                    raise InputError(f"{path}: exists and is not a trace; choose another file")
        if resume_at and not (path.is_file() and _begins_line(path, resume_at, opening)):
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
            self._write(header)

    def write(self, line: dict[str, Any]) -> int:
        """Add a line, and return the file's length."""
        self._write(line)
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


def _begins_line(path: Path, offset: int, opening: object) -> bool:
    """Say whether a line ends at an offset, with nothing after it or a line that opens so."""
    expected = f"\n{json.dumps(opening)[:-1]},".encode()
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
            if number == 1 and record.get("version") not in (IN_STEPS, IN_SECONDS):
                raise InputError(
                    f"{path}:1: trace version {record.get('version')} is not 1 or 2; "
                    "upgrade harr_ros"
                )
            yield number, record
    if number < 2:
        raise InputError(f"{path}: has no steps; make a trace with `harr sim --trace FILE`")
