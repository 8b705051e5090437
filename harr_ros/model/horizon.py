"""How far ahead docks must be bookable for a site's legs to fit."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from functools import lru_cache

from harr_ros.model.roadmap import Distances
from harr_ros.model.routing import Routing
from harr_ros.model.scenario import Fleet, Scenario
from harr_ros.model.units import UNREACHABLE, Cell
from harr_ros.model.vehicle import ablest


def default_horizon(fleets: Iterable[Fleet], handling_time: float) -> int:
    """Leave room to fetch a payload from afar, bring it to a far dock, and queue there."""
    driving = (
        max(3 * fleet.roadmap.diameter(), _longest_leg(fleet))
        * max(map(fleet.roadmap.slowness, fleet.robots))
        for fleet in fleets
    )
    return max(60, math.ceil(max(driving) + 2 * handling_time))


def _longest_leg(fleet: Fleet) -> float:
    """Return a time in which a vehicle gets from parking to anywhere, and on to any dock.

    The diameter is only an estimate, which one-way lanes can mislead. Any leg can go by way of
    one parking cell, at the price of one stop and one turn.
    """
    if not fleet.vehicles:
        return 0
    roadmap, hub, quickest = fleet.roadmap, fleet.parking[0], ablest(fleet.vehicles.values())
    out, back = (
        int(seconds[seconds < UNREACHABLE].max())
        for seconds in (roadmap.distances_from(hub), roadmap.distances_to(hub))
    )
    return 2 * out + back + math.pi / quickest.turn_rate + 3  # Each time is rounded.


def least_horizon(suffices: Callable[[int], bool], too_short: int) -> int:
    """Return the first horizon that suffices. Some horizon must."""
    enough = 2 * too_short
    while not suffices(enough):
        enough *= 2
    return bisect_left(range(enough), True, too_short, key=suffices)


class Legs:
    """A leg fits if a robot from the nearest parking ends its last dock operation in time."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.routing = Routing(scenario)
        self._from_parking = lru_cache(None)(self._search_from_parking)
        self._to_handover = lru_cache(len(scenario.fleets) ** 2)(self._search_to_handover)

    def any_fits(self, horizon: int) -> bool:
        """Tell whether some payload could cross some station, if the site has any."""
        scenario = self._scenario
        for station in scenario.stations.values():
            loads = sorted((self._loaded(name, station.dock), name) for name in station.fleets)
            (first, fleet), (second, _) = loads[:2]
            if max(first + scenario.duration("unload", fleet, station.name), second) <= horizon:
                return True
        return not scenario.stations

    def all_fit(self, fleet: str, pickup: Cell, goal: str, horizon: int) -> bool:
        """Tell whether legs that fit can take a payload from `pickup` into the fleet `goal`."""
        if fleet == goal:
            return pickup not in self._scenario.station_at or self._loaded(fleet, pickup) <= horizon
        onward = self._look_up(self._to_handover(fleet, goal, horizon), fleet, pickup)
        unload = min(
            (
                self._scenario.duration("unload", fleet, station.name)
                for station, _ in self.routing.handovers(fleet, goal)
            ),
            default=0,
        )
        return self._loaded(fleet, pickup) + onward + unload <= horizon

    def _loaded(self, fleet: str, cell: Cell) -> float:
        load = self._scenario.duration_at("load", fleet, cell)
        return self._look_up(self._from_parking(fleet), fleet, cell) + load

    def _look_up(self, steps: Distances, fleet: str, cell: Cell) -> float:
        count = int(steps[self._scenario.fleets[fleet].roadmap.vertex(cell)])
        return count if count < UNREACHABLE else math.inf

    def _search_from_parking(self, name: str) -> Distances:
        fleet = self._scenario.fleets[name]
        return fleet.roadmap.distances_from(*fleet.parking)

    def _search_to_handover(self, name: str, goal: str, horizon: int) -> Distances:
        ways = self.routing.handovers(name, goal)
        docks = {
            station.dock
            for station, onward in ways
            if self.all_fit(onward, station.dock, goal, horizon)
        }
        return self._scenario.fleets[name].roadmap.distances_to(*sorted(docks))
