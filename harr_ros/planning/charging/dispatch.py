"""Sends robots to chargers, and off them.

Robots that are due come first. An idle one tops up: it stays free for work, and gives way to them.
"""

from harr_ros.model.ranges import SPARE, URGENT_SHARE
from harr_ros.model.units import Cell, Step, VertexSet
from harr_ros.planning.charging.schedule import USABLE, Schedule
from harr_ros.planning.planner import Planner
from harr_ros.planning.reservations.table import Query
from harr_ros.planning.route import Route

_TOP_UP = 0.9
"""Below this charge, less the way back to parking, an idle robot goes to a free charger."""
_IDLE = 60
"""Seconds without work after which a robot counts as idle."""
_AVOID, _RETRY = 3600, 120
"""Seconds for which a charger that failed is not tried: if another will do, and if none will."""


class Charging:
    def __init__(self, planner: Planner) -> None:
        self._planner, self._token, self._batteries = planner, planner.token, planner.batteries
        self._charges, self._ranges = planner.batteries.charges, planner.batteries.ranges
        self._chargers = planner.token.roadmap.vertices(planner.fleet.chargers)
        self._schedule = Schedule(planner)
        self._worked: dict[str, Step] = {}
        self._released: set[str] = set()
        """Robots that may just now work again. The policy gets them before they are sent away."""

    def plan(self) -> None:
        planner, routes, is_due = self._planner, self._token.routes, self._batteries.is_due
        robots = [r for r in self._charges if r in routes and planner.can_move(routes[r])]
        for robot in robots:
            if routes[robot].operations or robot not in self._worked:
                self._worked[robot] = planner.now
        due = list(filter(is_due, robots))
        self._schedule.update([routes[robot] for robot in robots])
        self._released = {robot for robot in due if not is_due(robot)}
        waiting = [robot for robot in robots if self._wants_charger(routes[robot])]
        awaited: set[Cell] = set()
        for robot in sorted(waiting, key=self._turn):
            cells = self._choice(routes[robot])
            if not any(self._send(robot, cell) for cell in cells) and is_due(robot):
                first = next((cell for cell in cells if cell not in awaited), None)
                self._wait(routes[robot], first)
                awaited.update([first] if first else [])
        for robot in robots:
            if robot not in self._released:
                self._make_room(routes[robot])

    def _wants_charger(self, route: Route) -> bool:
        charge, planner = self._charges[route.robot], self._planner
        if charge.is_full or self._batteries.charger_of(route):
            return False
        return charge.is_due or (
            planner.now >= self._worked[route.robot] + _IDLE
            and route.robot not in planner.view.closed_robots
            and (
                charge.level < _TOP_UP - self._ranges[route.robot].by_parking()
                or not self._schedule.could_work(route)
            )
        )

    def _is_urgent(self, robot: str) -> bool:
        """Say whether a robot is into its reserve, and could run flat if it waited for its turn."""
        own, spare = self._ranges[robot], self._batteries.spare(self._token.routes[robot])
        waiting = own.turns * (own.battery.charge_time + own.changeover)
        margin = max(spare + own.reserve - SPARE / 2, 0)
        return spare < 0 and margin < own.battery.drain(0, waiting)

    def _turn(self, robot: str) -> tuple[int, float]:
        charge = self._charges[robot]
        if charge.due_since is None:
            return 3, charge.level
        if self._is_urgent(robot):
            return 0, self._batteries.spare(self._token.routes[robot])
        return 1 if charge.requested else 2, charge.due_since

    def _choice(self, route: Route) -> list[Cell]:
        """Return the chargers that a robot may go to: the free ones first, and the nearest."""
        batteries, now, own = self._batteries, self._planner.now, self._ranges[route.robot]
        start, left = batteries.origin(route)
        drains = {cell: own.drain(start, cell) for cell in batteries.open_chargers()}
        nearest = sorted(drains, key=drains.__getitem__)
        reached = [cell for cell in nearest if drains[cell] < left - SPARE / 2] or nearest[:1]

        def rested(seconds: int) -> list[Cell]:
            faults = batteries.faults
            return [c for c in reached if c not in faults or now >= faults[c].step + seconds]

        cells = rested(_AVOID) or rested(_RETRY)
        return sorted(cells, key=lambda cell: self._occupant(cell) is not None)

    def _occupant(self, charger: Cell) -> Route | None:
        vertex = self._token.roadmap.vertex(charger)
        return next((r for r in self._token.routes.values() if r.vertices[-1] == vertex), None)

    def _gives_way(self, occupant: Route, robot: str) -> bool:
        if occupant.robot in self._released or not self._planner.can_move(occupant):
            return False
        if not self._batteries.charger_of(occupant):
            return True
        theirs, own = self._charges[occupant.robot], self._charges[robot]
        if self._batteries.left(occupant) < self._ranges[occupant.robot].to_give_way:
            return False
        if not theirs.is_due:
            return own.is_due or bool(occupant.operations)
        if own.is_due and theirs.level >= own.level + URGENT_SHARE and self._is_urgent(robot):
            return True
        return own.requested and not theirs.requested and theirs.level >= USABLE

    def _send(self, robot: str, charger: Cell) -> bool:
        """Route a robot to a charger, and whoever is on it away. Either both go, or neither."""
        token = self._token
        goal, occupant = VertexSet.of(token.roadmap.vertex(charger)), self._occupant(charger)
        if occupant and occupant.robot != robot:
            if not (self._gives_way(occupant, robot) and self._swap(robot, occupant, goal)):
                return False
        elif not (occupant or self._drive(token.routes[robot], goal)):
            self._clear_floor()
            return False
        if fault := self._batteries.faults.get(charger):
            fault.is_retried = True
        return True

    def _swap(self, robot: str, occupant: Route, goal: VertexSet) -> bool:
        planner, token = self._planner, self._token
        route, now, drivable = token.routes[robot], planner.now, planner.drivable
        # Where all parking is taken, the occupant steps aside until the other has left its own.
        token.release(occupant, occupant.free_at(now))
        token.release(route, route.free_at(now))
        way = token.table.find_path(Query(route, route.free_at(now), [], drivable, goal))
        token.reserve(route, route.free_at(now))
        token.reserve(occupant, occupant.free_at(now))
        if not way:
            self._clear_floor()
            return False
        is_charging = self._batteries.charger_of(occupant)
        aside = drivable - token.roadmap.blocked_by(VertexSet.of(*way.vertices))
        for rests in (planner.parking - self._chargers, planner.parking - goal, aside):
            if not (rests & token.table.vacant() and planner.divert(occupant, drivable, rests)):
                continue
            if self._drive(route, goal):
                planner.park(occupant.robot)
                if not is_charging or self._batteries.affords(token.routes[occupant.robot]):
                    if self._batteries.is_due(occupant.robot):
                        self._charges[occupant.robot].due_since = now
                    return True
            self._undo(occupant, route)
        return False

    def _drive(self, route: Route, goal: VertexSet) -> bool:
        """Route a robot to a vacant rest, but by no detour that would use up its reserve."""
        planner, batteries = self._planner, self._batteries
        start, left = batteries.origin(route)
        direct = self._ranges[route.robot].drain(start, *map(planner.roadmap.cell, goal))
        least = min(SPARE, left - direct)
        if not planner.divert(route, planner.drivable, goal):
            return False
        new = self._token.routes[route.robot]
        if batteries.left(new) >= least if goal & self._chargers else batteries.affords(new):
            return True
        self._undo(route)
        return False

    def _undo(self, *routes: Route) -> None:
        for route in routes:
            start = route.free_at(self._planner.now)
            self._token.release(self._token.routes[route.robot], start)
            self._token.reserve(route, start)

    def _clear_floor(self) -> None:
        """With every other robot on parking or on a charger, there is a way to each charger."""
        for route in list(self._token.routes.values()):
            if self._planner.can_move(route):
                self._planner.park(route.robot)

    def _wait(self, route: Route, charger: Cell | None) -> None:
        """The next robot for a charger waits near it. Others stay put if they block nobody."""
        planner, end = self._planner, route.vertices[-1]
        if charger:
            free = self._token.table.vacant() | VertexSet.of(end)
            rests = (planner.parking | planner.waiting_cells) & free & planner.drivable
            rests = self._batteries.within_range(route, rests - self._chargers)
            nearest = self._token.roadmap.nearest(charger, rests, planner.drivable)[0]
            if end in nearest or (nearest and self._drive(route, nearest)):
                return
        if end not in planner.waiting_cells:
            planner.park(route.robot)

    def _make_room(self, route: Route) -> None:
        """Send a robot off a charger that is parking too, once it has no use for it."""
        planner = self._planner
        if route.vertices[-1] in self._chargers and not self._batteries.charger_of(route):
            rests = (planner.parking - self._chargers) & self._token.table.vacant()
            if rests and not self._batteries.is_due(route.robot):
                planner.divert(route, planner.drivable, self._batteries.within_range(route, rests))
