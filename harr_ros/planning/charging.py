"""Decides who charges when, and where. It runs before the policy, whichever that is.

A robot that is *due* takes no work until it has enough. One that merely tops up stays free for
work, and gives its charger to a robot that is due. docs/batteries.md has the reasons.
"""

import math
from heapq import heapify, heappop, heappush

from harr_ros.model.battery import ENOUGH, LOW
from harr_ros.model.ranges import SPARE, URGENT_SHARE, RobotRange
from harr_ros.model.units import Cell, Step, VertexSet
from harr_ros.planning.planner import Planner
from harr_ros.planning.reservations.table import Query
from harr_ros.planning.route import Route

_TOP_UP = 0.9
"""Below this charge an idle robot goes to a free charger."""
_IDLE = 60
"""Seconds without work after which a robot counts as idle."""
_USABLE = 0.4
"""With this charge a robot is worth calling back to work, if too many are charging."""
_WORTH_A_TRIP = 0.6
"""A robot is not sent ahead of time with more charge than this."""
_DUTY = 0.7
"""The share of its top speed that a working robot is taken to average."""
_SLACK = 1.25
"""How many more chargers may be in use at once than the fleet needs on average."""
_AVOID, _RETRY = 3600, 120
"""Seconds for which a charger that failed is not tried: if another will do, and if none will."""


