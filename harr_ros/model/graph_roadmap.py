"""The roadmap of vehicles, on lanes or on a grid: a directed graph whose distances are seconds."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from harr_ros.model.lanes import Move
from harr_ros.model.roadmap import KEPT_SEARCHES, Distances, Roadmap
from harr_ros.model.travel import MoveGraph, Seconds, Travel
from harr_ros.model.units import UNREACHABLE, Cell, Vertex, VertexSet
from harr_ros.model.vehicle import Vehicle, ablest

_CACHED_DISTANCES = 10_000_000


class GraphRoadmap(Roadmap):
    """Its distances are those of a vehicle that is as quick as any of the fleet's."""

    def __init__(
        self,
        moves: Sequence[Move],
        docks: Iterable[Cell],
        vehicles: Mapping[str, Vehicle],
        *,
        passable: Iterable[Cell],
        conflicts: Mapping[Cell, Collection[Cell]] | None = None,
        corner: float = 0.0,
    ) -> None:
        """`conflicts` has the other cells that each cell blocks. See MoveGraph for `corner`."""
        ends = {cell for move in moves for cell in (move.start, move.end)}
        self._cells = sorted(ends, key=lambda cell: cell[::-1])
        self._numbers = number = {cell: Vertex(n) for n, cell in enumerate(self._cells)}
        self.docks = tuple(dock for dock in docks if dock in self)
        self.drivable = VertexSet((1 << len(number)) - 1) - self.vertices(self.docks)
        self._passable = self.vertices(passable)
        self._conflicts = [
            (vertex, *(number[other] for other in sorted((conflicts or {}).get(cell, ()))))
            for cell, vertex in number.items()
        ]
        self.blocks_others = any(len(blocked) > 1 for blocked in self._conflicts)
        tails, heads = [number[m.start] for m in moves], [number[m.end] for m in moves]
        self._ends = np.array([tails, heads])
        self.move_between = {pair: n for n, pair in enumerate(zip(tails, heads, strict=True))}
        exits: list[list[int]] = [[] for _ in number]
        for move, tail in enumerate(tails):
            exits[tail].append(move)
        self.graph = MoveGraph(moves, tails, heads, exits, set(self.vertices(self.docks)), corner)
        self.vehicles = {robot: vehicle.body for robot, vehicle in vehicles.items()}
        self.travel = lru_cache(None)(lambda vehicle: Travel(self.graph, vehicle))
        """Returns the travel times of any vehicle on this roadmap."""
        self._quickest = self.travel(ablest(vehicles.values()))
        kept = max(KEPT_SEARCHES + len(self.docks), _CACHED_DISTANCES // len(number))
        self._cached = lru_cache(kept)(self._distances)
        self.flags = lru_cache(16)(lambda vertices: vertices.flags(len(self._cells)))
        self._slowness = lru_cache(None)(self._compare)
        self.span = max(1, self.diameter())

    def __contains__(self, cell: Cell) -> bool:
        return cell in self._numbers

    def cells(self) -> list[Cell]:
        return self._cells[:]

    def vertex(self, cell: Cell) -> Vertex:
        return self._numbers[cell]

    def cell(self, vertex: Vertex) -> Cell:
        return self._cells[vertex]

    def distances_to(self, *goals: Cell) -> Distances:
        return self._cached(True, *goals)

    def distances_from(self, *starts: Cell) -> Distances:
        return self._cached(False, *starts)

    def diameter(self) -> int:
        farthest = Vertex(0)
        for search in (self._quickest.seconds_to, self._quickest.seconds_from) * 2:
            seconds = _finite(search(farthest))
            farthest = Vertex(int(seconds.argmax()))
        return int(seconds.max())

    def travel_of(self, robot: str) -> Travel:
        return self.travel(self.vehicles[robot])

    def metres(self, vertices: Iterable[Vertex]) -> float:
        """Return the length of a way."""
        lengths = self._quickest.lengths
        return sum(lengths[self.move_between[ends]] for ends in pairwise(vertices))

    def slowness(self, robot: str) -> float:
        return self._slowness(self.vehicles[robot])

    def changeover(self, dock: Cell) -> tuple[float, float]:
        vertex, entries, exits = self.vertex(dock), [], []
        travel = self._quickest
        for move in np.flatnonzero(self._ends[1] == vertex).tolist():
            starts = travel.first_moves(self.graph.tails[move])
            entries += [each.from_rest + travel.ramps[move] for each in starts if each.move == move]
            exits += [each.from_rest for each in travel.after(move)]
        return min(entries, default=0.0), min(exits, default=0.0)

    def conflicts(self, vertex: Vertex) -> Sequence[Vertex]:
        return self._conflicts[vertex]

    def around(self, vertices: VertexSet) -> VertexSet:
        flags, (tails, heads) = self.flags(vertices), self._ends
        grown = flags.copy()
        grown[heads[flags[tails]]] = grown[tails[flags[heads]]] = True
        return VertexSet.flagged(grown)

    def passable(self) -> VertexSet:
        return self._passable

    def reachable(self, starts: VertexSet, within: VertexSet) -> VertexSet:
        through, (tails, heads) = self.flags(within & self.drivable), self._ends
        parts = self.parts(within)
        reached = through & np.isin(parts, parts[self.flags(starts) & through])
        entered, left = np.zeros((2, len(reached)), bool)
        entered[heads[reached[tails]]] = left[tails[reached[heads]]] = True
        return VertexSet.flagged(reached) | (
            VertexSet.flagged(entered & left) & within - self.drivable
        )

    def parts(self, within: VertexSet) -> NDArray[np.int32]:
        """Label the vertices. Two have one label if a robot can go there and back on `within`."""
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import connected_components

        through = self.flags(within & self.drivable)
        tails, heads = self._ends[:, through[self._ends].all(axis=0)]
        matrix = csr_matrix((np.ones(len(tails)), (tails, heads)), (len(through),) * 2)
        return np.asarray(connected_components(matrix, connection="strong")[1])

    def nearest(self, goal: Cell, starts: VertexSet, within: VertexSet) -> tuple[VertexSet, int]:
        steps = np.where(self.flags(starts & within), self.distances_to(goal), UNREACHABLE)
        least = int(steps.min())
        return VertexSet.flagged(steps == least) if least < UNREACHABLE else VertexSet(), least

    def _distances(self, backwards: bool, *cells: Cell) -> Distances:
        search = self._quickest.seconds_to if backwards else self._quickest.seconds_from
        seconds = search(*(self.vertex(cell) for cell in cells if cell in self))
        return np.minimum(seconds.round(), UNREACHABLE).astype(np.int32)

    def _compare(self, vehicle: Vehicle) -> float:
        middle = Vertex(len(self._cells) // 2)
        own, least = (
            float(_finite(travel.seconds_to(middle)).sum())
            for travel in (self.travel(vehicle), self._quickest)
        )
        return own / least if least > 0.01 else 1.0


def _finite(seconds: Seconds) -> Seconds:
    return np.where(np.isfinite(seconds), seconds, 0)
