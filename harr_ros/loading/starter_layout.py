"""Chooses the places, the parking and the vehicle of a first scenario on an imported layout."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import fmean, median

from harr_ros.errors import InputError, SiteError
from harr_ros.loading.draft import Draft
from harr_ros.loading.lane_aisles import Aisles, PieceGraph
from harr_ros.loading.lane_claims import largest_loop
from harr_ros.loading.lane_parking import choose_parking, no_stopping, spare_parking
from harr_ros.loading.scenario import build_scenario
from harr_ros.model.lanes import Lanes
from harr_ros.model.polyline import length
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell

USUAL_ROBOTS = 6
_VEHICLES = [
    {"radius": 0.3, "speed": 1.0},
    {"radius": 0.2, "speed": 1.0, "tolerance": 0.05},
    {"radius": 0.1, "speed": 0.5, "tolerance": 0.05},
    {"radius": 0.05, "speed": 0.3, "tolerance": 0.02},
]
_FEW_PLACES, _SPREAD_PLACES = 4, 8
_MOST_KEPT = 100
_USUAL_RATE = 60
_SAMPLED = 12


@dataclass(frozen=True)
class Plan:
    vehicle: dict[str, float]
    parking: list[str]
    sources: list[str]
    destinations: list[str]
    unused: list[str]
    """The file's places that robots park on, or cannot reach."""

    @property
    def worth(self) -> tuple[bool, int]:
        return bool(self.sources), len(self.parking)


def plan_site(floor: Lanes, robots: int | None) -> Plan:
    """Without a number of `robots`, park as many as there is room for, up to the usual number."""
    assert floor.file
    places = {floor.cells[node] for node in floor.file.places.values()}
    loop = largest_loop(floor, places)
    if len(loop) < 2:
        raise InputError(
            f"{floor.file.path}: its lanes are all one-way and form no loop, so a robot could "
            "never come back; add lanes that lead back"
        )
    usual = median(length(move.points) for move in floor.moves.values() if move.start in loop)
    wanted, best = robots or USUAL_ROBOTS, None
    for vehicle in _VEHICLES:
        plan = _Planner(floor, loop, vehicle).plan(wanted, insist=robots is not None)
        if plan and (not best or plan.worth > best.worth):
            best = plan
        # Short lanes tell of small vehicles. Elsewhere a lack of room does not.
        if best and (len(best.parking) == wanted or usual >= 4 * vehicle["radius"]):
            break
    if not best:
        raise InputError(
            f"{floor.file.path}: a robot parked on any node leaves no lane to drive on; add a node "
            "for parking at the end of a side lane"
        )
    if robots and len(best.parking) < robots:
        raise InputError(
            f"--robots: {floor.file.path} has room to park {len(best.parking)}, not {robots}; ask "
            "for fewer, or add side lanes to it"
        )
    return best


