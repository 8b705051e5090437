"""How long one kind of vehicle takes on a graph of moves, with its starts, turns and stops."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harr_ros.model.lanes import Move
from harr_ros.model.move_pairs import by_kind, move_pairs
from harr_ros.model.polyline import bend, heading, length
from harr_ros.model.units import Vertex
from harr_ros.model.vehicle import GENTLE_BEND, Vehicle

Seconds = NDArray[np.float32]

_CACHED_SECONDS = 20_000_000
"""How many travel times are kept, so that new task cells cannot use up the memory."""
_SHORTEST_MOVE = 0.05
"""Seconds. The order of two visits is told by their times, so no move may take none."""


class MoveGraph(NamedTuple):
    """Moves are numbered by their place in `moves`."""

    moves: Sequence[Move]
    tails: Sequence[Vertex]
    heads: Sequence[Vertex]
    exits: Sequence[Sequence[int]]
    """The moves that leave each vertex."""
    docks: Collection[Vertex]
    corner: float
    """The radius with which a right angle can be rounded, or 0."""


class Successor(NamedTuple):
    """A move, and how long it takes after a certain other one."""

    move: int
    vertex: Vertex
    passing: float
    """If the vehicle comes at full speed. This includes any stop and turn between the two."""
    from_rest: float


class Travel:
    def __init__(self, graph: MoveGraph, vehicle: Vehicle) -> None:
        self._graph, self.vehicle = graph, vehicle
        self._first = [heading(move.points[0], move.points[1]) for move in graph.moves]
        self._last = [
            heading(*move.points[-2:]) if len(move.points) > 2 else first
            for move, first in zip(graph.moves, self._first, strict=True)
        ]
        ramp_time = lru_cache(None)(vehicle.ramp_time)
        self.ramps = [ramp_time(move.stretch, move.speed) for move in graph.moves]
        """What a start or a stop adds to each move."""
        self._cruises = list(map(self._cruise, graph.moves))
        self._cornering = None
        if graph.corner and vehicle.rounds_corners:
            arc = math.pi / 2 * graph.corner / vehicle.curve_speed(graph.corner)
            self._cornering = arc - 2 * graph.corner / vehicle.speed
        self.after = lru_cache(None)(self._after)
        size = len(graph.moves) + 2 * len(graph.exits)
        self._search = lru_cache(max(16, _CACHED_SECONDS // size))(self._dijkstra)
        self.metres_to = lru_cache(max(16, _CACHED_SECONDS // size))(self._metres_to)
        self._matrices = lru_cache(2)(self._matrix)

    @cached_property
    def lengths(self) -> list[float]:
        """Of each move, in metres."""
        return [length(move.points) for move in self._graph.moves]

    def first_moves(self, vertex: Vertex) -> list[Successor]:
        """Return the moves out of a vertex for a vehicle that stands there, facing the way."""
        heads, starts = self._graph.heads, self._graph.exits[vertex]
        seconds = (self._cruises[move] + self.ramps[move] for move in starts)
        return [Successor(m, heads[m], s, s) for m, s in zip(starts, seconds, strict=True)]

    def seconds_to(self, *goals: Vertex) -> Seconds:
        """Return the least time from rest on each vertex to rest on a goal, or infinity."""
        moves, vertices = len(self._graph.moves), len(self._graph.exits)
        return self._search(True, *goals)[moves : moves + vertices]

    def seconds_from(self, *starts: Vertex) -> Seconds:
        return self._search(False, *starts)[len(self._graph.moves) + len(self._graph.exits) :]

    def seconds_after(self, *goals: Vertex) -> Seconds:
        """Return the least time from the end of each move to rest on a goal."""
        return self._search(True, *goals)[: len(self._graph.moves)]

    def cruise_after(self, goals: Sequence[Vertex]) -> Seconds:
        """Like `seconds_after`, without starts, turns and stops. It takes a fifth of the work."""
        from scipy.sparse.csgraph import dijkstra

        matrix, heads = self._plain
        return np.asarray(dijkstra(matrix, indices=goals, min_only=True), np.float32)[heads]

    @cached_property
    def _plain(self) -> tuple[object, NDArray[np.intp]]:
        """The moves backwards, as links between vertices, and the head of each."""
        from scipy.sparse import csr_matrix

        graph = self._graph
        tails, heads = np.array(graph.tails), np.array(graph.heads)
        kept = ~np.isin(heads, list(graph.docks))
        links = np.array(self._cruises)[kept], (heads[kept], tails[kept])
        return csr_matrix(links, (len(graph.exits),) * 2), heads

    def _metres_to(self, *goals: Vertex) -> NDArray[np.float32]:
        """Return the length of the quickest way from each vertex to a goal."""
        from scipy.sparse.csgraph import dijkstra

        moves, vertices = len(self._graph.moves), len(self._graph.exits)
        seeds = [moves + vertices + goal for goal in goals]
        onward = dijkstra(
            self._matrices(True), indices=seeds, min_only=True, return_predecessors=True
        )[1]
        metres = np.zeros(len(onward) + 1)
        metres[:moves] = self.lengths
        # Each round doubles the part of the way that is summed. All ways end at the last index.
        onward = np.append(np.maximum(onward, -1), -1)
        while (onward >= 0).any():
            metres, onward = metres + metres[onward], onward[onward]
        return metres[moves : moves + vertices].astype(np.float32)

    def _cruise(self, move: Move) -> float:
        """Return the time of a move at full speed, with the stops at its own sharp bends."""
        vehicle = self.vehicle
        seconds = length(move.points) / min(vehicle.speed, move.speed)
        for before, after in pairwise(pairwise(move.points)) if len(move.points) > 2 else ():
            if (angle := bend(heading(*before), heading(*after))) > GENTLE_BEND:
                ramps = (vehicle.ramp_time(length(leg), move.speed) for leg in (before, after))
                seconds += vehicle.turn_time(angle) + sum(ramps)
        return max(seconds, _SHORTEST_MOVE)

    def _after(self, before: int) -> list[Successor]:
        exits = self._graph.exits[self._graph.heads[before]]
        return [self._successor(before, move) for move in exits]

    def _successor(self, before: int, move: int) -> Successor:
        angle, passing = bend(self._last[before], self._first[move]), self._cruises[move]
        from_rest = self.vehicle.turn_time(angle) + self.ramps[move] + passing
        if self._cornering is not None and abs(angle - math.pi / 2) < 0.01:
            passing += self._cornering
        elif angle > GENTLE_BEND:
            passing = self.ramps[before] + from_rest
        return Successor(move, self._graph.heads[move], passing, from_rest)

    def _matrix(self, backwards: bool) -> object:
        """Number the moves, then each vertex as a start, then each vertex as an end."""
        from scipy.sparse import csr_matrix

        if backwards:
            return csr_matrix(self._matrices(False)).T.tocsr()
        graph = self._graph
        starts, ends = len(graph.moves), len(graph.moves) + len(graph.exits)
        moves, vertices = np.arange(starts), np.arange(len(graph.exits))
        tails, heads, ramps = np.array(graph.tails), np.array(graph.heads), np.array(self.ramps)
        befores, afters = move_pairs(tails, heads, graph.docks)
        traits = self._first, self._last, self.ramps, self._cruises
        passing = by_kind(lambda *pair: self._successor(*pair).passing, befores, afters, traits)
        links = (
            (starts + vertices, ends + vertices, np.full(len(vertices), 1e-9)),
            (starts + tails, moves, ramps + self._cruises),
            (moves, ends + heads, ramps),
            (befores, afters, passing),
        )
        rows, columns, seconds = map(np.concatenate, zip(*links, strict=True))
        return csr_matrix((seconds, (rows, columns)), (ends + len(graph.exits),) * 2)

    def _dijkstra(self, backwards: bool, *vertices: Vertex) -> Seconds:
        from scipy.sparse.csgraph import dijkstra

        graph = self._graph
        if not vertices:
            return np.full(len(graph.moves) + 2 * len(graph.exits), np.inf, np.float32)
        first = len(graph.moves) + backwards * len(graph.exits)
        seeds = [first + vertex for vertex in vertices]
        seconds = dijkstra(self._matrices(backwards), indices=seeds, min_only=True)
        return np.asarray(seconds, np.float32)
