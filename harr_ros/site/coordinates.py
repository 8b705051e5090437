"""Turns positions as the user writes them into cells, and cells back into words."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harr_ros.site.fields import Field, SiteError
from harr_ros.site.flood import Floor
from harr_ros.site.grid import Grid
from harr_ros.site.limits import MAX_RECTANGLES
from harr_ros.site.text import quote, suggest, tidy
from harr_ros.site.units import Cell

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
            cure = f"the nearest free cell is {self.show(nearest)}" if nearest else "none is free"
            raise SiteError(f"{self.show(cell)} is in a wall or unmapped; {cure}", [cell])

    def _nearest_free(self, cell: Cell) -> Cell | None:
        rows, columns = np.nonzero(self.grid.free)
        if not rows.size:
            return None
        index = np.hypot(columns - cell[0], rows - cell[1]).argmin()
        return int(columns[index]), int(rows[index])

    def read(self, field: Field) -> Cell:
        """Return the free cell that a scenario's value names."""
        position: Position
        if isinstance(field.value, str | int | float):
            position = field.name()
            if position not in self.places and not isinstance(field.value, str):
                raise field.expected("[x, y] or a place name; a list of cells is [[x, y], ...]")
        else:
            x, y = field.elements("[x, y] or a place name", 2)
            position = x.number(), y.number()
        try:
            self.require_free(cell := self.locate(position))
        except SiteError as error:
            raise field.refuse(str(error), error.cells) from None
        return cell

    def read_rectangles(self, field: Field) -> Floor:
        """Return the cells inside any rectangle. In metres, a cell's centre decides."""
        what = "a list of rectangles, as in [[x0, y0, x1, y1]]"
        if len(rectangles := field.elements(what)) > MAX_RECTANGLES:
            raise field.refuse(f"more rectangles than the limit of {MAX_RECTANGLES:,}")
        x, y = self._centres()
        inside = np.zeros_like(self.grid.free)
        for rectangle in rectangles:
            x0, y0, x1, y1 = (corner.number() for corner in rectangle.elements(what, 4))
            columns = (min(x0, x1) <= x) & (x <= max(x0, x1))
            inside |= columns & (min(y0, y1) <= y) & (y <= max(y0, y1))
        if not (inside & self.grid.free).any():
            units = "metres" if self.in_metres else "cells"
            raise field.refuse(f"holds no free cell; give opposite corners, in {units}")
        return inside

    def _centres(self) -> list[NDArray[np.float64]]:
        """Return the x and the y of every cell, in the user's units."""
        rows = np.arange(self.grid.height, dtype=float)[:, None]
        columns = np.arange(self.grid.width, dtype=float)[None, :]
        if not self.in_metres:
            return [columns, rows]
        first, right, below = map(self.grid.centre, ((0, 0), (1, 0), (0, 1)))
        return [
            np.round(start + columns * (across - start) + rows * (down - start), 6)
            for start, across, down in zip(first, right, below, strict=True)
        ]
