"""The lanes that stay open to a fleet when a robot stands on every parking node."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from harr_ros.model.conflicts import find_conflicts
from harr_ros.model.lanes import Move
from harr_ros.model.units import Cell

Flags = NDArray[np.bool_]
"""One for each cell of a PieceGraph."""


class PieceGraph:
    """One fleet's cells, the moves between them, and what a robot on each blocks."""

    def __init__(
        self,
        moves: Sequence[Move],
        docks: Iterable[Cell],
        gap: float,
        groups: Iterable[Collection[Cell]] = (),
    ) -> None:
        self.conflicts = find_conflicts(moves, gap, groups)
        self.cells = sorted(self.conflicts)
        self.number = number = {cell: index for index, cell in enumerate(self.cells)}
        self.docks = [dock for dock in docks if dock in number]
        self.ahead: dict[Cell, list[Cell]] = defaultdict(list)
        self.behind: dict[Cell, list[Cell]] = defaultdict(list)
        for move in moves:
            self.ahead[move.start].append(move.end)
            self.behind[move.end].append(move.start)
        self.ends = np.array([(number[move.start], number[move.end]) for move in moves]).T

    def flags(self, cells: Iterable[Cell]) -> Flags:
        flags = np.zeros(len(self.cells), bool)
        flags[[self.number[cell] for cell in cells if cell in self.number]] = True
        return flags

    def blocked_by(self, cell: Cell) -> set[Cell]:
        return {cell, *self.conflicts[cell]}

    def bays(self) -> Iterator[Cell]:
        """Yield the dead ends on which a robot blocks nothing but the way in."""
        for cell in self.cells:
            if len(self.ahead[cell]) == 1 and cell not in self.docks:
                spur = [cell]
                while len(onward := self._around(spur[-1]).difference(spur[-2:])) == 1:
                    spur += onward
                if len(spur) > 1 and self.conflicts[cell] <= set(spur[:-1]):
                    yield cell

    def _around(self, cell: Cell) -> set[Cell]:
        return {*self.ahead[cell], *self.behind[cell]}


class Aisles:
    """The largest set of cells between which robots can drive, among those with most `wanted`."""

    def __init__(self, graph: PieceGraph, parking: Sequence[Cell], wanted: Flags) -> None:
        from scipy.sparse import csr_matrix
        from scipy.sparse.csgraph import connected_components

        self._graph, self._parking, self._wanted = graph, parking, wanted
        self.blocked = Counter(cell for own in parking for cell in graph.blocked_by(own))
        self.free = ~graph.flags([*self.blocked, *graph.docks])
        tails, heads = graph.ends[:, self.free[graph.ends].all(axis=0)]
        matrix = csr_matrix((np.ones(len(tails)), (tails, heads)), (len(wanted),) * 2)
        parts = connected_components(matrix, connection="strong")[1]
        doorsteps = graph.flags(near for dock in graph.docks for near in graph.behind[dock])
        worth = self.free * (1.0 + len(wanted) * (wanted | doorsteps))
        self.flags: Flags = self.free & (parts == np.bincount(parts, worth).argmax())

    def __contains__(self, cell: Cell) -> bool:
        return bool(self.flags[self._graph.number[cell]])

    def __iter__(self) -> Iterator[Cell]:
        return compress(self._graph.cells, self.flags)

    def cut_off(self) -> Cell | None:
        """Return a wanted cell, a dock or a parking cell that parked robots put out of reach."""
        graph = self._graph
        if (lost := self._wanted & ~self.flags).any():
            return graph.cells[int(lost.argmax())]
        ways = graph.ahead, graph.behind
        for dock in graph.docks:
            if self.blocked[dock] or not all(any(c in self for c in way[dock]) for way in ways):
                return dock
        return next((c for c in self._parking if not all(self._joins(c, w) for w in ways)), None)

    def _joins(self, own: Cell, neighbours: Mapping[Cell, Collection[Cell]]) -> bool:
        """Tell whether a way that no other parked robot blocks leads from `own` to the aisles."""
        mine, way, seen = self._graph.blocked_by(own), [own], {own, *self._graph.docks}
        for cell in way:
            if cell in self:
                return True
            near = [c for c in neighbours[cell] if c not in seen and self.blocked[c] == (c in mine)]
            way += near
            seen.update(near)
        return False
