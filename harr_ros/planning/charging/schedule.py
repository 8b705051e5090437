"""Decides which robots are due: they take no work until they have charged enough."""

import math
from heapq import heappop, heappush

from harr_ros.model.battery import ENOUGH, LOW
from harr_ros.model.ranges import SPARE, RobotRange
from harr_ros.model.units import Cell
from harr_ros.planning.planner import Planner
from harr_ros.planning.route import Route

USABLE = 0.4
"""With this charge a robot is worth calling back to work."""
_NEARLY_FULL = 0.95
"""Where chargers are short, robots stay until they have this, since each changeover idles one."""
_WORTH_A_TRIP = 0.6
"""A robot is not sent ahead of time with more charge than this."""
_DUTY = 0.7
"""The share of its top speed that a working robot is taken to average."""
_SLACK = 1.25
"""How many more chargers may be in use at once than the fleet needs on average."""


class Schedule:
    def __init__(self, planner: Planner) -> None:
        self._planner, self._batteries = planner, planner.batteries
        self._charges, self._ranges = planner.batteries.charges, planner.batteries.ranges
        self._usage = {
            robot: own.battery.drain(_DUTY * planner.fleet.vehicles[robot].speed, 1)
            for robot, own in self._ranges.items()
        }
        """The charge that a second of work takes."""
        ratios = (use * self._ranges[r].battery.charge_time for r, use in self._usage.items())
        self._demand = sum(ratio / (1 + ratio) for ratio in ratios)
        """How many chargers the fleet keeps busy if it has work all the time."""
        self._legs: dict[RobotRange, list[tuple[Cell, Cell]]] = {}
        """The pickups and targets on offer that a full battery of each kind is enough for."""
        self._enough: dict[RobotRange, float] = {}

    def update(self, routes: list[Route]) -> None:
        self._survey_work()
        chargers = len(self._batteries.working_chargers())
        due = sum(charge.is_due for charge in self._charges.values())
        for route in routes:
            self._judge(route, chargers < min(due, self._demand))
        if chargers and any(self._legs.values()):
            self._stagger(routes, chargers)

    def could_work(self, route: Route) -> bool:
        """Say whether a robot has the charge for every leg on offer."""
        return all(self._batteries.affordable(route, self._legs[self._ranges[route.robot]]))

    def _survey_work(self) -> None:
        """A robot charges enough for any leg on offer, so that short ones starve no long one."""
        planner = self._planner
        trips = {(o.cell, o.destination): o for o in planner.view.offers if not o.carrier}.values()
        legs = dict.fromkeys((o.cell, target.cell) for o in trips for target in planner.targets(o))
        for own in set(self._ranges.values()):
            self._legs[own] = [leg for leg in legs if own.from_charger(*leg) <= 1]
            needs = (own.by_parking(leg[0]) + own.leg(*leg) for leg in self._legs[own])
            self._enough[own] = max(ENOUGH, max(needs, default=own.reserve) + SPARE)

    def _judge(self, route: Route, chargers_are_short: bool) -> None:
        charge, batteries = self._charges[route.robot], self._batteries
        requested = route.robot in self._planner.view.to_charge
        if requested and not charge.requested:
            charge.full_at = None
        charge.requested = requested
        enough = self._enough[self._ranges[route.robot]]
        charge.fell_short &= not charge.is_full
        stays = (
            requested
            or charge.fell_short
            or (chargers_are_short and charge.level < _NEARLY_FULL and not charge.is_coarse)
        )
        if charge.is_full or (charge.is_due and charge.level >= enough and not stays):
            charge.due_since = None
        elif not charge.is_due and (
            requested
            or (charge.fell_short and not route.operations)
            or batteries.origin(route)[1] <= LOW
            or not batteries.affords(route)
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

    def _stagger(self, routes: list[Route], chargers: int) -> None:
        """Keep the number of robots that charge at once near what the fleet needs on average."""
        charges, slots = self._charges, min(chargers, math.ceil(_SLACK * self._demand))
        routes = sorted(routes, key=lambda r: (charges[r.robot].level - LOW) / self._usage[r.robot])
        due = [route for route in routes if charges[route.robot].is_due]
        for route in list(filter(self._batteries.charger_of, due))[slots:]:
            charge = charges[route.robot]
            is_needed = not (charge.requested or charge.fell_short) and self.could_work(route)
            if is_needed and charge.level >= USABLE:
                charge.due_since = None
        others = [r for r in routes if r not in due and not charges[r.robot].is_full]
        if not others or charges[others[0].robot].level > _WORTH_A_TRIP:
            return
        free = [0.0] * slots
        """In how many seconds each charger is free."""
        for route in due:
            heappush(free, heappop(free) + self._stay(route.robot, charges[route.robot].level))
        # With no charger to spare, the next robot must be there when one comes free.
        first, now = others[0], self._planner.now
        lead = first.free_at(now) - now + 2 * self._ranges[first.robot].changeover
        if free[0] > (lead if slots == chargers and len(others) > 1 else 0):
            return
        for route in others:
            start, robot = heappop(free), route.robot
            if (level := charges[robot].level - start * self._usage[robot]) < LOW:
                self._batteries.make_due(first.robot)
                return
            heappush(free, start + self._stay(robot, level))

    def _stay(self, robot: str, level: float) -> float:
        """Return the seconds for which a robot keeps a charger from the others."""
        own = self._ranges[robot]
        return max(ENOUGH - level, 0) * own.battery.charge_time + own.changeover
