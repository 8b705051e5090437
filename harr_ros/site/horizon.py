"""How far ahead docks must be bookable for a site's legs to fit."""

from collections.abc import Iterable
from functools import lru_cache

from harr_ros.site.flood import Floor, Steps, diameter, holds, steps_from
from harr_ros.site.grid import Cell, neighbours
from harr_ros.site.routing import Routing
from harr_ros.site.scenario import Fleet, Scenario


def floor_of(fleet: Fleet) -> Floor:
    """Return a fleet's floor within its bounding box; `local` gives the cells on it."""
    lattice = fleet.region.lattice
    return lattice.unpack(fleet.region.floor).reshape(lattice.height, lattice.stride)


def local(fleet: Fleet, cell: Cell) -> Cell:
    return cell[0] - fleet.region.lattice.left, cell[1] - fleet.region.lattice.top


def default_horizon(fleets: Iterable[Fleet], handling_time: int) -> int:
    """Leave room to fetch a payload from afar, bring it to a far dock, and queue there."""
    return max(60, 3 * max(diameter(floor_of(fleet)) for fleet in fleets) + 2 * handling_time)


class Legs:
    """The steps from leaving the nearest parking cell to the end of a leg's last dock operation."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.routing = Routing(scenario)
        self._from_parking = lru_cache(None)(self._search_from_parking)
        self.horizon_for = lru_cache(100_000)(self._horizon_for)

    def shortest(self) -> int:
        """Return the least horizon in which any payload can cross any station."""
        scenario = self._scenario
        handling = scenario.load_time + scenario.unload_time
        crossings = (
            max(self._approach(giver, station.dock) + handling, pull + scenario.load_time)
            for station in scenario.stations.values()
            for taker in station.fleets
            for pull in [self._approach(taker, station.dock)]
            for giver in station.fleets
            if giver != taker
        )
        return min(crossings, default=0)

    def _horizon_for(self, fleet: str, pickup: Cell, goal: str) -> int:
        """Return the least horizon that takes a payload from `pickup` into the fleet `goal`."""
        scenario = self._scenario
        if fleet == goal and pickup not in scenario.station_at:
            return 0
        loaded = self._approach(fleet, pickup) + scenario.load_time
        if fleet == goal:
            return loaded
        region = scenario.fleets[fleet].region
        return min(
            max(
                loaded + region.distance(pickup, station.dock) + scenario.unload_time,
                self.horizon_for(onward, station.dock, goal),
            )
            for station, onward in self.routing.handovers(fleet, goal)
        )

    def _approach(self, name: str, cell: Cell) -> int:
        x, y = local(self._scenario.fleets[name], cell)
        return int(self._from_parking(name)[y, x])

    def _search_from_parking(self, name: str) -> Steps:
        fleet = self._scenario.fleets[name]
        floor = floor_of(fleet)
        steps = steps_from([local(fleet, cell) for cell in fleet.parking], floor)
        for dock in fleet.region.docks:
            x, y = local(fleet, dock)
            beside = [(a, b) for a, b in neighbours((x, y)) if holds(floor, (a, b))]
            steps[y, x] = 1 + min(steps[b, a] for a, b in beside)
        return steps
