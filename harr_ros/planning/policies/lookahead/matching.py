"""Chooses robot, payload and dock together, as one assignment over estimated times.

Estimates use shortest distances, the docks' free slots and when the next fleet can collect. They
ignore traffic. Costs are in steps.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from harr_ros.model.horizon import Legs
from harr_ros.model.scenario import Handling
from harr_ros.model.units import UNREACHABLE, Cell, Step
from harr_ros.planning.planner import Leg, Planner, Target
from harr_ros.planning.policies.lookahead.backoff import Backoff
from harr_ros.planning.policies.lookahead.forecast import Forecast
from harr_ros.planning.policies.lookahead.lines import Lines, by_line, line_of
from harr_ros.planning.route import Route
from harr_ros.stations.protocol import Offer

Steps = NDArray[np.int64]

_EMPTY = 0.25
"""What a step driven empty costs on top of the time it takes."""
_LOADED = 0.5
_ONWARD = 1.1
"""For each step left to the next fleet, whose robot must also come back."""
_QUEUE = 0.3
"""What a step of waiting for a dock costs on top of its time: others want that dock too."""
_LENGTH, _LENGTH_WITH_DOCKS = 0.5, 0.25
"""The share of its own length that counts against a task. Short first lowers the mean wait.

But it leaves only the long tasks waiting, and so fewer with which to fill a dock's free slots.
"""
_AGEING, _DEADLINE = 0.05, 0.5
"""For each step that a task falls due later than another, without deadlines and with them."""
_UNDER_WAY = 30
"""The lead of a payload in a buffer, where it holds up others, over a task at its source."""
_HASTE = 4
"""How much more the time of a task of higher priority counts."""
_RANK = 1e6
_NEVER = 1e12


class Match(NamedTuple):
    robot: str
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
    rows, columns = linear_sum_assignment(costs)
    return list(zip(rows.tolist(), columns.tolist(), strict=True))


def have_deadlines(offers: list[Offer]) -> bool:
    """Say whether waiting tasks fall due in another way than a fixed time after their release."""
    return len({o.due - o.ready for o in offers if not (o.station or o.carrier)}) > 1


class Matcher:
    def __init__(self, planner: Planner, lines: Lines, forecast: Forecast) -> None:
        self._planner, self._lines, self._legs = planner, lines, Legs(planner.scenario)
        self._forecast = forecast
        stations = planner.scenario.stations.values()
        self._stations = ["", *(s.name for s in stations if planner.fleet.name in s.fleets)]
        self._ways: dict[tuple[Cell, Cell], _Ways] = {}
        self._ways_hold_for: object = None
        self.hands_over = False
        """Whether the fleet has been offered anything that it must take to a station."""
        self._steps = np.arange(planner.scenario.planner.horizon + 2)

    def match(self, routes: list[Route], offers: list[Offer], backoff: Backoff) -> list[Match]:
        """Give each robot and each offer at most one leg."""
        planner, now = self._planner, self._planner.now
        ways = self._ways_of(offers)
        loaded, remaining = np.array([way.steps for way in ways]).transpose(1, 0, 2)
        wanted = np.flatnonzero(loaded.min(axis=0) < UNREACHABLE).tolist()
        columns = [c for c in wanted if planner.windows(self._stations[c], "unload", "")]
        if not (routes and columns):
            return []
        entries = np.array([self._entries(self._stations[c], "unload", "") for c in columns])
        loaded, remaining = loaded[:, columns], remaining[:, columns]
        way_costs = _LOADED * loaded + _ONWARD * remaining
        for row, offer in enumerate(offers if backoff.refused else ()):
            for way, column in enumerate(columns):
                target = ways[row].targets.get(column)
                if target and backoff.was_refused(Leg(offer, target)):
                    way_costs[row, way] = _NEVER

        # From here on, arrays are [offer, robot] or [offer, robot, way], in steps from now.
        free = [route.free_at(now) for route in routes]
        origins = np.array([route.at(step) for route, step in zip(routes, free, strict=True)])
        distances_to = planner.roadmap.distances_to
        rows = {cell: distances_to(cell)[origins] for cell in {offer.cell for offer in offers}}
        empty, loaded_by = np.array([rows[offer.cell] for offer in offers]), loaded[:, None, :]
        if planner.scenario.vehicles:
            slowness = np.array([planner.roadmap.slowness(route.robot) for route in routes])
            empty = np.rint(empty * slowness).astype(int)
            loaded_by = np.rint(loaded_by * slowness[:, None]).astype(int)
        loading = np.array([planner.duration("load", offer.station) for offer in offers])
        load, last = empty + (np.ceil(free).astype(int) - now), len(self._steps) - 1
        load = np.maximum(load, [[self._lines.earliest(offer) - now] for offer in offers])
        found = _found(backoff, routes, offers)
        for own, index, _, start, _ in found:
            load[own, index] = np.maximum(load[own, index], start - now)
        for row, offer in enumerate(offers):
            if offer.station:
                entry = self._entries(offer.station, "load", offer.task)
                load[row] = np.maximum(load[row], entry[np.minimum(load[row], last)])
        unload = (load + loading[:, None])[:, :, None] + loaded_by
        for own, index, cell, _, start in found:
            station = planner.scenario.station_at.get(cell)
            column = self._stations.index(station.name) if station else 0
            if column in columns:
                own = own if station else [row for row in own if offers[row].destination == cell]
                at = own, index, columns.index(column)
                unload[at] = np.maximum(unload[at], start - now)
        # These arrays are the largest, so each is passed over as seldom as it can be.
        places = np.minimum(unload, last)
        places += np.arange(len(columns)) * len(self._steps)
        costs = self._delays(columns, entries).take(places)
        costs += unload
        costs += way_costs[:, None, :]
        if planner.batteries.charges:
            self._rule_out_by_charge(costs, routes, offers, ways, columns)
        best = costs.argmin(axis=2)
        costs = np.take_along_axis(costs, best[:, :, None], axis=2)[:, :, 0] + _EMPTY * empty
        backoff.add_to(costs, offers, routes)
        possible = costs < UNREACHABLE
        length = _LENGTH_WITH_DOCKS if self.hands_over else _LENGTH
        costs -= (1 - length) * (way_costs + loaded).min(axis=1)[:, None]
        costs = _weigh(offers, costs, planner.pace)

        matches = []
        for row, index in assign(np.where(possible, costs, _NEVER)):
            if possible[row, index]:
                way = best[row, index]
                leg = Leg(offers[row], ways[row].targets[columns[way]])
                start, arrival = now + int(load[row, index]), unload[row, index, way]
                end = now + int(max(arrival, entries[way, min(arrival, last)]))
                carrying = loaded_by[row, index % loaded_by.shape[1], way]
                busy = int(empty[row, index] + loading[row] + carrying)
                matches.append(Match(routes[index].robot, leg, start, end, end - busy))
        return _in_line(matches, offers)

    def _delays(self, columns: list[int], entries: Steps) -> NDArray[np.float64]:
        """Return what the waits at each target cost, for each step from now of arriving there."""
        planner, unloads = self._planner, entries.copy()
        for row, station in zip(unloads, (self._stations[c] for c in columns), strict=True):
            if station:
                # An earlier unload would not get the payload on its way any sooner.
                collection = min(self._forecast.collection(station) - planner.now, len(row))
                np.maximum(row, collection - planner.duration("unload", station) - 1, out=row)
        return np.asarray(unloads - self._steps + _QUEUE * (entries - self._steps))

    def _rule_out_by_charge(
        self,
        costs: NDArray[np.float64],
        routes: list[Route],
        offers: list[Offer],
        ways: list[_Ways],
        columns: list[int],
    ) -> None:
        batteries = self._planner.batteries
        places: dict[tuple[Cell, Cell], list[tuple[int, int]]] = {}
        for row, offer in enumerate(offers):
            for way, column in enumerate(columns):
                if target := ways[row].targets.get(column):
                    places.setdefault((offer.cell, target.cell), []).append((row, way))
        for index, route in enumerate(routes):
            if route.robot in batteries.charges:
                affordable = batteries.affordable(route, places)
                for own, is_affordable in zip(places.values(), affordable, strict=True):
                    for row, way in () if is_affordable else own:
                        costs[row, index, way] = _NEVER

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
        horizon, goal = scenario.planner.horizon, scenario.fleet_at(offer.destination) or ""
        targets = [] if offer.cell in planner.blocked else planner.targets(offer)
        distances = planner.roadmap.distances_from(offer.cell)
        steps = {t: int(distances[planner.roadmap.vertex(t.cell)]) for t in targets}
        longest = horizon - planner.duration("load", offer.station)
        handovers = [
            t
            for t in targets
            if t.station and steps[t] + planner.duration("unload", t.station) <= longest
        ]
        if handovers:
            self.hands_over = True
            # Under a short horizon, a payload left at the wrong dock could never be booked on.
            onward = [t for t in handovers if self._legs.all_fit(t.onward, t.cell, goal, horizon)]
            targets = onward or handovers
        ways = _Ways({}, np.full((2, len(self._stations)), UNREACHABLE))
        for target in targets:
            column = self._stations.index(target.station)
            if target.remaining < ways.steps[1, column]:
                ways.targets[column] = target
                ways.steps[:, column] = steps[target], target.remaining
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


def _found(
    backoff: Backoff, routes: list[Route], offers: list[Offer]
) -> list[tuple[list[int], int, Cell, Step, Step]]:
    """Return the paths tried: the offers at its pickup, the robot, target, load and unload."""
    rows: dict[Cell, list[int]] = {}
    for row, offer in enumerate(offers):
        rows.setdefault(offer.cell, []).append(row)
    return [
        (rows[pickup], index, target, *starts)
        for index, route in enumerate(routes)
        for (pickup, target), starts in backoff.found(route).items()
        if pickup in rows
    ]


def _in_line(matches: list[Match], offers: list[Offer]) -> list[Match]:
    """Hand out each line's payloads in order, the first to the robot that loads first."""
    lines = by_line(offers)
    return [
        match._replace(leg=Leg(lines[line_of(match.leg.offer)].pop(0), match.leg.target))
        for match in sorted(matches, key=lambda match: (match.load, match.unload))
    ]


def _weigh(offers: list[Offer], costs: NDArray[np.float64], pace: int) -> NDArray[np.float64]:
    """Add to the costs what decides which offers go first when robots are short."""
    due, priority, under_way = np.array([(o.due, o.priority, bool(o.station)) for o in offers]).T
    ageing = _DEADLINE if have_deadlines(offers) else _AGEING
    bias = ageing * (due - due.min()) - _UNDER_WAY * pace * under_way
    if priority.any():
        rank = np.unique(priority, return_inverse=True)[1]
        costs = costs * np.where(rank, _HASTE, 1)[:, None]
        bias -= _RANK * rank
    return np.asarray(costs + bias[:, None])
