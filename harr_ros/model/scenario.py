"""A validated scenario, in cells, with every default and random draw resolved."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

from harr_ros.model.grid import Grid
from harr_ros.model.roadmap import Roadmap
from harr_ros.model.units import Cell, VertexSet

NO_DEADLINE = -1

Handling = Literal["load", "unload"]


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
    grid: Grid
    fleets: Mapping[str, Fleet]
    stations: Mapping[str, Station]
    planner: PlannerSettings
    load_time: int = 2
    unload_time: int = 2
    places: tuple[tuple[str, Cell], ...] = ()
    in_metres: bool = False
    """Whether the user writes positions in metres rather than cells."""
    rate: float = 0.0
    """Poisson arrivals per step."""
    tasks: tuple[Task, ...] = ()
    """From a task file, in order of release."""
    seed: int = 0

    def duration(self, kind: Handling) -> int:
        return self.load_time if kind == "load" else self.unload_time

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
