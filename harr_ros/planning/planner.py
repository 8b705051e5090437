"""One fleet's planner: the steps that every policy is made of."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple
from uuid import uuid4

from harr_ros.planning.search import Path, Stop, find_path
from harr_ros.planning.token import Route, Token
from harr_ros.site.grid import Cell
from harr_ros.site.routing import Routing
from harr_ros.site.scenario import Handling, Scenario
from harr_ros.stations.protocol import FleetView, Offer, Operation, Stations, StationState
from harr_ros.stations.rules import FOREVER, Rules, Window


class Target(NamedTuple):
    """Where a leg sets its payload down."""

    cell: Cell
    station: str = ""
    onward: str = ""
    remaining: int = 0
    """The least steps that the other fleets then need."""


class Leg(NamedTuple):
    offer: Offer
    target: Target


class Planner:
    def __init__(
        self, scenario: Scenario, fleet: str, stations: Stations, token: Token, rules: Rules
    ) -> None:
        self.scenario, self.fleet = scenario, scenario.fleets[fleet]
        self.region, self.token, self.rules = self.fleet.region, token, rules
        self._manager = stations
        self._whole_floor = token.lattice.mask(set(self.region.cells()) - set(self.region.docks))
        self._all_parking = token.lattice.mask(self.fleet.parking)
        self.floor, self.parking = self._whole_floor, self._all_parking
        self.blocked: frozenset[Cell] = frozenset()
        self.stuck: set[str] = set()
        self.view = FleetView()
        self.stations: dict[str, StationState] = {}
        self._unusable: list[str] = []
        self._routing = Routing(scenario)
        self._targets: dict[Cell, list[Target]] = {}
        self._windows: dict[str, dict[str | None, list[Window]]] = {}
        # Handlers skip an id that they have seen, so no later start may use one of these again.
        self._ids = (f"{start}.{n}" for start in [uuid4().hex[:16]] for n in count())

    @property
    def now(self) -> int:
        return self.token.now

    def routes(self) -> Iterator[Route]:
        """Yield the routes of the robots that can be planned for."""
        for robot in self.fleet.robots:
            if self.can_move(route := self.token.routes[robot]):
                yield route

    def can_move(self, route: Route) -> bool:
        """Say whether a route may be changed from the step at which its robot is free."""
        return route.robot not in self.stuck and "void" not in [o.stage for o in route.operations]

    def learn(self, view: FleetView, blocked: frozenset[Cell]) -> None:
        """Take in the manager's latest word, and the cells to keep out of."""
        self.view, self._windows = view, {}
        self.stations = {station.name: station for station in view.stations}
        unusable = [station.name for station in view.stations if not station.takes_unloads]
        if unusable != self._unusable:
            self._unusable, self._routing = unusable, Routing(self.scenario, unusable)
            self._targets.clear()
        if blocked != self.blocked:
            self.blocked, open_cells = blocked, ~self.token.lattice.mask(blocked)
            self.floor = self._whole_floor & open_cells
            self.parking = self._all_parking & open_cells

    def origin(self, route: Route) -> tuple[int, Cell]:
        """Return when and where a robot can begin its next leg."""
        step = route.free_at(self.now)
        return step, self.token.lattice.cell(route.at(step))

    def is_parked(self, route: Route) -> bool:
        """Say whether a route ends on a parking cell, where it is in nobody's way."""
        return bool(self.parking >> route.cells[-1] & 1)

    def targets(self, offer: Offer) -> list[Target]:
        """Return the places to which this fleet may take a payload."""
        if offer.destination not in self._targets:
            if len(self._targets) > 10_000:
                self._targets.clear()
            self._targets[offer.destination] = self._find_targets(offer.destination)
        targets = self._targets[offer.destination]
        if offer.station or self.blocked:
            return [t for t in targets if t.cell not in self.blocked and t.cell != offer.cell]
        return targets

    def _find_targets(self, destination: Cell) -> list[Target]:
        goal = self.scenario.fleet_at(destination)
        if goal == self.fleet.name:
            return [Target(destination)]
        remaining = self._routing.remaining
        return [
            Target(station.dock, station.name, onward, remaining(onward, station.dock, destination))
            for station, onward in self._routing.handovers(self.fleet.name, goal)
        ]

    def windows(self, station: str, kind: Handling, task: str) -> list[Window]:
        """Return the steps at which an operation may begin."""
        if station:
            known, key = self._windows.setdefault(station, {}), task if kind == "load" else None
            if key not in known:
                known[key] = self.rules.entries(self.stations[station], kind, task, self.now)
            return known[key]
        # The present step has already been recorded, so nothing more can take effect in it.
        return [(self.now + (self.scenario.duration(kind) == 0), FOREVER)]

    def has_room(self, target: Target) -> bool:
        """Say whether any payload at all could be set down at a target."""
        return bool(self.windows(target.station, "unload", ""))

    def stops(self, route: Route, leg: Leg) -> list[Stop] | None:
        """Return a leg's stops, or None if the station rules or the distances rule it out."""
        offer, target = leg
        step, cell = self.origin(route)
        places: list[tuple[Handling, Cell, str]] = [("unload", target.cell, target.station)]
        if not offer.carrier:
            places.insert(0, ("load", offer.cell, offer.station))
        stops = []
        for kind, place, station in places:
            step += self.region.distance(cell, place)
            windows = [w for w in self.windows(station, kind, offer.task) if w[1] >= step]
            if not windows or place in self.blocked:
                return None
            duration = self.scenario.duration(kind)
            stops.append(Stop(self.token.lattice.index(place), duration, windows))
            step, cell = max(step, windows[0][0]) + duration, place
        return stops

    def try_leg(self, route: Route, leg: Leg) -> bool:
        """Search for a leg that ends in parking and, if the manager accepts it, commit it."""
        stops = self.stops(route, leg)
        if not stops:
            return False
        step = route.free_at(self.now)
        self.token.lift(route, step)
        try:
            path = self.search(route, step, stops, self.parking)
            if not path or not self.reserve(operations := self.operations(route, leg, path.starts)):
                return False
            route = extended(route, step, path.cells, operations)
            return True
        finally:
            self.token.lay(route, step)

    def send(self, route: Route, rests: int) -> bool:
        """Have a robot come to rest on the nearest free one of some cells, after its legs."""
        step = route.free_at(self.now)
        self.token.lift(route, step)
        path = self.search(route, step, [], rests)
        self.token.lay(extended(route, step, path.cells) if path else route, step)
        return path is not None

    def search(self, route: Route, step: int, stops: list[Stop], rests: int) -> Path | None:
        """Find a way on from a step for a lifted route, clear of all the others."""
        if not rests:
            return None
        return find_path(self.token.table, self.floor, route.at(step), step, stops, rests)

    def reserve(self, operations: list[Operation]) -> bool:
        """Book a leg with the manager, and say whether it is accepted."""
        if not self._manager.reserve(operations).accepted:
            return False
        for operation in operations:
            if operation.station:
                self._windows.pop(operation.station, None)
                bookings = self.stations[operation.station].bookings
                bookings.insert(sum(b.start <= operation.start for b in bookings), operation)
        return True

    def operations(self, route: Route, leg: Leg, starts: list[int]) -> list[Operation]:
        """Return a leg's load and unload, beginning at the given steps."""
        offer, target = leg
        loads = [] if offer.carrier else [self.operation(route, offer, starts[0])]
        return [*loads, self.operation(route, offer, starts[-1], target)]

    def operation(
        self, route: Route, offer: Offer, start: int, target: Target | None = None
    ) -> Operation:
        """Return the load of a payload or, with a target, its unload."""
        kind: Handling = "unload" if target else "load"
        cell, station, onward, _ = target or Target(offer.cell, offer.station)
        name, end = f"{route.robot}/{next(self._ids)}/{kind}", start + self.scenario.duration(kind)
        return Operation(name, offer.task, route.robot, kind, cell, start, end, station, onward)


def extended(
    route: Route, step: int, cells: list[int], operations: Iterable[Operation] = ()
) -> Route:
    """Return a route that follows `cells` from a step on."""
    return replace(
        route, cells=route.until(step) + cells[1:], operations=[*route.operations, *operations]
    )
