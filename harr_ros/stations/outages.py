"""What is closed or blocked, and which cells and stations that puts out of reach."""

from dataclasses import dataclass, field

from harr_ros.site.grid import Cell
from harr_ros.site.scenario import Scenario


@dataclass(slots=True)
class Closures:
    """What the operator has taken out of service."""

    paused: bool = False
    stations: list[str] = field(default_factory=list)
    robots: list[str] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)


class Reach:
    """Where each fleet can still drive, given the cells that are closed or under stuck robots."""

    def __init__(self, scenario: Scenario, blocked: frozenset[Cell]) -> None:
        self._scenario, self.blocked = scenario, blocked
        self._reached: dict[str, int] = {}
        for name, fleet in scenario.fleets.items() if blocked else ():
            lattice = fleet.region.lattice
            passable = fleet.region.floor & ~lattice.mask(blocked)
            floor = lattice.flood(lattice.mask(fleet.parking) & passable, passable)
            self._reached[name] = lattice.spread(floor) & ~lattice.mask(blocked)

    def reaches(self, fleet: str, cell: Cell) -> bool:
        if not self.blocked:
            return True
        index = self._scenario.fleets[fleet].region.lattice.index(cell)
        return bool(self._reached[fleet] >> index & 1)
