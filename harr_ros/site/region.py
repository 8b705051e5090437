"""The cells that one fleet may use, and the distances between them."""

from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from harr_ros.site.grid import Cell

UNREACHABLE = 1_000_000
_CACHED_DISTANCES = 20_000_000
"""Per region, so that arbitrary task cells cannot grow memory without bound."""


class Lattice:
    """Numbers the cells of a rectangle so that one integer can hold any set of them.

    A spare column ends each row, so shifting a set by 1 or by `stride` moves all its cells one
    step without wrapping round.
    """

    def __init__(self, left: int, top: int, width: int, height: int) -> None:
        self.left, self.top, self.width, self.height = left, top, width, height
        self.stride = width + 1
        self.size = self.stride * height

    def __contains__(self, cell: Cell) -> bool:
        return 0 <= cell[0] - self.left < self.width and 0 <= cell[1] - self.top < self.height

    def index(self, cell: Cell) -> int:
        return (cell[1] - self.top) * self.stride + cell[0] - self.left

    def cell(self, index: int) -> Cell:
        row, column = divmod(index, self.stride)
        return column + self.left, row + self.top

    def mask(self, cells: Iterable[Cell]) -> int:
        return sum(1 << self.index(cell) for cell in set(cells) if cell in self)

    def pack(self, flags: NDArray[np.bool_]) -> int:
        """Turn one flag for each index into a set."""
        return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")

    def unpack(self, mask: int) -> NDArray[np.bool_]:
        data = np.frombuffer(mask.to_bytes(self.size // 8 + 1, "little"), np.uint8)
        return np.unpackbits(data, count=self.size, bitorder="little").astype(bool)

    def spread(self, mask: int) -> int:
        """Return a set together with its neighbours, which may lie off the lattice."""
        return mask | mask << 1 | mask >> 1 | mask << self.stride | mask >> self.stride

    def flood(self, seeds: int, within: int) -> int:
        """Return all of `within` that is connected to the seeds."""
        while (grown := seeds | self.spread(seeds) & within) != seeds:
            seeds = grown
        return seeds & within


class Region:
    """A fleet's floor and its docks. Routes end or start at docks and never cross them."""

    def __init__(self, cells: NDArray[np.bool_], docks: Iterable[Cell] = ()) -> None:
        """`cells` marks the region, docks included, on the whole grid as [row, column]."""
        rows, columns = np.flatnonzero(cells.any(axis=1)), np.flatnonzero(cells.any(axis=0))
        box = cells[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        self.lattice = Lattice(int(columns[0]), int(rows[0]), box.shape[1], box.shape[0])
        self._inside: NDArray[np.bool_] = np.pad(box, ((0, 0), (0, 1))).ravel()
        self.docks = tuple(dock for dock in docks if dock in self)
        capacity = max(16, _CACHED_DISTANCES // self.lattice.size)
        self.distances = lru_cache(capacity)(self._distances)

    def __contains__(self, cell: Cell) -> bool:
        return cell in self.lattice and bool(self._inside[self.lattice.index(cell)])

    def cells(self) -> list[Cell]:
        """Return every cell, docks included, row by row."""
        return [self.lattice.cell(index) for index in np.flatnonzero(self._inside).tolist()]

    @cached_property
    def floor(self) -> int:
        """The cells other than docks, as a set on the lattice."""
        return self.lattice.pack(self._inside) & ~self.lattice.mask(self.docks)

    def distance(self, start: Cell, goal: Cell) -> int:
        """Return the steps between two cells. The work for `goal` is cached."""
        return int(self.distances(goal)[self.lattice.index(start)])

    def _distances(self, goal: Cell) -> NDArray[np.int32]:
        """Return the steps to `goal` from each index of the lattice."""
        lattice, floor = self.lattice, self.floor
        unseen = lattice.pack(self._inside)
        wave = 1 << lattice.index(goal)
        # Plane b gathers the cells whose distance has bit b set: few unpackings, however far.
        planes: list[int] = []
        steps = 0
        reached = 0
        while wave:
            unseen &= ~wave
            reached |= wave
            if steps.bit_length() > len(planes):
                planes.append(0)
            for bit in range(len(planes)):
                if steps >> bit & 1:
                    planes[bit] |= wave
            wave = lattice.spread(wave & floor if steps else wave) & unseen
            steps += 1
        result = np.where(lattice.unpack(reached), 0, UNREACHABLE).astype(np.int32)
        for bit, plane in enumerate(planes):
            result[lattice.unpack(plane)] += 1 << bit
        return result
