"""Reads the positions and the rectangles in a scenario."""

import numpy as np
from numpy.typing import NDArray

from harr_ros.errors import SiteError
from harr_ros.loading.formats.document import Field
from harr_ros.model.coordinates import Coordinates, GridCoordinates, Position
from harr_ros.model.flood import Mask
from harr_ros.model.lanes import Lanes
from harr_ros.model.limits import MAX_RECTANGLES
from harr_ros.model.scenario import Floor
from harr_ros.model.units import Cell


def file_places(floor: Floor) -> dict[str, Cell]:
    """Return the stations of an imported layout."""
    if not (isinstance(floor, Lanes) and floor.file):
        return {}
    return {name: floor.cells[node] for name, node in floor.file.places.items()}


def read_cell(coordinates: Coordinates, field: Field) -> Cell:
    """Return the free cell that a scenario's value names."""
    position: Position
    if isinstance(field.value, str | int | float):
        position = field.name()
        is_named = position in coordinates.places or not isinstance(coordinates, GridCoordinates)
        if not (is_named or isinstance(field.value, str)):
            raise field.expected("[x, y] or a place name; a list of cells is [[x, y], ...]")
    else:
        x, y = field.elements("[x, y] or a place name", 2)
        position = x.number(), y.number()
    try:
        coordinates.require_free(cell := coordinates.locate(position))
    except SiteError as error:
        raise field.refuse(str(error), error.cells) from None
    return cell


def read_rectangles(coordinates: GridCoordinates, field: Field) -> Mask:
    """Return the cells inside any rectangle. In metres, a cell's centre decides."""
    what = "a list of rectangles, as in [[x0, y0, x1, y1]]"
    if len(rectangles := field.elements(what)) > MAX_RECTANGLES:
        raise field.refuse(f"more rectangles than the limit of {MAX_RECTANGLES:,}")
    x, y = _centres(coordinates)
    inside = np.zeros_like(coordinates.grid.free)
    for rectangle in rectangles:
        x0, y0, x1, y1 = (corner.number() for corner in rectangle.elements(what, 4))
        columns = (min(x0, x1) <= x) & (x <= max(x0, x1))
        inside |= columns & (min(y0, y1) <= y) & (y <= max(y0, y1))
    if not (inside & coordinates.grid.free).any():
        units = "metres" if coordinates.in_metres else "cells"
        raise field.refuse(f"holds no free cell; give opposite corners, in {units}")
    return inside


def _centres(coordinates: GridCoordinates) -> list[NDArray[np.float64]]:
    """Return the x and the y of every cell, in the user's units."""
    rows = np.arange(coordinates.grid.height, dtype=float)[:, None]
    columns = np.arange(coordinates.grid.width, dtype=float)[None, :]
    if not coordinates.in_metres:
        return [columns, rows]
    first, right, below = map(coordinates.grid.centre, ((0, 0), (1, 0), (0, 1)))
    return [
        np.round(start + columns * (across - start) + rows * (down - start), 6)
        for start, across, down in zip(first, right, below, strict=True)
    ]
