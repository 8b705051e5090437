"""What a site could carry if robots never met or waited: a bound that no planner can beat.

A linear program finds the highest rate at which payloads flow from their sources, over stations,
to their destinations, while the loaded legs and the empty trips between them fit into each fleet's
robot time, and the operations fit into each dock's time. Each kind of vehicle in a fleet has its
own legs, trips and time. Charging takes the time of robots and of their fleet's chargers.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_matrix

from harr_ros.analysis.charging import seconds_a_metre, standby_problem, standby_share
from harr_ros.analysis.demand import Demand, coarsen, owner, stops_of, task_mix
from harr_ros.analysis.timing import Kind, Timing
from harr_ros.errors import InputError
from harr_ros.model.lanes import Lanes
from harr_ros.model.scenario import Handling, Scenario
from harr_ros.model.units import Cell

_RATE_WEIGHT = 1e5
"""Saving robot time only breaks ties, so that a fleet with time to spare shows it."""
_NEGLIGIBLE = 1e-3

_Holder = Kind | tuple[str, str]
"""What has time to give: some robots, or the kind and the name of a dock, a cell or chargers."""


@dataclass(frozen=True)
class Resource:
    kind: str
    """`fleet`, a fleet's `chargers`, `dock`, or `cell` for the busiest source or destination."""
    name: str
    utilisation: float
    """The share of its time that is taken at `max_rate`."""
    bottleneck: bool


@dataclass(frozen=True)
class Limit:
    max_rate: float
    min_service_time: float
    resources: tuple[Resource, ...]
    approximate: bool
    """Whether there were so many task cells that nearby ones were merged."""
    max_tasks_per_hour: float | None = None
    """Set on a site with vehicles, where a step is a second."""


@dataclass(frozen=True)
class ChargerNeeds:
    chargers: dict[str, int]
    """For each fleet with batteries, the fewest with which no chargers are a bottleneck."""
    max_rate: float
    """The highest rate that the site would have with that many chargers."""


def find_limit(scenario: Scenario) -> Limit:
    return FlowModel(scenario).limit


