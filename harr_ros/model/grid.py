"""The floor as square cells, and where they lie in the map frame."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harr_ros.model.lanes import Move
from harr_ros.model.units import Cell

MOVES: tuple[Cell, ...] = ((1, 0), (-1, 0), (0, 1), (0, -1))

_MAX_RADIUS_IN_CELLS = 0.45
"""Leaves a twentieth of a cell on each side for steering errors."""


def radius_problem(radius: float, cell_size: float) -> str | None:
    if 0 < radius <= _MAX_RADIUS_IN_CELLS * cell_size:
        return None
    return (
        f"a radius of {radius:g} m does not fit cells of {cell_size:g} m; give a radius above 0 "
        f"and at most {_MAX_RADIUS_IN_CELLS * cell_size:g}, or raise the scenario's cell_size"
    )


def neighbours(cell: Cell) -> list[Cell]:
    return [(cell[0] + dx, cell[1] + dy) for dx, dy in MOVES]


@dataclass(frozen=True, eq=False)
class Grid:
    free: NDArray[np.bool_]
    """Whether each cell is free, indexed [row, column]."""
    cell_size: float = 1.0
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """Map-frame pose (x, y, yaw) of the bottom-left corner."""

    @property
    def width(self) -> int:
        return int(self.free.shape[1])

    @property
    def height(self) -> int:
        return int(self.free.shape[0])

    def is_free(self, cell: Cell) -> bool:
        x, y = cell
        return 0 <= x < self.width and 0 <= y < self.height and bool(self.free[y, x])

    def centre(self, cell: Cell) -> tuple[float, float]:
        """Return the middle of a cell in the map frame, in metres."""
        x0, y0, yaw = self.origin
        right = (cell[0] + 0.5) * self.cell_size
        up = (self.height - cell[1] - 0.5) * self.cell_size
        cos, sin = math.cos(yaw), math.sin(yaw)
        return x0 + cos * right - sin * up, y0 + sin * right + cos * up

    def cell_at(self, x: float, y: float) -> Cell:
        """Return the cell that a map-frame point lies in, which may be off the grid."""
        x0, y0, yaw = self.origin
        cos, sin = math.cos(yaw), math.sin(yaw)
        right = (cos * (x - x0) + sin * (y - y0)) / self.cell_size
        up = (cos * (y - y0) - sin * (x - x0)) / self.cell_size
        # Rounding first keeps a point on a cell's edge from falling to either side by chance.
        return math.floor(round(right, 9)), self.height - 1 - math.floor(round(up, 9))

    def move(self, start: Cell, end: Cell) -> Move:
        """Return the way between two neighbours."""
        return Move(start, end, (self.centre(start), self.centre(end)), math.inf, self.cell_size)

    def surroundings(self, cells: Iterable[Cell]) -> set[Cell]:
        """Return the cells on which a robot could touch one that is lost at any of these."""
        return {(x + dx, y + dy) for x, y in cells for dx in (-1, 0, 1) for dy in (-1, 0, 1)}
