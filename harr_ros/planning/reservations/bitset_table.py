"""The reservation table of a grid on which every move takes one step: a set of cells a step."""

from collections.abc import Iterator, Sequence

import numpy as np

from harr_ros.model.grid_roadmap import GridRoadmap
from harr_ros.model.units import Step, Time, Vertex, VertexSet
from harr_ros.planning.reservations.bitset_search import Layers, search
from harr_ros.planning.reservations.step_table import StepTable, visits
from harr_ros.planning.reservations.table import Query
from harr_ros.planning.route import Path, Route

_MANY_VISITS = 100
"""Fewer visits than this are entered sooner one by one than as arrays."""


class BitsetTable(Layers, StepTable):
    """Routes never overlap, so flipping the same bits both reserves and releases a route."""

    def __init__(self, roadmap: GridRoadmap, *, ordered: bool) -> None:
        self.gap, self._size = int(ordered), roadmap.size
        self.moves = (1, -1, roadmap.stride, -roadmap.stride)
        self._against = {-move: slot for slot, move in enumerate(self.moves, 1)}
        self.clear(0)

    def clear(self, now: Step) -> None:
        self.now, self.layers = now, [[(1 << self._size) - 1] * 5]

    def reset(self, now: Step, routes: Sequence[Route], until: Sequence[Time] = ()) -> None:
        """Ordered execution does this in each round of planning, so it is done for all at once."""
        if not self.gap or sum(len(route.vertices) for route in routes) < _MANY_VISITS:
            super().reset(now, routes, until)
            return
        self.clear(now)
        every = self.layers[0][0]
        held = _held_by_step(now, routes, until, self._size)
        self.layers = [[every ^ cells, every, every, every, every] for cells in held]

    def reserve(self, route: Route, after: Time, until: Time | None = None) -> None:
        layers, now, vertices = self.layers, self.now, route.vertices
        last = int(max(route.arrivals[-1], after) if until is None else until) - now
        while len(layers) < last + 3:
            layers.append(layers[-1][:])
        # From here on, steps count from now.
        first, end = int(after) + 1 - now, len(layers) if until is None else last + 1
        index, gap, against = route.index_at(after), self.gap, self._against
        since, before, granted = first, vertices[index], route.granted - index
        bit = 1 << before
        for vertex, time in zip(vertices[index + 1 :], route.arrivals[index + 1 :], strict=True):
            if (arrival := int(time) - now) >= end:
                break
            while since < arrival:
                layers[since][0] ^= bit
                since += 1
            # With a gap, a robot still holds the cell that it has just left, which rules out swaps.
            layers[arrival][0 if gap else against[vertex - before]] ^= bit
            before, bit = vertex, 1 << vertex
            if granted > 0:
                granted -= 1
                for layer in layers[first:arrival]:
                    layer[0] ^= bit
        for layer in layers[since:end]:
            layer[0] ^= bit

    release = reserve

    def vacant(self) -> VertexSet:
        return VertexSet(self.layers[-1][0])

    def find_path(self, query: Query) -> Path | None:
        soft = query.soft
        others = soft.routes if soft and isinstance(soft.routes, Layers) else self
        return search(self, query, others)

    def allows(self, before: Vertex, vertex: Vertex, step: Step) -> bool:
        layer = self.layer(step)
        free = layer[0] & self.layer(step + 1)[0] if self.gap else layer[0]
        if vertex != before and not self.gap:
            free &= layer[1 + self.moves.index(vertex - before)]
        return bool(free >> vertex & 1)


def _held_by_step(
    now: Step, routes: Sequence[Route], until: Sequence[Time], size: int
) -> Iterator[int]:
    """Yield the cells that `reserve` would take from each layer, in ordered execution."""
    vertices, starts, ends, steps = visits(now, routes, until)
    # A visit adds its cell's bit at one step and takes it away at another. No two overlap.
    words = size // 64 + 1
    changes, bits = np.zeros((steps + 1, words), "<u8"), (1 << vertices % 64).view(np.uint64)
    np.add.at(changes.ravel(), starts * words + vertices // 64, bits)
    np.subtract.at(changes.ravel(), ends * words + vertices // 64, bits)
    for row in np.cumsum(changes, axis=0, out=changes)[:steps]:
        yield int.from_bytes(row, "little")
