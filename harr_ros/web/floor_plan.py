"""What the views need to know of a site, taken from a trace's header."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from harr_ros.model.limits import MAX_CELLS, MAX_SIDE
from harr_ros.model.polyline import Polyline, between, heading, length
from harr_ros.model.units import Cell
from harr_ros.web.palette import fleet_colours


@dataclass(frozen=True)
class FleetPlan:
    name: str
    colour: str
    region: list[list[int]]
    """Inclusive rectangles x0, y0, x1, y1."""
    parking: list[Cell]
    sources: list[Cell]
    destinations: list[Cell]


@dataclass(frozen=True)
class StationPlan:
    name: str
    dock: Cell
    capacity: int


@dataclass(frozen=True)
class FloorPlan:
    """It has lists rather than tables by name, since JavaScript reorders keys like `7`."""

    name: str
    policy: str
    horizon: int
    load_time: int
    unload_time: int
    grid: list[str]
    places: list[tuple[str, Cell]]
    fleets: list[FleetPlan]
    robots: list[tuple[str, int]]
    """Each robot's name, and the number of its fleet."""
    stations: list[StationPlan]

    @classmethod
    def of(cls, header: dict[str, Any]) -> "FloorPlan":
        """Raise AttributeError, LookupError, TypeError or ValueError for a malformed header."""
        site = header["site"]
        grid, colours = list(map(str, site["grid"])), fleet_colours(site["fleets"])
        (width,) = set(map(len, grid))
        if not 0 < width * len(grid) <= MAX_CELLS:
            raise ValueError
        fleets = [
            FleetPlan(
                name,
                colours[name],
                [[*as_cell(box[:2]), *as_cell(box[2:])] for box in fleet["region"]],
                *(list(map(as_cell, fleet[key])) for key in ("parking", "sources", "destinations")),
            )
            for name, fleet in site["fleets"].items()
        ]
        return cls(
            name=str(site["name"]),
            policy=str(site["policy"]),
            horizon=as_count(site["horizon"]),
            load_time=as_count(site["load_time"]),
            unload_time=as_count(site["unload_time"]),
            grid=grid,
            places=[(name, as_cell(cell)) for name, cell in site["places"].items()],
            fleets=fleets,
            robots=[(name, list(colours).index(fleet)) for name, fleet in header["robots"].items()],
            stations=[
                StationPlan(name, as_cell(station["dock"]), max(1, as_count(station["capacity"])))
                for name, station in site["stations"].items()
            ],
        )


def symbol_size(radii: Iterable[float]) -> float:
    """Return the metres that stand in for a cell on lanes, to size the symbols by."""
    return 2.5 * min(radii, default=0.3)


def arrows(line: Polyline, spacing: float) -> Iterator[tuple[float, float, float]]:
    """Yield x, y and heading of marks that are spread evenly along a line: at least one."""
    gap = length(line) / min(max(1, round(length(line) / spacing)), 100)
    along = gap / 2
    for start, end in pairwise(line):
        span = math.dist(start, end)
        while along < span:
            yield *between(start, end, along / span), heading(start, end)
            along += gap
        along -= span


def as_cell(value: Any) -> Cell:
    x, y = map(as_count, value)
    if max(x, y) >= MAX_SIDE:
        raise ValueError
    return x, y


def as_count(value: object) -> int:
    if not (isinstance(value, int) and value >= 0):
        raise ValueError
    return value