class Charging:
    def __init__(self, planner: Planner) -> None:
        self._planner, self._token, self._batteries = planner, planner.token, planner.batteries
        self._charges, self._ranges = planner.batteries.charges, planner.batteries.ranges
        self._chargers = planner.token.roadmap.vertices(planner.fleet.chargers)
        self._usage = {
            robot: own.battery.drain(_DUTY * planner.fleet.vehicles[robot].speed, 1)
            for robot, own in self._ranges.items()
        }
        """The charge that a second of work takes."""
        self._worked: dict[str, Step] = {}
        self._legs: dict[RobotRange, list[tuple[Cell, Cell]]] = {}
        """The pickups and targets on offer that a full battery of each kind is enough for."""
        self._enough: dict[RobotRange, float] = {}
        self._released: set[str] = set()
        """Robots that may just now work again. The policy gets them before they are sent away."""

    def plan(self) -> None:
        planner, routes = self._planner, self._token.routes
        robots = [robot for robot in self._charges if planner.can_move(routes[robot])]
        self._survey_work()
        due = set(filter(self._batteries.is_due, robots))
        for robot in robots:
            if routes[robot].operations or robot not in self._worked:
                self._worked[robot] = planner.now
            self._judge(routes[robot])
        if any(self._legs.values()):
            self._stagger(robots)
        self._released = {robot for robot in due if not self._batteries.is_due(robot)}
        waiting = [robot for robot in robots if self._wants_charger(routes[robot])]
        for robot in sorted(waiting, key=self._turn):
            if not any(self._send(robot, cell) for cell in self._choice(routes[robot])):
                self._wait(routes[robot])
        for robot in robots:
            if robot not in self._released:
                self._make_room(routes[robot])

    def _survey_work(self) -> None:
        """A robot charges enough for any leg on offer, so that short ones starve no long one."""
        planner = self._planner
        trips = {(o.cell, o.destination): o for o in planner.view.offers if not o.carrier}.values()
        legs = dict.fromkeys((o.cell, target.cell) for o in trips for target in planner.targets(o))
        for own in set(self._ranges.values()):
            self._legs[own] = [leg for leg in legs if own.from_charger(*leg) <= 1]
            needs = (own.by_parking(leg[0]) + own.leg(*leg) for leg in self._legs[own])
            self._enough[own] = max(ENOUGH, max(needs, default=own.reserve) + SPARE)

    def _judge(self, route: Route) -> None:
        """Decide whether a robot is due."""
        charge, batteries = self._charges[route.robot], self._batteries
        requested = route.robot in self._planner.view.to_charge
        if requested and not charge.requested:
            charge.full_at = None
        charge.requested = requested
        enough = self._enough[self._ranges[route.robot]]
        if charge.is_full or (charge.is_due and not requested and charge.level >= enough):
            charge.due_since = None
        elif not charge.is_due and (
            requested
            or batteries.left(route, route.free_at(self._planner.now)) <= LOW
            or batteries.spare(route) < 0
            or (charge.level < enough and self._lacks_range(route))
        ):
            batteries.make_due(route.robot)

    def _lacks_range(self, route: Route) -> bool:
        """Say whether a robot cannot take any of the work that it could take after charging."""
        legs, planner = self._legs[self._ranges[route.robot]], self._planner
        if carried := [o for o in planner.view.offers if o.carrier == route.robot]:
            here = planner.origin(route.robot)[1]
            legs = [(here, target.cell) for target in planner.targets(carried[0])]
        return bool(legs) and not any(self._batteries.affordable(route, legs))

    def _stagger(self, robots: list[str]) -> None:
        """Send the emptiest robot early if some would otherwise have to queue, or all charge."""
        charges, batteries, routes = self._charges, self._batteries, self._token.routes
        shares = (
            1 - 1 / (1 + u * self._ranges[r].battery.charge_time) for r, u in self._usage.items()
        )
        working = sum(cell not in batteries.faults for cell in batteries.open_chargers())
        slots = min(working, math.ceil(_SLACK * sum(shares)))
        robots = sorted(robots, key=lambda robot: (charges[robot].level - LOW) / self._usage[robot])
        due = [robot for robot in robots if charges[robot].is_due]
        for robot in [robot for robot in due if batteries.charger_of(routes[robot])][slots:]:
            charge = charges[robot]
            if not charge.requested and charge.level >= _USABLE and self._could_work(routes[robot]):
                charge.due_since = None
        others = [robot for robot in robots if robot not in due and not charges[robot].is_full]
        if len(due) >= slots or not others or charges[others[0]].level > _WORTH_A_TRIP:
            return
        free = [self._stay(robot, charges[robot].level) for robot in due]
        free += [0.0] * (slots - len(due))
        heapify(free)
        for robot in others:
            start = heappop(free)
            if (level := charges[robot].level - start * self._usage[robot]) < LOW:
                batteries.make_due(others[0])
                return
            heappush(free, start + self._stay(robot, level))

    def _could_work(self, route: Route) -> bool:
        return all(self._batteries.affordable(route, self._legs[self._ranges[route.robot]]))

    def _stay(self, robot: str, level: float) -> float:
        """Return the seconds for which a robot keeps a charger from the others."""
        own = self._ranges[robot]
        return max(ENOUGH - level, 0) * own.battery.charge_time + own.changeover

    def _wants_charger(self, route: Route) -> bool:
        charge, planner = self._charges[route.robot], self._planner
        if charge.is_full or self._batteries.charger_of(route):
            return False
        return charge.is_due or (
            planner.now >= self._worked[route.robot] + _IDLE
            and route.robot not in planner.view.closed_robots
            and (
                charge.level < _TOP_UP - self._ranges[route.robot].by_parking()
                or not self._could_work(route)
            )
        )

    def _is_urgent(self, robot: str) -> bool:
        return self._batteries.spare(self._token.routes[robot]) < 0

    def _turn(self, robot: str) -> tuple[int, float]:
        charge = self._charges[robot]
        if charge.due_since is None:
            return 3, charge.level
        if self._is_urgent(robot):
            return 0, charge.level
        return 1 if charge.requested else 2, charge.due_since

    def _choice(self, route: Route) -> list[Cell]:
        """Return the chargers that a robot may go to: the free ones first, and the nearest."""
        batteries, now, own = self._batteries, self._planner.now, self._ranges[route.robot]
        start = route.free_at(now)
        drains = {cell: own.drain(route.at(start), cell) for cell in batteries.open_chargers()}
        nearest, left = sorted(drains, key=drains.__getitem__), batteries.left(route, start)
        reached = [cell for cell in nearest if drains[cell] < left - SPARE / 2] or nearest[:1]

        def rested(seconds: int) -> list[Cell]:
            return [c for c in reached if now >= batteries.failed_at.get(c, -seconds) + seconds]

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
        return own.requested and not theirs.requested and theirs.level >= _USABLE

    def _send(self, robot: str, charger: Cell) -> bool:
        """Route a robot to a charger, and whoever is on it away. Either both go, or neither."""
        planner, token = self._planner, self._token
        goal, occupant = VertexSet.of(token.roadmap.vertex(charger)), self._occupant(charger)
        if occupant and occupant.robot != robot:
            if not (self._gives_way(occupant, robot) and self._swap(robot, occupant, goal)):
                return False
        elif not (occupant or self._drive(token.routes[robot], goal)):
            self._clear_floor()
            return False
        self._batteries.failed_at.pop(charger, None)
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
        aside = drivable - token.roadmap.blocked_by(VertexSet.of(*way.vertices))
        for rests in (planner.parking - self._chargers, planner.parking - goal, aside):
            if not (rests & token.table.vacant() and planner.divert(occupant, drivable, rests)):
                continue
            if self._drive(route, goal):
                if self._batteries.is_due(occupant.robot):
                    self._charges[occupant.robot].due_since = now
                planner.park(occupant.robot)
                return True
            self._undo(occupant)
        return False

    def _drive(self, route: Route, goal: VertexSet) -> bool:
        """Route a robot to a vacant charger, but by no detour that would use up its reserve."""
        planner, batteries = self._planner, self._batteries
        start, (vertex,) = route.free_at(planner.now), goal
        direct = self._ranges[route.robot].drain(route.at(start), planner.roadmap.cell(vertex))
        least = min(SPARE, batteries.left(route, start) - direct)
        if not planner.divert(route, planner.drivable, goal):
            return False
        if batteries.left(self._token.routes[route.robot]) >= least:
            return True
        self._undo(route)
        return False

    def _undo(self, route: Route) -> None:
        start = route.free_at(self._planner.now)
        self._token.release(self._token.routes[route.robot], start)
        self._token.reserve(route, start)

    def _clear_floor(self) -> None:
        """With every other robot on parking or on a charger, there is a way to each charger."""
        for route in list(self._token.routes.values()):
            if self._planner.can_move(route):
                self._planner.park(route.robot)

    def _wait(self, route: Route) -> None:
        """A robot that is due stays where its route ends, unless it is in the way there."""
        planner = self._planner
        if self._batteries.is_due(route.robot) and route.vertices[-1] not in planner.waiting_cells:
            planner.park(route.robot)

    def _make_room(self, route: Route) -> None:
        """Send a robot off a charger that is parking too, once it has no use for it."""
        planner = self._planner
        if route.vertices[-1] in self._chargers and not self._batteries.charger_of(route):
            rests = (planner.parking - self._chargers) & self._token.table.vacant()
            if rests and not self._batteries.is_due(route.robot):
                planner.divert(route, planner.drivable, self._batteries.within_range(route, rests))
