"""Where an order's positions lie, and whether the site can serve it."""

from functools import lru_cache, partial

from harr_ros.errors import SiteError
from harr_ros.model.coordinates import Coordinates, LaneCoordinates, coordinates_on
from harr_ros.model.horizon import Legs, least_horizon
from harr_ros.model.ranges import ranges_of
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell


def coordinates_of(scenario: Scenario) -> Coordinates:
    return _checker(scenario).coordinates


def check_task(scenario: Scenario, source: Cell, destination: Cell) -> None:
    """Raise InputError, with the reason, if no robots could ever carry out this task."""
    _checker(scenario).check(source, destination)


class TaskChecker:
    """Does the searches once, so that checking a task takes a few look-ups."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.coordinates = coordinates_on(scenario.floor, scenario.in_metres, dict(scenario.places))
        self.legs = Legs(scenario)
        self._parking = {cell for fleet in scenario.fleets.values() for cell in fleet.parking}
        self._owner = lru_cache(100_000)(self._find_owner)

    def check(self, source: Cell, destination: Cell) -> None:
        horizon = self._scenario.planner.horizon
        if not self.fits(source, destination, horizon):
            needed = least_horizon(partial(self.fits, source, destination), horizon)
            raise SiteError(
                f"a horizon of {self._scenario.show_steps(horizon)} is too short for "
                f"{self.show(source, destination)}; set planner.horizon to "
                f"{needed}{' s' * bool(self._scenario.vehicles)} or more",
                [source, destination],
            )
        self.check_range(source, destination)

    def show(self, source: Cell, destination: Cell) -> str:
        return "a task from " + " to ".join(map(self.coordinates.show, (source, destination)))

    def fits(self, source: Cell, destination: Cell, horizon: int) -> bool:
        """Tell whether a horizon is long enough for a task. Raise if none could be."""
        first, last = self._owner(source, "source"), self._owner(destination, "destination")
        if not self.legs.routing.connects(first, last):
            raise SiteError(
                f"no chain of stations joins {first} to {last}, as {self.show(source, destination)}"
                " needs; add a station that both fleets reach",
                [source, destination],
            )
        return self.legs.all_fit(first, source, last, horizon)

    def check_range(self, source: Cell, destination: Cell) -> None:
        """Raise if a full battery is too little for a task that the site could otherwise serve."""
        scenario = self._scenario
        if not scenario.batteries:
            return
        need, fleet = ranges_of(scenario).need(scenario.fleet_at(source), source, destination)
        if need > 1:
            raise SiteError(
                f"{self.show(source, destination)} takes {need:.0%} of a battery of {fleet}, from "
                "a charger and back with a reserve for waiting; raise the battery's 'range' or "
                "'standby', or move the chargers nearer",
                [source, destination],
            )

    def _find_owner(self, cell: Cell, role: str) -> str:
        try:
            self.coordinates.require_free(cell)
        except SiteError as error:
            raise SiteError(f"{role} {error}", error.cells) from None
        fleet = self._scenario.fleet_at(cell)
        on_lanes = isinstance(self.coordinates, LaneCoordinates)
        kind = "node" if on_lanes else "cell"
        if station := self._scenario.station_at.get(cell):
            problem = f"is the dock of {station.name}; choose a {kind} beside it"
        elif fleet is None and on_lanes:
            problem = "is on no lane where a robot can stop and come back; choose another node"
        elif fleet is None:
            problem = "is in no fleet's region; move it, or open a way to it"
        elif cell in self._scenario.fleets[fleet].chargers:
            problem = f"is a charger of {fleet}; choose another {kind}, or move the charger"
        elif cell in self._parking:
            problem = (
                f"is a parking {kind} of {fleet}; choose another {kind}, or move the parking "
                "(automatic parking keeps clear of 'places')"
            )
        elif not self._scenario.fleets[fleet].serves(cell):
            problem = f"is cut off by the parking of {fleet}; move the parking {kind} in its way"
        else:
            return fleet
        raise SiteError(f"{role} {self.coordinates.show(cell)} {problem}", [cell])


_checker = lru_cache(4)(TaskChecker)
