"""One fleet's planner: the actions from which every policy is built.

The fleets solve multi-agent pickup and delivery (MAPD) together. Each moves a payload by one leg:
a load, and then an unload at the destination or at a station.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import count
from typing import NamedTuple
from uuid import uuid4

from harr_ros.model.ranges import ranges_of
from harr_ros.model.routing import Routing
from harr_ros.model.scenario import Handling, Scenario
from harr_ros.model.units import FOREVER, Cell, Step, Time, VertexSet
from harr_ros.planning.batteries import Batteries
from harr_ros.planning.reservations.table import Query, Stop
from harr_ros.planning.route import Path, Route
from harr_ros.planning.token import Token
from harr_ros.stations.protocol import FleetView, Offer, Operation, Stations, StationState
from harr_ros.stations.rules import Rules, Window


class Target(NamedTuple):
    """Where a leg sets its payload down."""

    cell: Cell
    station: str = ""
    onward: str = ""
    """The fleet that takes the payload from the station."""
    remaining: int = 0
    """The least steps that the other fleets then need."""


class Leg(NamedTuple):
    offer: Offer
    target: Target


class Planner:
    def __init__(self, scenario: Scenario, fleet: str, stations: Stations, token: Token) -> None:
        self.scenario, self.fleet, self.token = scenario, scenario.fleets[fleet], token
        self.roadmap = roadmap = self.fleet.roadmap
        self.pace = 2 if scenario.vehicles else 1
        """About how many steps a move takes. Policies scale their short waits by it."""
        self.period = 1
        """The steps until the fleet plans again."""
        self._rules, self._manager = Rules.of(scenario, token.ordered), stations
        # A token that all fleets share numbers its vertices in its own way.
        self._all_drivable = token.roadmap.drivable_of(roadmap)
        self._all_parking = token.roadmap.vertices(self.fleet.parking)
        self.drivable, self.parking = self._all_drivable, self._all_parking
        self.blocked: frozenset[Cell] = frozenset()
        self.stuck: set[str] = set()
        self.batteries = Batteries(scenario, fleet, token)
        self.view = FleetView()
        self.stations: dict[str, StationState] = {}
        self._taken: set[str] = set()
        """The tasks that have been booked since the manager made its offers."""
        self._unusable: list[str] = []
        self._routing = Routing(scenario)
        self._targets: dict[Cell, list[Target]] = {}
        self._windows: dict[str, dict[str | None, list[Window]]] = {}
        # Handlers skip an id that they have seen, so no later start may use one of these again.
        self._ids = (f"{start}.{n}" for start in [uuid4().hex[:16]] for n in count())

    @property
    def now(self) -> Step:
        return self.token.now

    @cached_property
    def busy_cells(self) -> VertexSet:
        """The vertices that much of the work needs."""
        roadmap, fleet = self.roadmap, self.fleet
        doorsteps = roadmap.around(roadmap.vertices(roadmap.docks)) & roadmap.drivable
        return doorsteps | roadmap.vertices([*fleet.sources, *fleet.destinations, *fleet.chargers])

    @cached_property
    def waiting_cells(self) -> VertexSet:
        """The vertices on which an idle robot is in nobody's way."""
        return self.roadmap.passable() - self.roadmap.around(self.busy_cells)

    def learn(self, view: FleetView, blocked: frozenset[Cell]) -> None:
        """Take in the manager's latest view of the site, and the cells to keep out of."""
        self.view, self._windows, self._taken = view, {}, set()
        self.stations = {station.name: station for station in view.stations}
        unusable = [station.name for station in view.stations if not station.takes_unloads]
        if unusable != self._unusable:
            self._unusable, self._routing = unusable, Routing(self.scenario, unusable)
            self._targets.clear()
        self.batteries.closed, self.batteries.blocked = view.closed_cells, blocked
        if blocked != self.blocked:
            self.blocked, closed = blocked, self.token.roadmap.vertices(blocked)
            self.drivable, self.parking = self._all_drivable - closed, self._all_parking - closed

    def present(self) -> list[str]:
        """Return the robots that have a route. The others are off the floor, or yet to rejoin."""
        return list(filter(self.token.routes.__contains__, self.fleet.robots))

    def routes(self) -> Iterator[Route]:
        """Yield the routes of the robots that can be planned for."""
        for robot in self.present():
            if self.is_free(route := self.token.routes[robot]):
                yield route

    def is_free(self, route: Route) -> bool:
        """Say whether a policy may give a robot work, or send it out of the way."""
        return self.can_move(route) and not self.batteries.is_due(route.robot)

    def can_move(self, route: Route) -> bool:
        """Say whether a route may be changed from the time at which its robot is free."""
        return route.robot not in self.stuck and "void" not in [o.stage for o in route.operations]

    def idle_robots(self) -> list[str]:
        """Return the robots that have reached the end of their routes."""
        return [r.robot for r in self.routes() if r.arrivals[-1] <= self.now and not r.operations]

    def origin(self, robot: str) -> tuple[Time, Cell]:
        """Return when and where a robot can begin its next leg."""
        route = self.token.routes[robot]
        time = route.free_at(self.now)
        return time, self.token.roadmap.cell(route.at(time))

    def distance(self, start: Cell, goal: Cell) -> int:
        return self.roadmap.distance(start, goal)

    def duration(self, kind: Handling, station: str = "") -> int:
        """Return the steps that this fleet's load or unload takes."""
        return self.scenario.duration(kind, self.fleet.name, station)

    def offers(self, robot: str) -> list[Offer]:
        """Return the payloads that a robot may take next, the most urgent first."""
        offers = [offer for offer in self.view.offers if offer.task not in self._taken]
        # A robot is idle with a payload only if its leg was cut short.
        carried = [offer for offer in offers if offer.carrier == robot]
        if carried or robot in self.view.closed_robots:
            return carried
        return [offer for offer in offers if not offer.carrier]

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
        remaining, need = self._routing.remaining, ranges_of(self.scenario).need
        return [
            Target(station.dock, station.name, onward, remaining(onward, station.dock, destination))
            for station, onward in self._routing.handovers(self.fleet.name, goal)
            if not self.scenario.batteries or need(onward, station.dock, destination)[0] <= 1
        ]

    def windows(self, station: str, kind: Handling, task: str) -> list[Window]:
        """Return the steps at which an operation may begin."""
        if station:
            known, key = self._windows.setdefault(station, {}), task if kind == "load" else None
            if key not in known:
                known[key] = self._rules.entries(
                    self.stations[station], kind, task, self.duration(kind, station), self.now
                )
            return known[key]
        # The present step has already been recorded, so nothing more can take effect in it.
        return [(self.now + (self.duration(kind) == 0), FOREVER)]

    def has_room(self, target: Target) -> bool:
        """Say whether any payload at all could be set down at a target."""
        return bool(self.windows(target.station, "unload", ""))

    def stops(self, robot: str, offer: Offer, target: Target | None) -> list[Stop] | None:
        """Return a leg's stops, or None if the station rules or the distances rule it out."""
        time, cell = self.origin(robot)
        stops = []
        for kind, (place, station, _, _) in _handlings(offer, target):
            time += self.distance(cell, place)
            windows = [w for w in self.windows(station, kind, offer.task) if w[1] >= time]
            if not windows or place in self.blocked:
                return None
            duration = self.duration(kind, station)
            stops.append(Stop(self.token.roadmap.vertex(place), duration, windows))
            time, cell = max(time, windows[0][0]) + duration, place
        return stops

    def try_leg(self, robot: str, offer: Offer, target: Target | None) -> bool:
        """Search for a leg that ends in parking and, if the manager accepts it, commit it.

        Without a target the robot only loads the payload, and keeps it.
        """
        route = self.token.routes[robot]
        if not (stops := self.stops(robot, offer, target)):
            return False
        start = route.free_at(self.now)
        self.token.release(route, start)
        try:
            query = Query(route, start, stops, self.drivable, self.parking)
            if not (path := self.batteries.find_path(self.token.table, query)):
                return False
            if not self.book(operations := self.operations(robot, offer, target, path)):
                return False
            route = route.extended(path, operations)
            return True
        finally:
            self.token.reserve(route, start)

    def park(self, robot: str) -> None:
        """Send a robot to the nearest free parking after its legs, unless it is going there.

        A robot on a charger stays there until it is full, and one without the range goes to charge.
        """
        route = self.token.routes[robot]
        end, batteries = route.vertices[-1], self.batteries
        if end in self.parking or batteries.charger_of(route):
            return
        rests = batteries.within_range(route, self.parking)
        if robot in batteries.charges and not rests & self.token.table.vacant():
            batteries.make_due(robot)
            if end in self.waiting_cells:
                return
            rests = self.parking
        self.divert(route, self.drivable, rests)

    def divert(self, route: Route, drivable: VertexSet, rests: VertexSet) -> bool:
        """Replace a robot's route with the given one, continued to a rest, if there is a way."""
        old, start = self.token.routes[route.robot], route.free_at(self.now)
        self.token.release(old, start)
        query = Query(route, start, [], drivable, rests)
        path = self.batteries.find_way_to_rest(self.token.table, query)
        self.token.reserve(route.extended(path) if path else old, start)
        return path is not None

    def book(self, operations: list[Operation]) -> bool:
        """Ask the manager for a leg, and say whether it is accepted."""
        if not self._manager.reserve(operations).accepted:
            return False
        self._taken.add(operations[0].task)
        for operation in operations:
            if operation.station:
                self._windows.pop(operation.station, None)
                bookings = self.stations[operation.station].bookings
                bookings.insert(sum(b.start <= operation.start for b in bookings), operation)
        return True

    def operations(
        self, robot: str, offer: Offer, target: Target | None, path: Path
    ) -> list[Operation]:
        """Return a leg's load and unload, at the times of a path's stops."""
        operations = []
        for (kind, place), start in zip(_handlings(offer, target), path.starts, strict=True):
            cell, station, onward, _ = place
            name, end = f"{robot}/{next(self._ids)}/{kind}", start + self.duration(kind, station)
            operations.append(
                Operation(name, offer.task, robot, kind, cell, start, end, station, onward)
            )
        return operations


def _handlings(offer: Offer, target: Target | None) -> Iterator[tuple[Handling, Target]]:
    if not offer.carrier:
        yield "load", Target(offer.cell, offer.station)
    if target:
        yield "unload", target
