"""Chooses robot, payload and dock together, as one assignment over estimated times.

Estimates use shortest distances and the docks' free slots, and ignore traffic. Costs are in steps.
"""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harr_ros.planning.planner import Leg, Planner, Target
from harr_ros.planning.token import Route
from harr_ros.site.grid import Cell
from harr_ros.site.region import UNREACHABLE
from harr_ros.site.scenario import Handling
from harr_ros.stations.protocol import Offer

Steps = NDArray[np.int64]
Trip = tuple[str, Cell, Cell]
"""A robot, a pickup and a final destination."""

_EMPTY = 0.5
"""What a step driven empty costs on top of the time it takes."""
_LOADED = 0.5
_ONWARD = 1.5
"""For each step left to the next fleet, whose robot must also come back."""
_AGEING = 0.1
"""For each step that a task falls due later than another."""
_UNDER_WAY = 30
"""The lead of a payload in a buffer, where it holds up others, over a task at its source."""
_HASTE = 4
"""How much more the time of a task of higher priority counts."""
_RANK = 1e6
_NEVER = 1e12


class Match(NamedTuple):
    route: Route
    leg: Leg
    load: int
    unload: int
    leave: int
    """The last step at which the robot can set off without making the leg any later."""


class _Ways(NamedTuple):
    """Where one payload can go. Column 0 is its destination, and the others are stations."""

    targets: dict[int, Target]
    steps: Steps
    """One row of distances to the targets, and one of what then remains."""


def assign(costs: NDArray[np.float64]) -> list[tuple[int, int]]:
    """Return the rows and columns of a cheapest assignment."""
    # Importing SciPy takes as long as a whole run of a paper policy, which has no use for it.
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(costs)
    return list(zip(rows.tolist(), columns.tolist(), strict=True))


def approaches(planner: Planner, routes: list[Route], cells: list[Cell]) -> tuple[Steps, Steps]:
    """Return the steps until each robot is free, and then to each cell as [cell, robot]."""
    free = [route.free_at(planner.now) for route in routes]
    origins = np.array([route.at(step) for route, step in zip(routes, free, strict=True)])
    rows = {cell: planner.region.distances(cell)[origins] for cell in set(cells)}
    return np.array(free) - planner.now, np.array([rows[cell] for cell in cells], np.int64)


class Matcher:
    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        stations = planner.scenario.stations.values()
        self._stations = ["", *(s.name for s in stations if planner.fleet.name in s.fleets)]
        self._ways: dict[tuple[Cell, Cell], _Ways] = {}
        self._ways_hold_for: object = None
        self._steps = np.arange(planner.scenario.planner.horizon + 2)

    def match(
        self,
        routes: list[Route],
        offers: list[Offer],
        failed: Collection[Trip],
        is_barred: Callable[[Leg], bool] | None,
    ) -> list[Match]:
        """Give each robot at most one leg, and none that has failed or is barred."""
        planner, now = self._planner, self._planner.now
        ways = self._ways_of(offers)
        loaded, remaining = np.array([way.steps for way in ways]).transpose(1, 0, 2)
        entries = np.array([self._entries(name, "unload", "") for name in self._stations])
        columns = np.flatnonzero((entries[:, 0] < UNREACHABLE) & (loaded < UNREACHABLE).any(axis=0))
        if not (routes and len(columns)):
            return []
        loaded, remaining = loaded[:, columns], remaining[:, columns]
        way_costs = _LOADED * loaded + _ONWARD * remaining
        for row, offer in enumerate(offers if is_barred else ()):
            for way, column in enumerate(columns.tolist()):
                target = ways[row].targets.get(column)
                if target and is_barred and is_barred(Leg(offer, target)):
                    way_costs[row, way] = _NEVER

        # From here on, arrays are [offer, robot] or [offer, robot, way], in steps from now.
        free, empty = approaches(planner, routes, [offer.cell for offer in offers])
        load, last = empty + free, len(self._steps) - 1
        for row, offer in enumerate(offers):
            if offer.station:
                entry = self._entries(offer.station, "load", offer.task)
                load[row] = np.maximum(load[row], entry[np.minimum(load[row], last)])
        unload = (load + planner.scenario.load_time)[:, :, None] + loaded[:, None, :]
        unload = np.maximum(unload, entries[columns, np.minimum(unload, last)])
        costs = unload + way_costs[:, None, :]
        best, costs = costs.argmin(axis=2), costs.min(axis=2) + _EMPTY * empty
        possible = costs < UNREACHABLE
        if failed:
            trips = [[(r.robot, o.cell, o.destination) in failed for r in routes] for o in offers]
            possible &= ~np.array(trips)
        costs = _weigh(offers, costs - _BASE * (way_costs + loaded).min(axis=1)[:, None])

        matches = []
        for row, index in assign(np.where(possible, costs, _NEVER)):
            if possible[row, index]:
                way = best[row, index]
                leg = Leg(offers[row], ways[row].targets[columns[way]])
                start, end = now + int(load[row, index]), now + int(unload[row, index, way])
                busy = int(empty[row, index] + loaded[row, way]) + planner.scenario.load_time
                matches.append(Match(routes[index], leg, start, end, end - busy))
        return matches

    def _ways_of(self, offers: list[Offer]) -> list[_Ways]:
        planner, known = self._planner, self._ways
        floor = planner.blocked, [station.takes_unloads for station in planner.view.stations]
        if floor != self._ways_hold_for or len(known) > 10_000:
            self._ways_hold_for = floor
            known.clear()
        for offer in offers:
            if (offer.cell, offer.destination) not in known:
                known[offer.cell, offer.destination] = self._find_ways(offer)
        return [known[offer.cell, offer.destination] for offer in offers]

    def _find_ways(self, offer: Offer) -> _Ways:
        planner, scenario = self._planner, self._planner.scenario
        ways = _Ways({}, np.full((2, len(self._stations)), UNREACHABLE))
        longest = scenario.planner.horizon - scenario.load_time - scenario.unload_time
        for target in planner.targets(offer) if offer.cell not in planner.blocked else ():
            steps = planner.region.distance(target.cell, offer.cell)
            column = self._stations.index(target.station)
            if target.remaining < ways.steps[1, column] and (steps <= longest or not column):
                ways.targets[column] = target
                ways.steps[:, column] = steps, target.remaining
        return ways

    def _entries(self, station: str, kind: Handling, task: str) -> Steps:
        """Return, for each step from now, the first at which an operation can begin.

        Past the horizon that is the step itself: the robot has yet to come near enough to book.
        """
        now, windows = self._planner.now, self._planner.windows(station, kind, task)
        if not windows:
            return np.full(len(self._steps), UNREACHABLE)
        entries, since = self._steps.copy(), 0
        for first, last in windows:
            entries[since : first - now] = first - now
            since = last - now + 1
        return entries


_BASE = 1.0


def _weigh(offers: list[Offer], costs: NDArray[np.float64]) -> NDArray[np.float64]:
    """Add to the costs what decides which offers go first when robots are short."""
    due, priority, under_way = np.array([(o.due, o.priority, bool(o.station)) for o in offers]).T
    bias = _AGEING * (due - due.min()) - _UNDER_WAY * under_way
    if priority.any():
        rank = np.unique(priority, return_inverse=True)[1]
        costs = costs * np.where(rank, _HASTE, 1)[:, None]
        bias -= _RANK * rank
    return np.asarray(costs + bias[:, None])
