"""What a site could carry if robots never met or waited: a bound that no planner can beat.

A linear program finds the highest rate at which payloads flow from their sources, over stations,
to their destinations, while the loaded legs and the empty trips between them fit into each fleet's
robot time, and the operations fit into each dock's time.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csc_matrix

from harr_ros.analysis.demand import Demand, coarsen, owner, task_mix
from harr_ros.errors import InputError
from harr_ros.model.routing import Routing
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell

_RATE_WEIGHT = 1e5
"""Saving robot time only breaks ties, so that a fleet with time to spare shows it."""
_NEGLIGIBLE = 1e-3


@dataclass(frozen=True)
class Resource:
    kind: str
    """`fleet`, `dock`, or `cell` for the busiest source or destination."""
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


def find_limit(scenario: Scenario) -> Limit:
    return FlowModel(scenario).limit


class FlowModel:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._routing = scenario, Routing(scenario)
        demand = task_mix(scenario)
        service_time = sum(share * self._shortest(*pair) for pair, share in demand.items())
        self._time: dict[tuple[str, str], float] = {
            **{("fleet", name): len(fleet.robots) for name, fleet in scenario.fleets.items()},
            **{("dock", name): 1 for name in scenario.stations},
        }
        """The steps that each resource has to give in one step."""
        self._usage, self._balance = _Rows(), _Rows()
        self._costs = [-_RATE_WEIGHT * (service_time + 1)]
        """Of each variable. The first is the rate."""
        self._pickups: defaultdict[str, dict[Cell, None]] = defaultdict(dict)
        self._drops: defaultdict[str, dict[Cell, None]] = defaultdict(dict)
        self._add_busiest_cell(demand)
        coarse = coarsen(scenario, demand)
        self._add_legs(coarse)
        self._add_empty_trips()
        solution = self._solve(self._time)
        rate = float(solution.x[0])
        resources = []
        for key, time in self._time.items():
            row = self._usage.index(key)
            used = 1 - float(solution.slack[row]) / time
            worth = solution.ineqlin.marginals[row] * time / (self._costs[0] * rate)
            resources.append(Resource(*key, max(used, 0), bool(worth > _NEGLIGIBLE)))
        self.limit = Limit(rate, service_time, tuple(resources), coarse is not demand)

    def one_more_robot(self) -> dict[str, float]:
        """Return the rate that one more robot would add, for each fleet on its own."""
        gains = dict.fromkeys(self._scenario.fleets, 0.0)
        for resource in self.limit.resources:
            if resource.kind == "fleet" and resource.bottleneck:
                key = "fleet", resource.name
                time = {**self._time, key: self._time[key] + 1}
                rate = float(self._solve(time).x[0])
                gains[resource.name] = max(0, rate - self.limit.max_rate)
        return gains

    def _shortest(self, source: Cell, destination: Cell) -> int:
        first, last = owner(self._scenario, source), owner(self._scenario, destination)
        if not self._routing.connects(first, last):
            raise InputError(
                f"{self._scenario.name}: no chain of stations joins the sources of {first} to the "
                f"destinations of {last}; add a station, or name a task file"
            )
        return self._routing.remaining(first, source, destination)

    def _add_busiest_cell(self, demand: Demand) -> None:
        """A source or destination also serves one robot at a time."""
        shares: defaultdict[Cell, list[float]] = defaultdict(lambda: [0, 0])
        for (source, destination), share in demand.items():
            shares[source][0] += share
            shares[destination][1] += share
        load, unload = self._scenario.load_time, self._scenario.unload_time
        steps, cell = max(
            (loads * load + unloads * unload + max(loads, unloads), cell)
            for cell, (loads, unloads) in shares.items()
        )
        places = (name for name, place in self._scenario.places if place == cell)
        key = "cell", next(places, str(list(cell)))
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
            if fleet == goal:
                self._balance.add(stop, self._leg(fleet, cell, destination), -1)
            for station, onward in self._routing.handovers(fleet, goal):
                leg, following = (
                    self._leg(fleet, cell, station.dock),
                    (onward, station.dock, destination),
                )
                self._balance.add(stop, leg, -1)
                self._balance.add(following, leg, 1)
                if following not in seen:
                    seen.add(following)
                    queue.append(following)

    def _leg(self, fleet: str, pickup: Cell, drop: Cell) -> int:
        scenario = self._scenario
        leg = self._drive(fleet, pickup, drop, scenario.load_time + scenario.unload_time)
        self._pickups[fleet][pickup] = self._drops[fleet][drop] = None
        self._balance.add((fleet, "pickup", pickup), leg, 1)
        self._balance.add((fleet, "drop", drop), leg, 1)
        for cell, duration in ((pickup, scenario.load_time), (drop, scenario.unload_time)):
            if station := scenario.station_at.get(cell):
                self._usage.add(("dock", station.name), leg, duration + 1)
        return leg

    def _add_empty_trips(self) -> None:
        """Every leg is followed by a trip to some leg's start."""
        for fleet, pickups in self._pickups.items():
            for pickup, drop in product(pickups, self._drops[fleet]):
                trip = self._drive(fleet, pickup, drop, 0)
                self._balance.add((fleet, "pickup", pickup), trip, -1)
                self._balance.add((fleet, "drop", drop), trip, -1)
                station = self._scenario.station_at.get(drop)
                if pickup == drop and station and station.capacity > 1:
                    # Unloading and loading in one visit saves entering the dock twice.
                    self._usage.add(("dock", station.name), trip, -1)

    def _drive(self, fleet: str, pickup: Cell, drop: Cell, handling: float) -> int:
        """Add a variable: how often, per step, the fleet drives between two cells."""
        # Distances are cached by goal, and docks are the fewer.
        ends = (pickup, drop) if drop in self._scenario.station_at else (drop, pickup)
        steps = self._scenario.fleets[fleet].roadmap.distance(*ends) + handling
        self._usage.add(("fleet", fleet), len(self._costs), steps)
        self._costs.append(steps)
        return len(self._costs) - 1

    def _solve(self, time: Mapping[tuple[str, str], float]) -> Any:
        bounds = np.zeros(len(time))
        bounds[[self._usage.index(key) for key in time]] = list(time.values())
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
