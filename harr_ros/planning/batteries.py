"""What a planner knows of its robots' charge, and which routes that is enough for.

A robot is given a route only if it could wait for a charger at the end of it, and then get there.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

from harr_ros.model.battery import ENOUGH, LOW
from harr_ros.model.ranges import SPARE, ranges_of
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell, Step, Vertex, VertexSet
from harr_ros.planning.reservations.table import Query, ReservationTable
from harr_ros.planning.route import Path, Route
from harr_ros.planning.token import Token

_FULL = 0.999


@dataclass(slots=True)
class Charge:
    """One robot's battery, and its place in the queue for chargers."""

    level: float
    step: Step = -1
    """When it had that level."""
    due_since: Step | None = None
    """Since when it takes no work, because it must charge."""
    requested: bool = False
    """Whether an operator has sent it to charge."""
    fell_short: bool = False
    """Whether it was refused a leg for lack of charge, and has had no other leg since."""
    full_at: float | None = None
    """The level at which it stopped gaining, while it still has about that."""
    mark: tuple[Step, float] | None = None
    """When it was last seen to gain charge, or was told to charge, and its level then."""

    @property
    def is_due(self) -> bool:
        return self.due_since is not None

    @property
    def is_coarse(self) -> bool:
        """Whether the level may only mean "bad" or "good"."""
        return min(abs(self.level - LOW), abs(self.level - ENOUGH)) < 1e-6

    @property
    def is_full(self) -> bool:
        return self.full_at is not None or self.level >= _FULL


@dataclass(slots=True)
class ChargerFault:
    """A charger did not charge a robot, and has charged none since."""

    charger: Cell
    robot: str
    step: Step
    is_retried: bool = False