class FlowModel:
    def __init__(self, scenario: Scenario) -> None:
        if problem := standby_problem(scenario):
            raise InputError(f"{scenario.name}: {problem}")
        self._scenario, demand = scenario, task_mix(scenario)
        self._timing = timing = Timing(scenario, stops_of(demand))
        self._routing = timing.routing
        service_time = sum(share * self._shortest(*pair) for pair, share in demand.items())
        kinds = [kind for kinds in timing.kinds.values() for kind in kinds]
        self._chargers = {kind.fleet: ("chargers", kind.fleet) for kind in kinds if kind.battery}
        self._time: dict[_Holder, float] = {
            **{kind: kind.robots for kind in kinds},
            **{key: len(scenario.fleets[name].chargers) for name, key in self._chargers.items()},
            **{("dock", name): 1 for name in scenario.stations},
        }
        """The steps that each has to give in one step."""
        self._usage, self._balance = _Rows(), _Rows()
        self._costs = [-_RATE_WEIGHT * (service_time + 1)]
        """Of each variable. The first is the rate."""
        self._pickups: defaultdict[Kind, dict[Cell, None]] = defaultdict(dict)
        self._drops: defaultdict[Kind, dict[Cell, None]] = defaultdict(dict)
        self._add_busiest_cell(demand)
        coarse = coarsen(scenario, demand)
        self._add_legs(coarse)
        self._add_empty_trips()
        self._solution = solution = self._solve(self._time)
        rate = float(solution.x[0])
        per_hour = rate * 3600 if scenario.vehicles else None
        resources = tuple(self._resources(solution))
        self.limit = Limit(rate, service_time, resources, coarse is not demand, per_hour)

    def one_more_robot(self) -> dict[str, float]:
        """Return the rate that one more robot of its best kind would add to each fleet alone."""
        gains = dict.fromkeys(self._scenario.fleets, 0.0)
        for resource in self.limit.resources:
            if resource.kind == "fleet" and resource.bottleneck:
                kinds = self._timing.kinds[resource.name]
                times = ({**self._time, kind: kind.robots + 1} for kind in kinds)
                rate = max(float(self._solve(time).x[0]) for time in times)
                gains[resource.name] = max(0, rate - self.limit.max_rate)
        return gains

    def charging_shares(self) -> dict[str, float]:
        """Return the share of their time that each fleet's robots charge, at the highest rate."""
        fleets = self._scenario.fleets
        return {
            name: self._used(key, self._time, self._solution) / len(fleets[name].robots)
            for name, key in self._chargers.items()
        }

    def charger_needs(self) -> ChargerNeeds:
        time, solution, fleets = dict(self._time), self._solution, self._scenario.fleets
        if any(each.kind == "chargers" and each.bottleneck for each in self.limit.resources):
            time.update((key, len(fleets[name].robots)) for name, key in self._chargers.items())
            solution = self._solve(time)
        used = {name: self._used(key, time, solution) for name, key in self._chargers.items()}
        needs = {name: max(1, math.ceil(each - 1e-6)) for name, each in used.items()}
        return ChargerNeeds(needs, float(solution.x[0]))

    def _used(self, key: _Holder, time: Mapping[_Holder, float], solution: Any) -> float:
        return time[key] - float(solution.slack[self._usage.index(key)])

    def _resources(self, solution: Any) -> Iterator[Resource]:
        groups: defaultdict[tuple[str, str], list[_Holder]] = defaultdict(list)
        for key in self._time:
            groups[("fleet", key.fleet) if isinstance(key, Kind) else key].append(key)
        for name, keys in groups.items():
            rows, times = list(map(self._usage.index, keys)), [self._time[key] for key in keys]
            used = 1 - float(solution.slack[rows].sum()) / sum(times)
            worth = solution.ineqlin.marginals[rows] @ times / (self._costs[0] * solution.x[0])
            yield Resource(*name, max(used, 0), bool(worth > _NEGLIGIBLE))

    def _shortest(self, source: Cell, destination: Cell) -> float:
        first, last = owner(self._scenario, source), owner(self._scenario, destination)
        if not self._routing.connects(first, last):
            raise InputError(
                f"{self._scenario.name}: no chain of stations joins the sources of {first} to the "
                f"destinations of {last}; add a station, or name a task file"
            )
        return self._timing.remaining(first, source, destination)

    def _add_busiest_cell(self, demand: Demand) -> None:
        """A source or destination also serves one robot at a time."""
        scenario, timing = self._scenario, self._timing
        shares: defaultdict[Cell, list[float]] = defaultdict(lambda: [0, 0])
        for (source, destination), share in demand.items():
            shares[source][0] += share
            shares[destination][1] += share

        def held(cell: Cell) -> tuple[float, Cell]:
            (loads, unloads), fleet = shares[cell], owner(scenario, cell)
            work = loads * timing.handling("load", fleet, cell)
            work += unloads * timing.handling("unload", fleet, cell)
            # A vehicle need not move for a task that ends where it starts.
            still = demand.get((cell, cell), 0) if scenario.vehicles else 0
            changeover = min(sum(timing.changeover(kind, cell)) for kind in timing.kinds[fleet])
            return work + (max(loads, unloads) - still) * changeover, cell

        steps, cell = max(map(held, shares))
        nodes = scenario.floor.names if isinstance(scenario.floor, Lanes) else {}
        places = (name for name, place in scenario.places if place == cell)
        key = "cell", next(places, nodes.get(cell, str(list(cell))))
        self._time[key] = 1
        self._usage.add(key, 0, steps)

    def _add_legs(self, demand: Demand) -> None:
        """Conserve the payloads for each destination, wherever a fleet can pick them up."""
        scenario = self._scenario
        queue = [(owner(scenario, source), source, destination) for source, destination in demand]
        for stop, share in zip(queue, demand.values(), strict=True):
            self._balance.add(stop, 0, share)
        seen = set(queue)
        for stop in queue:
            fleet, cell, destination = stop
            goal = owner(scenario, destination)
            kinds = self._timing.kinds[fleet]
            for kind in kinds if fleet == goal else ():
                self._balance.add(stop, self._leg(kind, cell, destination), -1)
            for (station, onward), kind in product(self._routing.handovers(fleet, goal), kinds):
                leg = self._leg(kind, cell, station.dock)
                following = onward, station.dock, destination
                self._balance.add(stop, leg, -1)
                self._balance.add(following, leg, 1)
                if following not in seen:
                    seen.add(following)
                    queue.append(following)

    def _leg(self, kind: Kind, pickup: Cell, drop: Cell) -> int:
        leg = self._add_variable(kind, self._timing.leg(kind, pickup, drop), pickup, drop)
        self._pickups[kind][pickup] = self._drops[kind][drop] = None
        self._balance.add((kind, "pickup", pickup), leg, 1)
        self._balance.add((kind, "drop", drop), leg, 1)
        operations: dict[Handling, Cell] = {"load": pickup, "unload": drop}
        for operation, cell in operations.items():
            if station := self._scenario.station_at.get(cell):
                held = self._timing.visit(kind, operation, cell)
                self._usage.add(("dock", station.name), leg, held)
        return leg

    def _add_empty_trips(self) -> None:
        """Every leg is followed by a trip to some leg's start."""
        timing = self._timing
        for kind, pickups in self._pickups.items():
            for pickup, drop in product(pickups, self._drops[kind]):
                steps = timing.drive(kind, pickup, drop, back=True)
                trip = self._add_variable(kind, steps, pickup, drop, back=True)
                self._balance.add((kind, "pickup", pickup), trip, -1)
                self._balance.add((kind, "drop", drop), trip, -1)
                station = self._scenario.station_at.get(drop)
                if pickup == drop and station and station.capacity > 1:
                    # Unloading and loading in one visit saves entering the dock twice.
                    saved = sum(timing.changeover(kind, drop))
                    self._usage.add(("dock", station.name), trip, -saved)

    def _add_variable(
        self, kind: Kind, steps: float, pickup: Cell, drop: Cell, *, back: bool = False
    ) -> int:
        """Add how often, per step, some robots make a leg or a trip that takes so long."""
        if kind.battery:
            metres = self._timing.metres(kind, pickup, drop, back=back)
            steps += (charging := metres * seconds_a_metre(kind.battery))
            self._usage.add(self._chargers[kind.fleet], len(self._costs), charging)
        self._usage.add(kind, len(self._costs), steps)
        self._costs.append(steps)
        return len(self._costs) - 1

    def _solve(self, time: Mapping[_Holder, float]) -> Any:
        left, bounds = dict(time), np.zeros(len(time))
        for kind, robots in time.items():
            if isinstance(kind, Kind) and kind.battery:
                for key in (kind, self._chargers[kind.fleet]):
                    left[key] = max(left[key] - robots * standby_share(kind.battery), 0)
        bounds[[self._usage.index(key) for key in left]] = list(left.values())
        usage, balance = (rows.matrix(len(self._costs)) for rows in (self._usage, self._balance))
        zeros = np.zeros(balance.shape[0])
        solution = linprog(self._costs, usage, bounds, balance, zeros, method="highs-ipm")
        if not solution.success:
            raise InputError(f"{self._scenario.name}: no limit was found: {solution.message}")
        return solution


class _Rows:
    """A sparse matrix whose rows have names."""

    def __init__(self) -> None:
        self._indices: dict[Hashable, int] = {}
        self._entries: list[tuple[int, int, float]] = []

    def index(self, row: Hashable) -> int:
        return self._indices.setdefault(row, len(self._indices))

    def add(self, row: Hashable, column: int, value: float) -> None:
        self._entries.append((self.index(row), column, value))

    def matrix(self, width: int) -> Any:
        rows, columns, values = zip(*self._entries, strict=True)
        return csc_matrix((values, (rows, columns)), (len(self._indices), width))
