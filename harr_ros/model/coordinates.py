"""Turns positions as the user writes them into cells, and cells back into words."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from harr_ros.errors import SiteError
from harr_ros.model.grid import Grid
from harr_ros.model.names import quote, suggest, tidy
from harr_ros.model.units import Cell

Position = str | tuple[float, float]


@dataclass(frozen=True)
class Coordinates:
    grid: Grid
    in_metres: bool
    places: Mapping[str, Cell]

    def show(self, cell: Cell) -> str:
        text = f"[{cell[0]}, {cell[1]}]"
        if self.in_metres:
            x, y = (round(value, 3) + 0 for value in self.grid.centre(cell))
            text = f"[{x:.10g}, {y:.10g}] m (cell {text})"
        name = next((name for name, place in self.places.items() if place == cell), None)
        return f"{quote(name)} at {text}" if name else text

    def locate(self, position: Position) -> Cell:
        """Return a cell on the grid, which may be blocked."""
        if isinstance(position, str):
            if (name := tidy(position)) not in self.places:
                raise SiteError(f"unknown place {quote(name)}; {suggest(name, self.places)}")
            return self.places[name]
        x, y = position
        if not (abs(x) <= 1e9 and abs(y) <= 1e9):
            raise SiteError(f"[{x}, {y}] is not a position on the map")
        if not self.in_metres and (x % 1 or y % 1):
            raise SiteError(
                f"[{x:g}, {y:g}] is not a cell; use whole numbers, or set 'coordinates: metres'"
            )
        cell = self.grid.cell_at(x, y) if self.in_metres else (int(x), int(y))
        if not (0 <= cell[0] < self.grid.width and 0 <= cell[1] < self.grid.height):
            corners = (0, 0), (self.grid.width - 1, self.grid.height - 1)
            raise SiteError(
                f"[{x:g}, {y:g}] is off the map, which runs from "
                + " to ".join(map(self.show, corners)),
                [cell],
            )
        return cell

    def require_free(self, cell: Cell) -> None:
        if not self.grid.is_free(cell):
            nearest = self._nearest_free(cell)
            fix = f"the nearest free cell is {self.show(nearest)}" if nearest else "none is free"
            raise SiteError(f"{self.show(cell)} is in a wall or unmapped; {fix}", [cell])

    def _nearest_free(self, cell: Cell) -> Cell | None:
        rows, columns = np.nonzero(self.grid.free)
        if not rows.size:
            return None
        index = np.hypot(columns - cell[0], rows - cell[1]).argmin()
        return int(columns[index]), int(rows[index])
