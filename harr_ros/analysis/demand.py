"""The mix of tasks that a scenario asks for, and a coarser one where that is too large."""

from collections import Counter
from collections.abc import Iterable
from itertools import product
from random import Random

import numpy as np

from harr_ros.errors import InputError
from harr_ros.model.roadmap import Distances, Roadmap
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell

Demand = dict[tuple[Cell, Cell], float]
"""The share of all tasks that goes from each source to each destination."""

MAX_KINDS = 6
"""How many kinds of vehicle are told apart in one fleet."""
_MAX_PAIRS = 10_000
_MAX_EXACT_SIZE, _COARSE_SIZE = 25_000, 8_000
"""The solver takes a few seconds for the first, and under one for the second."""
_MAX_STOPS, _MIN_STOPS = 150, 4


def task_mix(scenario: Scenario) -> Demand:
    """Return the mix of a task file, or else of random tasks. A vast one is sampled."""
    sources, destinations = scenario.sources, scenario.destinations
    random = Random(0)
    if scenario.tasks:
        pairs = [(task.source, task.destination) for task in scenario.tasks]
        if len(set(pairs)) > _MAX_PAIRS:
            pairs = random.sample(pairs, _MAX_PAIRS)
    elif len(sources) * len(destinations) > _MAX_PAIRS:
        pairs = [(random.choice(sources), random.choice(destinations)) for _ in range(_MAX_PAIRS)]
    else:
        pairs = list(product(sources, destinations))
    if not pairs:
        raise InputError(
            f"{scenario.name}: what a site can carry depends on its tasks; give the fleets "
            "'sources' and 'destinations', or name a task file"
        )
    return {pair: count / len(pairs) for pair, count in Counter(pairs).items()}


def owner(scenario: Scenario, cell: Cell) -> str:
    """Return the fleet that serves a validated task's source or destination."""
    fleet = scenario.fleet_at(cell)
    assert fleet is not None
    return fleet


def stops_of(demand: Demand) -> set[Cell]:
    return {cell for pair in demand for cell in pair}


def coarsen(scenario: Scenario, demand: Demand) -> Demand:
    """Move tasks to the nearest of fewer cells, until the linear program is small enough."""
    if _size(scenario, demand) <= _MAX_EXACT_SIZE:
        return demand
    shares = np.array(list(demand.values()))
    pairs = list(demand)
    # Drawn by share, so that busy cells stay and distances are right on average.
    order = np.argsort(np.random.RandomState(0).exponential(size=len(pairs)) / shares)
    cells = _by_fleet(scenario, (cell for index in order for cell in pairs[index]))
    stops = _MAX_STOPS
    trips = {name: _trips(scenario.fleets[name].roadmap, own) for name, own in cells.items()}
    while True:
        nearest: dict[Cell, Cell] = {}
        for name, own in cells.items():
            choice = trips[name][:stops].argmin(axis=0)
            nearest.update(zip(own, (own[index] for index in choice), strict=True))
        coarse: Demand = {}
        for (source, destination), share in demand.items():
            pair = nearest[source], nearest[destination]
            coarse[pair] = coarse.get(pair, 0) + share
        if stops <= _MIN_STOPS or _size(scenario, coarse) <= _COARSE_SIZE:
            return coarse
        stops = stops * 3 // 4


def _trips(roadmap: Roadmap, cells: list[Cell]) -> Distances:
    """Return a row for each of the first cells, with the way to every cell and back.

    A one-way lane makes a cell near in one direction only.
    """
    vertices = list(map(roadmap.vertex, cells))
    to, back = roadmap.distances_to, roadmap.distances_from
    return np.array([to(cell)[vertices] + back(cell)[vertices] for cell in cells[:_MAX_STOPS]])


def _by_fleet(scenario: Scenario, cells: Iterable[Cell]) -> dict[str, list[Cell]]:
    groups: dict[str, list[Cell]] = {name: [] for name in scenario.fleets}
    for cell in dict.fromkeys(cells):
        groups[owner(scenario, cell)].append(cell)
    return {name: group for name, group in groups.items() if group}


def _size(scenario: Scenario, demand: Demand) -> int:
    """Count the variables that task cells cause. An empty trip is a third of a leg's work."""
    sources = _by_fleet(scenario, (source for source, _ in demand))
    destinations = _by_fleet(scenario, (destination for _, destination in demand))
    docks = max(len(fleet.roadmap.docks) for fleet in scenario.fleets.values())
    trips = sum(len(cells) * len(destinations.get(name, ())) for name, cells in sources.items())
    kinds = max(len(set(fleet.vehicles.values())) for fleet in scenario.fleets.values())
    return (len(demand) * max(1, docks) + trips // 3) * min(max(1, kinds), MAX_KINDS)
