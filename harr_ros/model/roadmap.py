"""The roadmap: all that policies, repair, execution and the station rules know of the floor."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from harr_ros.model.units import Cell, Vertex, VertexSet

Distances = NDArray[np.int32]
"""The least steps of driving for each vertex, or UNREACHABLE.

On a large grid it can only be indexed; `[:]` gives the whole array.
"""
KEPT_SEARCHES = 128
"""Distances are kept for this many cells besides the docks, as a round of planning may need 100."""


class Roadmap(ABC):
    """The graph on which one fleet moves. A route may start or end at a dock, but not cross it."""

    docks: tuple[Cell, ...]
    drivable: VertexSet
    """Every vertex that is not a dock."""
    span: int
    """About how many steps it takes to cross the roadmap, from one corner to the other."""
    blocks_others = False
    """Whether a robot on some vertex blocks more than that one."""

    @abstractmethod
    def __contains__(self, cell: Cell) -> bool: ...

    @abstractmethod
    def cells(self) -> list[Cell]:
        """Return every cell, docks included."""

    @abstractmethod
    def vertex(self, cell: Cell) -> Vertex: ...

    @abstractmethod
    def cell(self, vertex: Vertex) -> Cell: ...

    def vertices(self, cells: Iterable[Cell]) -> VertexSet:
        """Return the vertices of those cells that are on this roadmap."""
        return VertexSet.of(*(self.vertex(cell) for cell in cells if cell in self))

    def drivable_of(self, part: "Roadmap") -> VertexSet:
        """Return the drivable vertices of a roadmap that lies within this one, as numbered here."""
        return self.drivable if part is self else self.vertices({*part.cells()} - {*part.docks})

    @abstractmethod
    def distances_to(self, *goals: Cell) -> Distances:
        """Return the distance from each vertex to the nearest goal."""

    @abstractmethod
    def distances_from(self, *starts: Cell) -> Distances: ...

    @abstractmethod
    def diameter(self) -> int:
        """Return about the longest distance between two cells."""

    def distance(self, start: Cell, goal: Cell) -> int:
        """Return the least steps from one cell to another. The work for `goal` is cached."""
        return int(self.distances_to(goal)[self.vertex(start)])

    def slowness(self, robot: str) -> float:
        """Return about how many times as long as the distances say a robot takes."""
        return 1.0

    def changeover(self, dock: Cell) -> tuple[float, float]:
        """Return the least steps that the move into a dock takes, and the move out of it."""
        return 1, 1

    @abstractmethod
    def conflicts(self, vertex: Vertex) -> Sequence[Vertex]:
        """Return the vertices that a robot on this one blocks, this one included."""

    def blocked_by(self, vertices: VertexSet) -> VertexSet:
        if not self.blocks_others:
            return vertices
        return VertexSet.of(*(other for vertex in vertices for other in self.conflicts(vertex)))

    @abstractmethod
    def around(self, vertices: VertexSet) -> VertexSet:
        """Return some vertices together with their neighbours."""

    @abstractmethod
    def passable(self) -> VertexSet:
        """Return the vertices on which a standing robot leaves others a short way past."""

    @abstractmethod
    def reachable(self, starts: VertexSet, within: VertexSet) -> VertexSet:
        """Return where a robot can go from one of `starts`, and come back, on `within` only."""

    @abstractmethod
    def nearest(self, goal: Cell, starts: VertexSet, within: VertexSet) -> tuple[VertexSet, int]:
        """Return those `starts` that are nearest to a goal, and their distance from it."""