class Batteries:
    def __init__(self, scenario: Scenario, fleet: str, token: Token) -> None:
        self._token, self._all_chargers = token, scenario.fleets[fleet].chargers
        self._docks = scenario.station_at
        self.ranges = {
            r: e for r, e in ranges_of(scenario).of.items() if scenario.fleet_of[r] == fleet
        }
        self.charges = {robot: Charge(scenario.batteries[robot].start) for robot in self.ranges}
        self.faults: dict[Cell, ChargerFault] = {}
        self.closed: Collection[Cell] = ()
        self.blocked: Collection[Cell] = ()
        """The cells that an operator has closed; and with them, those that stuck robots block."""

    def is_due(self, robot: str) -> bool:
        return robot in self.charges and self.charges[robot].is_due

    def open_chargers(self) -> list[Cell]:
        return [cell for cell in self._all_chargers if cell not in self.blocked]

    def working_chargers(self) -> list[Cell]:
        return [cell for cell in self.open_chargers() if cell not in self.faults]

    def charger_of(self, route: Route) -> Cell | None:
        """Return the charger on which a route ends, if its robot is to charge there."""
        if not (charge := self.charges.get(route.robot)) or charge.is_full:
            return None
        if (cell := self._token.roadmap.cell(route.vertices[-1])) not in self._all_chargers:
            return None
        # A robot that is on a charger when it is closed must make room for whoever repairs it.
        fault = self.faults.get(cell)
        return None if cell in self.closed or (fault and not fault.is_retried) else cell

    def is_charging(self, route: Route) -> bool:
        return len(route.vertices) == 1 and self.charger_of(route) is not None

    def left(self, route: Route, time: float | None = None) -> float:
        """Return a robot's charge at some time on its route, or at the end."""
        own, now = self.ranges[route.robot], self._token.now
        time = max(route.arrivals[-1], route.free_at(now)) if time is None else time
        metres = own.metres(route.vertices[: route.index_at(time) + 1])
        return self.charges[route.robot].level - own.battery.drain(metres, time - now)

    def origin(self, route: Route) -> tuple[Vertex, float]:
        """Return where a robot can begin its next leg, and with what charge."""
        start = route.free_at(self._token.now)
        return route.at(start), self.left(route, start)

    def spare(self, route: Route) -> float:
        """Return the charge beyond what a route, the wait for a charger and the way there take."""
        return self.left(route) - self._to_keep(route.robot, route.vertices[-1])

    def _to_keep(self, robot: str, vertex: Vertex) -> float:
        own = self.ranges[robot]
        # Without a charger to go to, a robot still keeps what it would take to reach one.
        chargers = self.working_chargers() or self.open_chargers() or self._all_chargers
        return own.drain(vertex, *chargers) + own.reserve

    def within_range(self, route: Route, rests: VertexSet) -> VertexSet:
        """Return the rests that a robot can afford to go to after its legs."""
        if route.robot not in self.charges:
            return rests
        start, left = self.origin(route)
        return VertexSet.of(*(v for v in rests if self._by_rest(route.robot, start, v) <= left))

    def make_due(self, robot: str) -> None:
        if not (charge := self.charges[robot]).is_due:
            charge.due_since = self._token.now

    def affords(self, route: Route) -> bool:
        return self.spare(route) >= 0

    def find_path(self, table: ReservationTable, query: Query) -> Path | None:
        """Find a path that the robot can afford. It may take more than was estimated."""
        self._token.searches += 1
        route, path = query.route, table.find_path(query)
        if not (path and (charge := self.charges.get(route.robot))):
            return path
        is_affordable = self.affords(route.extended(path))
        if not is_affordable:
            path = self._to_cheapest_rest(table, query)
            is_affordable = bool(path and self.affords(route.extended(path)))
        if query.stops:
            charge.fell_short = not is_affordable
        return path if is_affordable else None

    def find_way_to_rest(self, table: ReservationTable, query: Query) -> Path | None:
        """Find a path for a robot that should not stay. It may cost the reserve, but no more."""
        self._token.searches += 1
        route, path = query.route, table.find_path(query)
        if not path or route.robot not in self.charges or not self._strands(route, path):
            return path
        path = self._to_cheapest_rest(table, query)
        return None if path and self._strands(route, path) else path

    def _strands(self, route: Route, path: Path) -> bool:
        """Say whether a path leaves no charger in reach, and a robot had better stay."""
        cell, moved = self._token.roadmap.cell, route.extended(path)
        if cell(moved.vertices[-1]) in self._all_chargers:
            return False
        spare = self.spare(moved)
        if spare + self.ranges[route.robot].reserve >= SPARE / 2:
            return False
        here, left = self.origin(route)
        return cell(here) not in self._docks and left - self._to_keep(route.robot, here) > spare

    def _to_cheapest_rest(self, table: ReservationTable, query: Query) -> Path | None:
        """The nearest rest may be far from the chargers."""
        last = query.stops[-1].vertex if query.stops else query.route.at(query.start)
        rests = query.rests & self._token.table.vacant()
        best = min(rests, key=partial(self._by_rest, query.route.robot, last), default=last)
        return table.find_path(query._replace(rests=rests & VertexSet.of(best)))

    def _by_rest(self, robot: str, start: Vertex, rest: Vertex) -> float:
        way = self.ranges[robot].drain(start, self._token.roadmap.cell(rest))
        return way + self._to_keep(robot, rest)

    def is_tight(self, robot: str, pickup: Cell, target: Cell) -> bool:
        """Say whether a robot may no longer afford a leg if it first drives somewhere to wait."""
        if not (own := self.ranges.get(robot)):
            return False
        return self.charges[robot].level < own.by_parking(pickup) + own.leg(pickup, target)

    def affordable(self, route: Route, legs: Iterable[tuple[Cell, Cell]]) -> Iterator[bool]:
        """Estimate for each pickup and target whether a robot can take that leg next."""
        own = self.ranges[route.robot]
        start, left = self.origin(route)
        return (own.drain(start, at) + own.leg(at, target) <= left for at, target in legs)
