"""The least time that each part of a task takes: driving, handling, and changing over at a place.

Times are steps, which on a site with vehicles are seconds. None may be longer than a robot really
takes, or the limits that are built on them would not be bounds.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import astuple, dataclass, replace
from functools import lru_cache

from harr_ros.analysis.changeover import Changeover, least_changeover
from harr_ros.analysis.charging import best_battery
from harr_ros.analysis.demand import MAX_KINDS, owner
from harr_ros.model.battery import Battery
from harr_ros.model.graph_roadmap import GraphRoadmap
from harr_ros.model.grid import Grid
from harr_ros.model.routing import Handover, Routing
from harr_ros.model.scenario import Fleet, Handling, Scenario
from harr_ros.model.units import Cell
from harr_ros.model.vehicle import Vehicle, ablest

_CRAWLER = Vehicle(speed=0.001, acceleration=1e6, turn_rate=1e6)
"""No speed limit, start or turn holds it up, so its quickest way is the shortest."""


def rate_unit(in_seconds: bool) -> tuple[int, str]:
    """Return the factor from tasks a step to the unit that users see, and that unit."""
    return (3600, "tasks an hour") if in_seconds else (1, "tasks a step")


@dataclass(frozen=True, eq=False)
class Kind:
    """The robots of one fleet that count as alike."""

    fleet: str
    robots: int
    vehicles: tuple[Vehicle, ...] = ()
    """The best time of any of these counts. A site in steps has none."""
    battery: Battery | None = None


class Timing:
    def __init__(self, scenario: Scenario, stops: Collection[Cell]) -> None:
        """`stops` has every source and destination."""
        self._scenario, self._stops = scenario, stops
        self.routing = Routing(scenario)
        on_grid = isinstance(scenario.floor, Grid)
        self.kinds = {name: _kinds(fleet, on_grid) for name, fleet in scenario.fleets.items()}
        self.changeover = lru_cache(None)(self._changeover)
        self.remaining = lru_cache(100_000)(self._remaining)
        self._handovers = lru_cache(10_000)(self._time_handovers)

    def drive(self, kind: Kind, pickup: Cell, drop: Cell, *, back: bool = False) -> float:
        """Return the time from rest on `pickup` to rest on `drop`, or that of the way `back`."""
        roadmap = self._scenario.fleets[kind.fleet].roadmap
        # A search is cached by its root, and docks are the fewer.
        to_dock = drop in self._scenario.station_at
        root, other = (drop, pickup) if to_dock else (pickup, drop)
        if not isinstance(roadmap, GraphRoadmap):
            return roadmap.distance(other, root)
        travels = map(roadmap.travel, kind.vehicles)
        searches = (t.seconds_to if to_dock != back else t.seconds_from for t in travels)
        return float(min(find(roadmap.vertex(root))[roadmap.vertex(other)] for find in searches))

    def metres(self, kind: Kind, pickup: Cell, drop: Cell, *, back: bool = False) -> float:
        """Return the length of the shortest way, which may not be the quickest."""
        crawler = replace(_CRAWLER, rounds_corners=kind.vehicles[0].rounds_corners)
        return crawler.speed * self.drive(Kind(kind.fleet, 1, (crawler,)), pickup, drop, back=back)

    def handling(self, operation: Handling, fleet: str, cell: Cell) -> float:
        station = self._scenario.station_at.get(cell)
        return self._scenario.handling_time(operation, fleet, station.name if station else "")

    def leg(self, kind: Kind, pickup: Cell, drop: Cell) -> float:
        """Return the time to load, to drive and to unload."""
        load = self.handling("load", kind.fleet, pickup)
        return load + self.drive(kind, pickup, drop) + self.handling("unload", kind.fleet, drop)

    def visit(self, kind: Kind, operation: Handling, cell: Cell) -> float:
        """Return the time for which one operation keeps other robots from a cell."""
        return self.handling(operation, kind.fleet, cell) + sum(self.changeover(kind, cell))

    def quickest_way(self, fleet: str, cell: Cell, end: Cell) -> tuple[float, Handover | None]:
        """Return the time from loading at `cell` until delivery, and where `fleet` hands over."""
        goal, kinds = owner(self._scenario, end), self.kinds[fleet]
        if fleet == goal:
            return min(self.leg(kind, cell, end) for kind in kinds), None

        (least, _, _), way = min(
            ((time + self.remaining(way.onward, dock, end), dock, way.onward), way)
            for time, dock, way in self._handovers(fleet, cell, goal)
        )
        return least, way

    def _time_handovers(
        self, fleet: str, cell: Cell, goal: str
    ) -> list[tuple[float, Cell, Handover]]:
        """Return for each dock the time from loading at `cell` until the next fleet can load."""
        ways, kinds = [], self.kinds[fleet]
        for way in self.routing.handovers(fleet, goal):
            dock = way.station.dock
            own = min(self.leg(k, cell, dock) + self.changeover(k, dock).leave for k in kinds)
            entry = min(self.changeover(kind, dock).enter for kind in self.kinds[way.onward])
            ways.append((own + entry, dock, way))
        return ways

    def _remaining(self, fleet: str, cell: Cell, destination: Cell) -> float:
        return self.quickest_way(fleet, cell, destination)[0]

    def _changeover(self, kind: Kind, cell: Cell) -> Changeover:
        roadmap = self._scenario.fleets[kind.fleet].roadmap
        if not isinstance(roadmap, GraphRoadmap):
            return Changeover(1, 0)  # One robot moves in as the other moves out.
        times = [least_changeover(roadmap, each, cell, self._stops) for each in kind.vehicles]
        return Changeover(*map(min, zip(*times, strict=True)))


def _kinds(fleet: Fleet, on_grid: bool) -> list[Kind]:
    """Where there are too many, vehicles of about the same speed count as the best of them."""
    if not fleet.vehicles:
        return [Kind(fleet.name, len(fleet.robots))]
    # The charge at the start has no bearing on the long run.
    counts = Counter(replace(v, battery=best_battery([v.battery])) for v in fleet.vehicles.values())
    ranked = sorted(counts, key=lambda v: (v.speed, astuple(v.body)[:-1], repr(v.battery)))
    size, kinds = -(-len(ranked) // MAX_KINDS), []
    for start in range(0, len(ranked), size):
        group = ranked[start : start + size]
        best = replace(ablest(group), radius=min(vehicle.radius for vehicle in group))
        # A vehicle that turns very slowly takes a corner sooner by stopping than by rounding it.
        ways = (best, replace(best, rounds_corners=False)) if on_grid else (best,)
        battery = best_battery([vehicle.battery for vehicle in group])
        kinds.append(Kind(fleet.name, sum(map(counts.__getitem__, group)), ways, battery))
    return kinds
