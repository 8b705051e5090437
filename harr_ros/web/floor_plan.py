"""What the views need to know of a site, taken from a trace's header.

Positions are cells, as in the messages: columns and rows on a grid, millimetres on lanes.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from harr_ros.execution.driving.grid_tracker import USUAL_RADIUS_IN_CELLS
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.lane_list import read_lanes
from harr_ros.model.lanes import Lane, Lanes, cell_of
from harr_ros.model.limits import MAX_CELLS, MAX_SIDE
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell, Point
from harr_ros.model.vehicle import Vehicle
from harr_ros.simulation.results.trace import IN_SECONDS, trace_header
from harr_ros.web.frame import Frame, as_number
from harr_ros.web.lane_marks import marks_along, symbol_size
from harr_ros.web.palette import fleet_colours

_USUAL_HORIZON = 300
_SAME_NODE = 10
"""Millimetres by which a position in a trace may miss its node."""


@dataclass(frozen=True)
class FleetPlan:
    name: str
    colour: str
    region: list[list[int]]
    """Inclusive rectangles x0, y0, x1, y1."""
    parking: list[Cell]
    sources: list[Cell]
    destinations: list[Cell]
    chargers: list[Cell]


@dataclass(frozen=True)
class StationPlan:
    name: str
    dock: Cell
    capacity: int
    """0 if the trace does not tell."""


@dataclass(frozen=True)
class LanePlan:
    points: list[Cell]
    fleet: int
    """The number of its fleet, or -1."""
    one_way: bool
    speed: float
    """The limit in m/s, or 0."""
    marks: list[tuple[int, int, float]]
    """Where its arrows and signs go, with their headings in the picture."""
    stops: list[Cell] = field(default_factory=list)
    """Where a robot can stand between its ends. A trace does not tell."""


@dataclass(frozen=True)
class FloorPlan:
    """It has lists rather than tables by name, since JavaScript reorders keys like `7`."""

    name: str
    policy: str
    horizon: int
    grid: list[str]
    places: list[tuple[str, Cell]]
    fleets: list[FleetPlan]
    robots: list[tuple[str, int]]
    """Each robot's name, and the number of its fleet."""
    stations: list[StationPlan]
    frame: Frame | None
    """Only for a run in metres and seconds."""
    written: Frame | None
    """The frame in which people read and write positions, unless they use cells."""
    radii: list[float]
    """Each robot's, in tiles. A run in steps has none."""
    lanes: list[LanePlan]
    nodes: list[tuple[str, Cell]]
    tile: tuple[float, float]
    """The picture is measured in tiles. This is one's size in cells, rightwards and downwards."""
    corner: Point = (0, 0)
    """The middle of the top left tile."""
    extent: tuple[float, float] = (1, 1)
    """The picture's width and height in tiles."""

    @classmethod
    def of(cls, header: dict[str, Any]) -> "FloorPlan":
        """Raise AttributeError, LookupError, TypeError or ValueError for a malformed header.

        Version 2 needs only `robots`, since other tools write it too.
        """
        in_seconds = header["version"] == IN_SECONDS
        site = header.get("site", {}) if in_seconds else header["site"]
        grid = _grid(site["grid"]) if "grid" in site or not in_seconds else []
        frame = None if not in_seconds else Frame.of_grid(header["frame"]) if grid else Frame()
        spec = Field(site.get("lanes"), "", ("site", "lanes"))
        lanes = read_lanes(spec) if spec.value and not grid else Lanes({}, [])
        radii = _radii(header, frame) if frame else []
        size = frame.cell_size if frame and grid else symbol_size(radii)
        nodes = list(lanes.cells.items())
        locate = locator(frame, nodes)
        fleets = site.get("fleets") or {name: {} for name in header["robots"].values()}
        colours = fleet_colours(fleets)
        plan = cls(
            name=str(site.get("name", "")),
            policy=str(site.get("policy", "")),
            horizon=as_count(site.get("horizon", _USUAL_HORIZON)),
            grid=grid,
            places=[(name, locate(at)) for name, at in site.get("places", {}).items()],
            fleets=[_fleet(name, colours[name], each, locate) for name, each in fleets.items()],
            robots=[(name, list(colours).index(fleet)) for name, fleet in header["robots"].items()],
            stations=[
                StationPlan(name, locate(station["dock"]), max(1, as_count(station["capacity"])))
                for name, station in site.get("stations", {}).items()
            ],
            frame=frame,
            written=frame,
            radii=[radius / size for radius in radii],
            lanes=_lanes(lanes, fleets.values(), size),
            nodes=nodes,
            tile=(1, 1) if grid else (1000 * size, -1000 * size),
        )
        return replace(plan, extent=(len(grid[0]), len(grid))) if grid else plan.around([])

    @classmethod
    def of_site(cls, scenario: Scenario) -> "FloorPlan":
        """Return the plan of a running site, with what it takes to command it."""
        header, floor = trace_header(scenario), scenario.floor
        plan = cls.of(header)
        if not isinstance(floor, Lanes):
            metres = Frame.of_grid(header["frame"])
            return replace(plan, written=metres if scenario.in_metres else None)
        stops: dict[Lane, list[Cell]] = defaultdict(list)
        for move, lane in floor.pieces:
            if move.end not in floor.names:
                stops[lane].append(move.end)
        pairs = zip(plan.lanes, floor.lanes, strict=True)
        return replace(plan, lanes=[replace(drawn, stops=stops[lane]) for drawn, lane in pairs])

    def around(self, points: Iterable[Point]) -> "FloorPlan":
        """Return a plan without a grid, whose picture holds its lanes and these points too."""
        held = [*points, *(point for lane in self.lanes for point in lane.points)] or [(0, 0)]
        (left, right), (bottom, top) = ((min(axis), max(axis)) for axis in zip(*held, strict=True))
        side = self.tile[0]
        extent = (right - left) / side + 2, (top - bottom) / side + 2
        return replace(self, corner=(left - side / 2, top + side / 2), extent=extent)

    def in_tiles(self, cell: Point) -> Point:
        return (cell[0] - self.corner[0]) / self.tile[0], (cell[1] - self.corner[1]) / self.tile[1]


