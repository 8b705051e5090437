"""Turns positions as the user writes them into cells, and cells back into words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from harr_ros.errors import SiteError
from harr_ros.model.grid import Grid
from harr_ros.model.lanes import Lanes, cell_of
from harr_ros.model.limits import MAX_COORDINATE
from harr_ros.model.names import quote, suggest, tidy
from harr_ros.model.scenario import Floor
from harr_ros.model.units import Cell, Point

Position = str | tuple[float, float]


_NEAREST_NODE = 1.0
"""Metres from a node within which a position means that node."""


@dataclass(frozen=True)
class GridCoordinates:
    grid: Grid
    in_metres: bool
    places: Mapping[str, Cell]

    @property
    def named(self) -> Mapping[str, Cell]:
        return self.places

    def position(self, cell: Cell) -> tuple[float, float]:
        """Return a cell's position as the user would write it."""
        return _metres(self.grid, cell) if self.in_metres else cell

    def show(self, cell: Cell) -> str:
        text = f"[{cell[0]}, {cell[1]}]"
        if self.in_metres:
            x, y = self.position(cell)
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


@dataclass(frozen=True)
class LaneCoordinates:
    lanes: Lanes
    places: Mapping[str, Cell]
    in_metres = True

    @cached_property
    def named(self) -> Mapping[str, Cell]:
        """The places, and then the nodes. Read this only once all the places are known."""
        return {**self.places, **self.lanes.cells}

    def position(self, cell: Cell) -> tuple[float, float]:
        return _metres(self.lanes, cell)

    def show(self, cell: Cell) -> str:
        x, y = self.position(cell)
        names = (name for name, place in self.places.items() if place == cell)
        name = next(names, self.lanes.names.get(cell))
        return (f"{quote(name)} at " if name else "") + f"[{x:.10g}, {y:.10g}] m"

    def locate(self, position: Position) -> Cell:
        """Return the node of a place, of a node's name, or nearest to a point."""
        lanes = self.lanes
        if isinstance(position, str):
            if cell := self.places.get(name := tidy(position)) or lanes.cells.get(name):
                return cell
            hint = suggest(name, [*self.places, *lanes.cells])
            raise SiteError(f"unknown node or place {quote(name)}; {hint}")
        x, y = position
        if not (abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE):
            raise SiteError(f"[{x}, {y}] is not a position on the map")
        column, row = _square(position)
        squares = product(range(column - 1, column + 2), range(row - 1, row + 2))
        near = (node for square in squares for node in self._squares.get(square, ()))
        gap, cell = min(
            ((math.dist(lanes.centre(node), position), node) for node in near),
            default=(math.inf, (0, 0)),
        )
        if gap > _NEAREST_NODE + 1e-9:
            raise SiteError(
                f"[{x:.10g}, {y:.10g}] is more than {_NEAREST_NODE:g} m from any node; the nearest "
                f"is {self.show(lanes.nearest_node(position))}",
                [cell_of(position)],
            )
        return cell

    def stop_at(self, point: Point) -> Cell | None:
        """Return the cell that has this position to the millimetre, be it a node or not."""
        is_sane = all(abs(axis) <= MAX_COORDINATE for axis in point)
        return cell_of(point) if is_sane and cell_of(point) in self.lanes else None

    @cached_property
    def _squares(self) -> dict[Cell, list[Cell]]:
        squares: dict[Cell, list[Cell]] = {}
        for cell in self.lanes.names:
            squares.setdefault(_square(self.lanes.centre(cell)), []).append(cell)
        return squares

    def require_free(self, cell: Cell) -> None:
        if cell not in self.lanes:
            nearest = self.show(self.lanes.nearest_node(self.lanes.centre(cell)))
            raise SiteError(f"{self.show(cell)} is no node; the nearest is {nearest}", [cell])


def _metres(floor: Floor, cell: Cell) -> Point:
    x, y = floor.centre(cell)
    return round(x, 3) + 0, round(y, 3) + 0


def _square(point: Point) -> Cell:
    """Return the square of the floor that a point is in. Its nearest node is in one next to it."""
    return int(point[0] // _NEAREST_NODE), int(point[1] // _NEAREST_NODE)


Coordinates = GridCoordinates | LaneCoordinates


def coordinates_on(floor: Floor, in_metres: bool, places: Mapping[str, Cell]) -> Coordinates:
    if isinstance(floor, Lanes):
        return LaneCoordinates(floor, places)
    return GridCoordinates(floor, in_metres, places)
