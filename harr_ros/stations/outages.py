"""What is closed or blocked, and which cells and stations that puts out of reach."""

from collections.abc import Collection
from dataclasses import dataclass, field

from harr_ros.model.routing import Routing
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell, VertexSet


@dataclass(slots=True)
class Closures:
    """What the operator has taken out of service."""

    paused: bool = False
    stations: list[str] = field(default_factory=list)
    robots: list[str] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    to_charge: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)


class Reach:
    """What can still be served without some cells, stations, robots and whole fleets."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        cells: Collection[Cell] = (),
        stations: Collection[str] = (),
        robots: Collection[str] = (),
        fleets: Collection[str] = (),
    ) -> None:
        self._scenario, self._whole = scenario, not (cells or stations or robots or fleets)
        self._reached: dict[str, VertexSet] = {}
        for name, fleet in scenario.fleets.items():
            roadmap = fleet.roadmap
            unblocked = roadmap.around(roadmap.drivable) - roadmap.vertices(cells)
            self._reached[name] = roadmap.reachable(roadmap.vertices(fleet.parking), unblocked)
        self.shut: set[str] = set()
        """The stations that no robot can use."""
        self.dead_ends: set[str] = set()
        """These, and those at which a payload might never be fetched."""
        for name, station in scenario.stations.items():
            reached = [self.reaches(fleet, station.dock) for fleet in station.fleets]
            if name in stations or not any(reached):
                self.shut.add(name)
            if name in stations or not all(reached):
                self.dead_ends.add(name)
        idle = {name for name, fleet in scenario.fleets.items() if fleet.robots.keys() <= {*robots}}
        idle.update(fleets)
        unserved = {name for name, station in scenario.stations.items() if idle & {*station.fleets}}
        self._routing = Routing(scenario, self.dead_ends | unserved)

    def reaches(self, fleet: str, cell: Cell) -> bool:
        roadmap = self._scenario.fleets[fleet].roadmap
        return cell in roadmap and roadmap.vertex(cell) in self._reached[fleet]

    def connects(self, source: Cell, destination: Cell) -> bool:
        """Say whether a task could go all the way: one that could not would only fill a buffer."""
        if self._whole:
            return True
        first, goal = (self._scenario.fleet_at(cell) or "" for cell in (source, destination))
        return (
            self._routing.connects(first, goal)
            and self.reaches(first, source)
            and self.reaches(goal, destination)
        )
