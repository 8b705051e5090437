"""Distances on a large grid, found in time proportional to its cells and kept in little room."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harr_ros.model.units import UNREACHABLE


class PackedDistances:
    """Reads like an array of distances, and mostly takes two bytes for each."""

    def __init__(self, steps: NDArray[Any]) -> None:
        """`steps` has one more than each distance, and 0 where there is no way."""
        self._steps = steps

    def __getitem__(self, vertices: Any) -> Any:
        steps = self._steps[vertices]
        if not steps.ndim:
            return np.int32(int(steps) - 1 if steps else UNREACHABLE)
        return np.where(steps, steps.astype(np.int32) - 1, np.int32(UNREACHABLE))

    def __len__(self) -> int:
        return len(self._steps)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self[:], dtype)


class DistanceFinder:
    def __init__(self, inside: NDArray[np.bool_], docks: Sequence[int], stride: int) -> None:
        """`inside` has a flag for each vertex, numbered as `GridRoadmap` does."""
        own = np.arange(len(inside), dtype=np.int32)[:, None]
        near = own + np.array([1, -1, stride, -stride], np.int32)
        # Each vertex has four links. One that would lead nowhere leads back to it.
        self._links = np.where(np.pad(inside, (0, stride))[near], near, own)
        self._docks = {dock: self._links[dock].copy() for dock in docks}
        self._links[list(docks)] = own[list(docks)]
        self._colours = np.add(*np.divmod(own[:, 0], stride)) % 2 == 0
        """As on a chessboard. The waves from one goal have each colour in turn."""

    def find(self, goals: Sequence[int]) -> PackedDistances:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import breadth_first_order

        # The search starts from one more vertex, which has a link to each goal.
        root = len(self._links)
        links = np.append(self._links, np.array(goals, np.int32))
        for dock in self._docks.keys() & goals:
            links[4 * dock : 4 * dock + 4] = self._docks[dock]
        rows = np.arange(0, 4 * root + 5, 4, dtype=np.int32)
        rows[-1] = len(links)
        graph = csr_matrix((np.broadcast_to(1.0, len(links)), links, rows), (root + 1, root + 1))
        order, parents = breadth_first_order(graph, root)
        starts = self._waves(order, parents, goals)
        steps = np.zeros(root + 1, np.uint16 if len(starts) < 2**16 else np.uint32)
        numbers = np.arange(len(starts), dtype=steps.dtype)
        steps[order] = np.repeat(numbers, np.diff(starts, append=len(order)))
        return PackedDistances(steps[:root])

    def _waves(
        self, order: NDArray[np.int32], parents: NDArray[np.int32], goals: Sequence[int]
    ) -> list[int]:
        """Return where in the order of a search each wave begins."""
        if len(goals) == 1:
            colours = self._colours.take(order[1:])
            return [0, 1, *(np.flatnonzero(colours[1:] != colours[:-1]) + 2).tolist()]
        places = np.empty(len(parents), np.int32)
        places[order] = np.arange(len(order), dtype=np.int32)
        # A wave ends before the first vertex whose parent is in that same wave.
        found, place, parent, starts = order.data, places.data, parents.data, [0, 1]
        while (last := starts[-1]) < len(order):
            starts.append(bisect_left(found, last, last, key=lambda vertex: place[parent[vertex]]))
        return starts[:-1]
