"""The reservation table of a large grid. It takes room for the robots, and none for the floor."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from harr_ros.model.grid_roadmap import GridRoadmap
from harr_ros.model.units import Step, Time, Vertex, VertexSet
from harr_ros.planning.reservations.step_table import StepTable, visits
from harr_ros.planning.reservations.table import Query
from harr_ros.planning.reservations.wave_search import Layer, Occupancy, search
from harr_ros.planning.route import Path, Route


class SparseTable(Occupancy, StepTable):
    """It holds the same as `BitsetTable`, and gives the same paths."""

    def __init__(self, roadmap: GridRoadmap, *, ordered: bool) -> None:
        self.roadmap, self.gap = roadmap, int(ordered)
        self.clear(0)

    def clear(self, now: Step) -> None:
        self.now, self.layers, self.resting = now, [Layer(set(), {})], set()
        self._vacant = VertexSet((1 << self.roadmap.size) - 1)

    def reset(self, now: Step, routes: Sequence[Route], until: Sequence[Time] = ()) -> None:
        """Ordered execution does this in each round of planning, so it is done for all at once."""
        if not (self.gap and routes):
            super().reset(now, routes, until)
            return
        self.clear(now)
        vertices, starts, ends, steps = visits(now, routes, until)
        if not until:
            # A rest is flipped before it begins.
            rests = ends == steps
            self.resting = set(vertices[rests].tolist())
            self._vacant -= VertexSet.of(*vertices[rests].tolist())
            starts, ends = np.where(rests, 0, starts), np.where(rests, starts, ends)
        lengths, size = ends - starts, self.roadmap.size
        at = np.arange(lengths.sum()) + np.repeat(ends - lengths.cumsum(), lengths)
        flips, counts = np.unique(at * size + np.repeat(vertices, lengths), return_counts=True)
        flips = flips[counts % 2 == 1]
        cells, bounds = (flips % size).tolist(), np.searchsorted(flips, np.arange(steps + 1) * size)
        self.layers = [Layer(set(cells[a:b]), {}) for a, b in pairwise(bounds.tolist())]

    def reserve(self, route: Route, after: Time, until: Time | None = None) -> None:
        layers, now = self.layers, self.now
        last = int(max(route.arrivals[-1], after) if until is None else until) - now
        layers += (Layer(set(), {}) for _ in range(last + 3 - len(layers)))
        # From here on, steps count from now.
        first, index, gap = int(after) + 1 - now, route.index_at(after), self.gap
        since, before = first, route.vertices[index]
        for number in range(index + 1, route.index_at(now + last) + 1):
            vertex, arrival = route.vertices[number], int(route.arrivals[number]) - now
            # With a gap, a robot still holds the cell that it has just left, which rules out swaps.
            while since < arrival + gap:
                if before in (flipped := layers[since].flipped):
                    flipped.remove(before)
                else:
                    flipped.add(before)
                since += 1
            if not gap and layers[arrival].left.pop(before, None) is None:
                layers[arrival].left[before] = vertex
            if number <= route.granted:
                self._flip(vertex, first, arrival)
            since, before = arrival, vertex
        if until is None:
            self.resting ^= {before}
            self._vacant = VertexSet(self._vacant.bits ^ 1 << before)
            self._flip(before, 0, since)
        else:
            self._flip(before, since, last + 1)

    release = reserve

    def _flip(self, vertex: Vertex, first: int, end: int) -> None:
        one = {vertex}
        for layer in self.layers[first:end]:
            layer.flipped.symmetric_difference_update(one)

    def vacant(self) -> VertexSet:
        return self._vacant

    def find_path(self, query: Query) -> Path | None:
        soft = query.soft
        others = soft.routes if soft and isinstance(soft.routes, Occupancy) else self
        return search(self, query, others)

    def allows(self, before: Vertex, vertex: Vertex, step: Step) -> bool:
        is_free = self.is_free(vertex, step) and self.is_free(vertex, step + self.gap)
        return is_free and self.layer(step).left.get(vertex) != before