def easy_rate(scenario: Scenario) -> int:
    """Return tasks an hour that keep the robots busy for a third of their time at most."""
    (fleet,) = scenario.fleets.values()
    if not fleet.sources:
        return 0
    sources, goals = (c[:: 1 + len(c) // _SAMPLED] for c in (fleet.sources, fleet.destinations))
    roadmap = fleet.roadmap
    trip = fmean(
        int(roadmap.distances_to(b)[roadmap.vertex(a)] + roadmap.distances_to(a)[roadmap.vertex(b)])
        for a, b in product(sources, goals)
    )
    seconds = trip + scenario.load_time + scenario.unload_time
    return max(1, min(_USUAL_RATE, int(3600 * len(fleet.robots) / seconds / 3)))


class _Planner:
    def __init__(self, floor: Lanes, loop: Collection[Cell], vehicle: dict[str, float]) -> None:
        assert floor.file
        self._floor, self._file, self._vehicle = floor, floor.file, vehicle
        self._graph = _pieces(floor, loop, vehicle)
        unfit = no_stopping(floor) | spare_parking(floor)
        self._nodes = [cell for cell in floor.names if cell in loop and cell not in unfit]
        self._names: dict[Cell, str] = {}
        """The name of each of the file's places."""
        for name, node in self._file.places.items():
            self._names.setdefault(floor.cells[node], name)
        self._loads, self._unloads = (
            {floor.cells[self._file.places[name]] for name in names}
            for names in (self._file.sources, self._file.destinations)
        )
        self._stations = [cell for cell in self._nodes if cell in self._names]
        self._loop = [cell for cell in floor.names if cell in loop]

    def plan(self, robots: int, insist: bool) -> Plan | None:
        """Park on stations only as needed, and unless `insist` on none marked for tasks."""
        best = None
        for keep in self._stations_to_keep(insist):
            plan = self._plan(robots, keep)
            if plan and (not best or plan.worth > best.worth):
                best = plan
            if best and len(best.parking) == robots:
                break
        return best or self._plan(1, []) or self._idle()

    def _stations_to_keep(self, insist: bool) -> Iterator[list[Cell]]:
        yield (stations := self._stations)
        marked = [cell for cell in stations if cell in self._loads or cell in self._unloads]
        yield self._spread(marked, stations, max(2, min(len(stations) // 2, _MOST_KEPT)))
        for count in (2, 1, 0) if insist else ():
            yield self._spread([], stations, count)

    def _idle(self) -> Plan | None:
        """Park one robot on a floor that then has no two nodes left for a task."""
        graph, names = self._graph, self._floor.names
        for cell in sorted(self._loop, key=self._nodes.__contains__)[:_SAMPLED]:
            aisles = Aisles(graph, [cell], graph.flags(()))
            if aisles.flags.sum() > 1 and not aisles.cut_off():
                return Plan(self._vehicle, [names[cell]], [], [], list(self._names.values()))
        return None

    def _plan(self, robots: int, keep: list[Cell]) -> Plan | None:
        graph, floor = self._graph, self._floor
        parking = choose_parking(graph, floor, robots, keep, may_close=False)
        while len(self._open(parking, keep, self._loop)) < 2 and parking:
            parking.pop()
        if len(parking) < robots:
            # Parking may now close lanes, but none that lead to places all over the floor.
            nodes = self._open(parking, keep, self._nodes)
            keep = self._spread(keep, nodes, max(2, min(_SPREAD_PLACES, len(nodes) // 2)))
            parking = choose_parking(graph, floor, robots, keep, chosen=parking)
        stops = self._open(parking, keep, self._stations)
        if len(stops) < _FEW_PLACES:
            nodes = self._open(parking, keep, self._nodes)
            quiet = [cell for cell in nodes if len({*graph.ahead[cell], *graph.behind[cell]}) < 3]
            stops = self._spread(
                stops, quiet if len(quiet) >= _SPREAD_PLACES else nodes, _SPREAD_PLACES
            )
        if len(stops) < 2:
            stops = self._spread(stops, self._open(parking, keep, self._loop), 2)
        if not parking or len(stops) < 2:
            return None
        sources, destinations = (
            [self._names.get(cell, floor.names[cell]) for cell in cells]
            for cells in self._divide(stops)
        )
        used = set(stops)
        unused = [self._names[cell] for cell in self._names if cell not in used]
        names = [floor.names[cell] for cell in parking]
        return Plan(self._vehicle, names, sources, destinations, unused)

    def _open(self, parking: list[Cell], keep: list[Cell], cells: Iterable[Cell]) -> list[Cell]:
        aisles = Aisles(self._graph, parking, self._graph.flags(keep))
        return [cell for cell in cells if cell in aisles]

    def _divide(self, stops: list[Cell]) -> tuple[list[Cell], list[Cell]]:
        """No place is in both lists, since a random task could then go nowhere."""
        loads, unloads = self._loads, self._unloads
        sources = [cell for cell in stops if cell in loads and cell not in unloads]
        destinations = [cell for cell in stops if cell in unloads and cell not in loads]
        for cell in stops:
            if (cell in loads) == (cell in unloads):
                min(sources, destinations, key=len).append(cell)
        if not (sources and destinations):
            return stops[::2], stops[1::2]
        return sources, destinations

    @staticmethod
    def _spread(chosen: Sequence[Cell], cells: Sequence[Cell], count: int) -> list[Cell]:
        """Add to those chosen, each time the cell that is farthest from them, up to `count`."""
        result, gaps = list(chosen), dict.fromkeys(cells, math.inf)
        for index in range(count):
            if index == len(result):
                if not gaps:
                    break
                result.append(max(gaps, key=lambda cell: (gaps[cell], cell)))
            last = result[index]
            gaps = {c: min(gap, math.dist(c, last)) for c, gap in gaps.items() if c != last}
        return result


def _pieces(floor: Lanes, loop: Collection[Cell], vehicle: dict[str, float]) -> PieceGraph:
    """Return the lanes as the loader cuts them for a vehicle, whether or not it then parks one."""
    assert floor.file
    draft = Draft(floor)
    fleet = {"robots": 1, "parking": [floor.names[min(loop)]], "vehicle": vehicle}
    try:
        build_scenario(
            {"fleets": {"f": fleet}}, name=str(floor.file.path), folder=Path(), draft=draft
        )
    except SiteError:
        if not (draft.fleets and draft.fleets["f"].pieces):
            raise
    pieces = draft.fleets["f"].pieces
    assert pieces
    return pieces
