"""The roadmap of a grid. It keeps sets of cells as the bits of one integer, which is fast."""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import cast

import numpy as np
from numpy.typing import NDArray

from harr_ros.model.flood import diameter, steps_from
from harr_ros.model.grid_distances import DistanceFinder
from harr_ros.model.roadmap import KEPT_SEARCHES, Distances, Roadmap
from harr_ros.model.units import UNREACHABLE, Cell, Vertex, VertexSet

_CACHED_DISTANCES = 20_000_000
"""How many distances one roadmap keeps, so that new task cells cannot use up the memory."""
_LARGE = 50_000
"""Vertices, beyond which a wave is quicker as a list of cells than as shifts of the whole set."""
_FEW_WAVES = 8


class GridRoadmap(Roadmap):
    """Numbers the cells of a rectangle row by row.

    Each row ends with a spare column. Shifting a set by 1 or by `stride` therefore moves all its
    cells one step, and none wraps round to the next row.
    """

    def __init__(self, cells: NDArray[np.bool_], docks: Iterable[Cell] = ()) -> None:
        """`cells` marks the fleet's cells, docks included, on the whole grid as [row, column]."""
        rows, columns = np.flatnonzero(cells.any(axis=1)), np.flatnonzero(cells.any(axis=0))
        self.left, self.top = int(columns[0]), int(rows[0])
        self.width, self.height = int(columns[-1]) + 1 - self.left, int(rows[-1]) + 1 - self.top
        self.stride, self.span = self.width + 1, self.width + self.height
        self.size = self.stride * self.height
        self.is_large = self.size > _LARGE
        self._bits = self.pack(cells).bits
        self._inside = self.unpack(self._bits)
        self.docks = tuple(dock for dock in docks if dock in self)
        self.drivable = VertexSet(self._bits) - self.vertices(self.docks)
        kept = max(KEPT_SEARCHES + len(self.docks), _CACHED_DISTANCES // self.size)
        self._cached = lru_cache(kept)(self._packed if self.is_large else self._distances)

    def is_large_for(self, robots: int) -> bool:
        """A wave also takes time for each robot. Whole sets take too much memory in the end."""
        return self.size > _LARGE * min(max(robots / 50, 1), 6)

    def __contains__(self, cell: Cell) -> bool:
        in_box = 0 <= cell[0] - self.left < self.width and 0 <= cell[1] - self.top < self.height
        return in_box and bool(self._inside[self.vertex(cell)])

    def cells(self) -> list[Cell]:
        return list(map(self.cell, VertexSet(self._bits)))

    def vertex(self, cell: Cell) -> Vertex:
        return Vertex((cell[1] - self.top) * self.stride + cell[0] - self.left)

    def cell(self, vertex: Vertex) -> Cell:
        row, column = divmod(vertex, self.stride)
        return column + self.left, row + self.top

    def distances_to(self, *goals: Cell) -> Distances:
        return self._cached(*goals)

    def distances_from(self, *starts: Cell) -> Distances:
        return self._cached(*starts)

    def diameter(self) -> int:
        return diameter(self.unpack(self.drivable.bits).reshape(self.height, self.stride))

    def conflicts(self, vertex: Vertex) -> Sequence[Vertex]:
        return (vertex,)

    def around(self, vertices: VertexSet) -> VertexSet:
        return VertexSet(self._spread(vertices.bits) & self._bits)

    def passable(self) -> VertexSet:
        # These are the corners of the free squares of four cells.
        corners = self.drivable.bits & self.drivable.bits >> 1
        corners &= corners >> self.stride
        corners |= corners << 1
        return VertexSet(corners | corners << self.stride)

    def reachable(self, starts: VertexSet, within: VertexSet) -> VertexSet:
        through = within.bits & self.drivable.bits
        reached = starts.bits & through
        if self.is_large:
            seeds = [divmod(vertex, self.stride)[::-1] for vertex in VertexSet(reached)]
            reached = VertexSet.flagged(
                steps_from(seeds, self.unpack(through).reshape(-1, self.stride)) >= 0
            ).bits
        while (grown := self._spread(reached) & through) != reached:
            reached = grown
        return VertexSet(self._spread(reached) & within.bits)

    def nearest(self, goal: Cell, starts: VertexSet, within: VertexSet) -> tuple[VertexSet, int]:
        near, steps = 1 << self.vertex(goal), 0
        while not near & starts.bits:
            near, before = near | self._spread(near) & within.bits, near
            if near == before:
                return VertexSet(), UNREACHABLE
            steps += 1
            if steps == _FEW_WAVES and self.is_large and within == self.drivable:
                return self._nearest_of_all(goal, starts)
        return VertexSet(near & starts.bits), steps

    def _nearest_of_all(self, goal: Cell, starts: VertexSet) -> tuple[VertexSet, int]:
        flags = self.unpack(starts.bits & self.drivable.bits)
        steps = self.distances_to(goal)[flags]
        least = int(steps.min(initial=UNREACHABLE))
        flags[flags] = steps == least
        return VertexSet.flagged(flags) if least < UNREACHABLE else VertexSet(), least

    def pack(self, cells: NDArray[np.bool_]) -> VertexSet:
        """Return the vertices that are marked on the whole grid."""
        box = cells[self.top : self.top + self.height, self.left : self.left + self.width]
        return VertexSet.flagged(np.pad(box, ((0, 0), (0, 1))))

    def unpack(self, bits: int) -> NDArray[np.bool_]:
        """Return one flag for each vertex."""
        return VertexSet(bits).flags(self.size)

    def _spread(self, bits: int) -> int:
        return bits | bits << 1 | bits >> 1 | bits << self.stride | bits >> self.stride

    @cached_property
    def _finder(self) -> DistanceFinder:
        return DistanceFinder(self._inside, list(map(self.vertex, self.docks)), self.stride)

    def _packed(self, *goals: Cell) -> Distances:
        vertices = [self.vertex(goal) for goal in goals if goal in self]
        return cast(Distances, self._finder.find(vertices))

    def _distances(self, *goals: Cell) -> Distances:
        unseen, wave = self._bits, self.vertices(goals).bits
        # Plane b holds the cells whose distance has bit b set. Only the few planes are unpacked.
        planes: list[int] = []
        steps = 0
        while wave:
            unseen &= ~wave
            if steps.bit_length() > len(planes):
                planes.append(0)
            for bit in range(len(planes)):
                if steps >> bit & 1:
                    planes[bit] |= wave
            wave = self._spread(wave & self.drivable.bits if steps else wave) & unseen
            steps += 1
        result = np.where(self.unpack(self._bits & ~unseen), 0, UNREACHABLE).astype(np.int32)
        for bit, plane in enumerate(planes):
            result[self.unpack(plane)] += 1 << bit
        return result
