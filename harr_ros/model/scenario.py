"""A validated scenario, in cells, with every default and random draw resolved."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Literal

from harr_ros.model.battery import Battery
from harr_ros.model.grid import Grid
from harr_ros.model.lanes import Lanes
from harr_ros.model.roadmap import Roadmap
from harr_ros.model.units import Cell, Point, VertexSet
from harr_ros.model.vehicle import Vehicle

NO_DEADLINE = -1
_ON_CHARGER = 0.15  # Metres

Handling = Literal["load", "unload"]
Floor = Grid | Lanes


@dataclass(frozen=True, slots=True)
class Task:
    id: str
    release: int
    source: Cell
    destination: Cell
    priority: int = 0
    deadline: int = NO_DEADLINE


@dataclass(frozen=True, eq=False)
class Fleet:
    name: str
    robots: Mapping[str, Cell]
    """Each robot's name and start cell."""
    parking: tuple[Cell, ...]
    roadmap: Roadmap
    aisles: VertexSet
    """The vertices that stay in reach when a robot stands on every parking cell."""
    sources: tuple[Cell, ...] = ()
    destinations: tuple[Cell, ...] = ()
    vehicles: Mapping[str, Vehicle] = field(default_factory=dict)
    """Each robot's vehicle. A site in the paper's steps has none."""
    chargers: tuple[Cell, ...] = ()
    """Robots may stand on all of these and on all parking, and cut no route. Some may be both."""

    def serves(self, cell: Cell) -> bool:
        return cell in self.roadmap and self.roadmap.vertex(cell) in self.aisles


@dataclass(frozen=True)
class Station:
    name: str
    dock: Cell
    capacity: int
    fleets: tuple[str, ...]
    """The fleets that reach the dock."""


@dataclass(frozen=True)
class PlannerSettings:
    policy: str
    horizon: int
    """W: how many steps ahead a dock can be booked."""
    max_tasks: int = 20
    """M_max: tasks that one request of a paper policy considers."""
    max_docks: int = 8
    """k_max: docks considered for each task."""


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    """The file it came from, for messages."""
    floor: Floor
    fleets: Mapping[str, Fleet]
    stations: Mapping[str, Station]
    planner: PlannerSettings
    load_time: float = 2
    unload_time: float = 2
    places: tuple[tuple[str, Cell], ...] = ()
    in_metres: bool = False
    """Whether the user writes positions in metres rather than cells."""
    rate: float = 0.0
    """Poisson arrivals per step."""
    tasks: tuple[Task, ...] = ()
    """From a task file, in order of release."""
    seed: int = 0
    fleet_times: Mapping[str, Mapping[Handling, float]] = field(default_factory=dict)
    station_times: Mapping[str, Mapping[Handling, float]] = field(default_factory=dict)
    """The load and unload times of the fleets and the stations that have their own."""

    @property
    def grid(self) -> Grid:
        """The floor of a site that is known to have no lanes."""
        assert isinstance(self.floor, Grid)
        return self.floor

    @cached_property
    def vehicles(self) -> dict[str, Vehicle]:
        """Each robot's vehicle. With any, the site is in metres and a step is a second."""
        return {r: v for fleet in self.fleets.values() for r, v in fleet.vehicles.items()}

    @cached_property
    def batteries(self) -> dict[str, Battery]:
        return {robot: each.battery for robot, each in self.vehicles.items() if each.battery}

    def is_on_charger(self, robot: str, point: Point) -> bool:
        chargers = self.fleets[self.fleet_of[robot]].chargers
        return any(math.dist(self.floor.centre(cell), point) <= _ON_CHARGER for cell in chargers)

    @cached_property
    def fleet_of(self) -> dict[str, str]:
        return {robot: name for name, fleet in self.fleets.items() for robot in fleet.robots}

    def handling_time(self, kind: Handling, fleet: str, station: str = "") -> float:
        """Return the steps that a fleet's load or unload takes, at a station or anywhere else."""
        time = self.load_time if kind == "load" else self.unload_time
        time = self.fleet_times.get(fleet, {}).get(kind, time)
        return self.station_times.get(station, {}).get(kind, time)

    @cached_property
    def duration(self) -> Callable[[Handling, str, str], int]:
        """Returns `handling_time` in whole steps, as it is planned and booked."""
        return lru_cache(1024)(lambda *what: math.ceil(self.handling_time(*what)))

    def duration_at(self, kind: Handling, fleet: str, cell: Cell) -> int:
        station = self.station_at.get(cell)
        return self.duration(kind, fleet, station.name if station else "")

    @cached_property
    def changeovers(self) -> dict[str, int]:
        """For each station, the steps from the end of one robot's operation to the next one's."""
        times = {
            name: [sum(self.fleets[fleet].roadmap.changeover(each.dock)) for fleet in each.fleets]
            for name, each in self.stations.items()
        }
        return {name: max(2, round(sum(each) / len(each))) for name, each in times.items()}

    def show_steps(self, steps: float) -> str:
        return f"{steps:.0f} {'s' if self.vehicles else 'steps'}"

    @cached_property
    def fleet_at(self) -> Callable[[Cell], str | None]:
        """Returns the fleet whose region holds a cell. Docks belong to no single fleet."""
        return lru_cache(100_000)(self._fleet_at)

    def _fleet_at(self, cell: Cell) -> str | None:
        if cell in self.station_at:
            return None
        return next((name for name, fleet in self.fleets.items() if cell in fleet.roadmap), None)

    @cached_property
    def station_at(self) -> dict[Cell, Station]:
        return {station.dock: station for station in self.stations.values()}

    @property
    def sources(self) -> list[Cell]:
        return [cell for fleet in self.fleets.values() for cell in fleet.sources]

    @property
    def destinations(self) -> list[Cell]:
        return [cell for fleet in self.fleets.values() for cell in fleet.destinations]
