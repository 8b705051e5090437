"""Which handovers take a payload towards its destination, and how far it then has to go."""

from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

import networkx as nx

from harr_ros.model.scenario import Scenario, Station
from harr_ros.model.units import UNREACHABLE, Cell


class Handover(NamedTuple):
    station: Station
    onward: str
    """The fleet that takes the payload on."""


class Routing:
    """Payloads take a route with the fewest handovers, so they can never go round in circles."""

    def __init__(self, scenario: Scenario, closed: Collection[str] = ()) -> None:
        self._scenario = scenario
        self._exits: dict[str, list[Handover]] = {name: [] for name in scenario.fleets}
        for station in scenario.stations.values():
            if station.name not in closed:
                for fleet in station.fleets:
                    self._exits[fleet] += [
                        Handover(station, onward) for onward in station.fleets if onward != fleet
                    ]
        self._graph = nx.Graph({f: [way.onward for way in ways] for f, ways in self._exits.items()})
        self.handovers = lru_cache(None)(self._handovers)
        self.hops = lru_cache(None)(self._hops)
        self.remaining = lru_cache(100_000)(self._remaining)

    def connects(self, fleet: str, goal: str) -> bool:
        return fleet in self.hops(goal)

    def _hops(self, goal: str) -> dict[str, int]:
        """Return the handovers needed to reach `goal` from each fleet that can."""
        return dict(nx.single_source_shortest_path_length(self._graph, goal))

    def _handovers(self, fleet: str, goal: str) -> list[Handover]:
        """Return where `fleet` may hand over a payload that must reach the fleet `goal`."""
        hops = self.hops(goal)
        return [way for way in self._exits[fleet] if hops.get(way.onward) == hops.get(fleet, 0) - 1]

    def _remaining(self, fleet: str, cell: Cell, destination: Cell) -> int:
        """Return the least steps from `fleet` loading at `cell` until the payload is delivered."""
        scenario = self._scenario
        roadmap = scenario.fleets[fleet].roadmap
        load = scenario.duration_at("load", fleet, cell)
        goal = scenario.fleet_at(destination)
        if goal == fleet:
            # There are few docks and many destinations, so this is the search to keep.
            steps = roadmap.distances_from(cell)
            return (
                load
                + int(steps[roadmap.vertex(destination)])
                + scenario.duration("unload", fleet, "")
            )
        return load + min(
            (
                roadmap.distance(cell, station.dock)
                + scenario.duration("unload", fleet, station.name)
                + 1
                + self.remaining(onward, station.dock, destination)
                for station, onward in self.handovers(fleet, goal)
            ),
            default=UNREACHABLE,
        )
