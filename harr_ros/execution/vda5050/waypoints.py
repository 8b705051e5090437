"""The nodes of orders: cells, and the points at which a lane bends between two of them."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from harr_ros.model.lanes import Lanes, cell_of
from harr_ros.model.scenario import Floor
from harr_ros.model.units import Cell, Point

_MADE_UP = re.compile(r"(cell|point):(-?[0-9]{1,10}):(-?[0-9]{1,10})")


class Waypoint(NamedTuple):
    id: str
    point: Point
    cell: Cell | None = None
    speed: float = math.inf
    """The limit on the way to it."""


class Waypoints:
    """A layout's nodes keep their names. Other ids hold a position, so a restart can read them."""

    def __init__(self, floor: Floor) -> None:
        self.floor = floor
        self._names = floor.names if isinstance(floor, Lanes) else {}
        self._cells = floor.cells if isinstance(floor, Lanes) else {}

    def of_cell(self, cell: Cell, speed: float = math.inf) -> Waypoint:
        name = self._names.get(cell) or f"cell:{cell[0]}:{cell[1]}"
        return Waypoint(name, self.floor.centre(cell), cell, speed)

    def of_point(self, point: Point, speed: float = math.inf) -> Waypoint:
        return Waypoint("point:{}:{}".format(*cell_of(point)), point, None, speed)

    def find(self, node_id: str) -> Waypoint | None:
        if node_id in self._cells:
            return self.of_cell(self._cells[node_id])
        if not (match := _MADE_UP.fullmatch(node_id)):
            return None
        x, y = int(match[2]), int(match[3])
        return self.of_cell((x, y)) if match[1] == "cell" else self.of_point((x / 1000, y / 1000))

    def along(self, cells: Iterable[Cell]) -> list[Waypoint]:
        """Return the way that leads on from the first cell through the others."""
        way = []
        for start, end in pairwise(cells):
            if move := self.floor.move(start, end):
                way += [self.of_point(point, move.speed) for point in move.points[1:-1]]
                way.append(self.of_cell(end, move.speed))
        return way