def locator(frame: Frame | None, nodes: list[tuple[str, Cell]]) -> Callable[[Any], Cell]:
    """Return what turns a position, as a trace has it, into its cell."""
    if frame is None:
        return as_cell
    cells = {cell for _, cell in nodes}

    @lru_cache(10_000)
    def locate(x: float, y: float) -> Cell:
        column, row = frame.locate(as_number(x), as_number(y))
        if (cell := (round(column), round(row))) in cells:
            return cell
        return next((node for node in cells if math.dist(node, cell) <= _SAME_NODE), cell)

    return lambda position: locate(*position)


def _grid(rows: Any) -> list[str]:
    grid = list(map(str, rows))
    (width,) = set(map(len, grid))
    if not 0 < width * len(grid) <= MAX_CELLS:
        raise ValueError
    return grid


def _radii(header: dict[str, Any], frame: Frame) -> list[float]:
    site = header.get("site", {})
    usual = USUAL_RADIUS_IN_CELLS * frame.cell_size if "grid" in site else Vehicle.radius
    vehicles = (site.get("vehicles", {}).get(robot, {}) for robot in header["robots"])
    return [as_number(vehicle.get("radius", usual), 1e-5) for vehicle in vehicles]


def _fleet(name: str, colour: str, fleet: Any, locate: Callable[[Any], Cell]) -> FleetPlan:
    region = [[*as_cell(box[:2]), *as_cell(box[2:])] for box in fleet.get("region", [])]
    keys = "parking", "sources", "destinations", "chargers"
    cells = (list(map(locate, fleet.get(key, []))) for key in keys)
    return FleetPlan(str(name), colour, region, *cells)


def _lanes(lanes: Lanes, fleets: Iterable[Any], size: float) -> list[LanePlan]:
    owners = {lane: n for n, fleet in enumerate(fleets) for lane in fleet.get("lanes", [])}
    return [
        LanePlan(
            list(map(cell_of, line)),
            owners.get(number, -1),
            lane.one_way,
            lane.speed if lane.speed < math.inf else 0,
            [(*cell_of((x, y)), round(-yaw, 3)) for x, y, yaw in marks_along(line, size)],
        )
        for number, lane in enumerate(lanes.lanes)
        for line in [lanes.line(lane)]
    ]


def as_cell(value: Any) -> Cell:
    x, y = map(as_count, value)
    if max(x, y) >= MAX_SIDE:
        raise ValueError
    return x, y


def as_count(value: object) -> int:
    if not (isinstance(value, int) and value >= 0):
        raise ValueError
    return value
