"""The floor as a graph of lanes in metres, cut into pieces that each hold one robot.

The ends of the pieces are the floor's cells. A cell is named by its position in millimetres.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import count, pairwise
from typing import NamedTuple

from harr_ros.model.layout_file import LayoutFile
from harr_ros.model.polyline import LineIndex, length, project, split
from harr_ros.model.units import Cell, Point

ON_LANE = 0.5
"""Metres from a lane within which a robot is taken to be on it."""
_AT_CELL = 0.15
"""Metres past a cell within which a robot is still taken to be on it."""
_OFF_LANE_STEP = 500
"""Millimetres. A position off the lanes is rounded to this, so that noise does not change it."""


class Lane(NamedTuple):
    """An edge between two nodes, as the user wrote it."""

    start: str
    end: str
    one_way: bool = False
    speed: float = math.inf
    via: tuple[Point, ...] = ()
    share: float = 1.0
    """A limit as a share of the vehicle's speed. It enters `speed` once the vehicles are known."""


Group = tuple[str | tuple[str, str], ...]
"""Nodes, and lanes by their two ends in either order, that together admit one vehicle."""


class Move(NamedTuple):
    """The way from one cell to the next, in one direction."""

    start: Cell
    end: Cell
    points: tuple[Point, ...]
    """From the centre of `start` to the centre of `end`."""
    speed: float
    stretch: float
    """The length of the whole lane that it is part of."""

    def reversed(self) -> "Move":
        return Move(self.end, self.start, self.points[::-1], self.speed, self.stretch)


class Piece(NamedTuple):
    move: Move
    lane: Lane

    def moves(self) -> list[Move]:
        return [self.move] if self.lane.one_way else [self.move, self.move.reversed()]


def cell_of(point: Point) -> Cell:
    return round(point[0] * 1000), round(point[1] * 1000)


class Lanes:
    """Nodes at the same position are one cell."""

    def __init__(
        self,
        nodes: Mapping[str, Point],
        lanes: Sequence[Lane],
        parts: Callable[[Lane, float], int] = lambda lane, metres: 1,
        reach: float = 0.0,
        *,
        groups: Mapping[str, Group] | None = None,
        file: LayoutFile | None = None,
        uncut: "Lanes | None" = None,
    ) -> None:
        """`parts` says how many pieces to cut a lane into. `reach` is the widest vehicle's."""
        self.groups, self.file = dict(groups or {}), file
        self.uncut = uncut or self
        """The lanes as they were read, before they were fitted to any vehicle."""
        self.nodes, self.lanes, self._reach = dict(nodes), tuple(lanes), reach
        self.cells = {name: cell_of(point) for name, point in nodes.items()}
        self._centres = {self.cells[name]: point for name, point in reversed(self.nodes.items())}
        self.names = {cell: name for name, cell in reversed(self.cells.items())}
        """The name of each cell that is a node."""
        self.pieces = [piece for lane in lanes for piece in self._cut(lane, parts)]
        self.moves: dict[tuple[Cell, Cell], Move] = {}
        """Of several moves between the same two cells, only the shortest."""
        moves = (move for piece in self.pieces for move in piece.moves())
        for move in sorted(moves, key=lambda move: length(move.points)):
            if move.start != move.end:
                self.moves.setdefault((move.start, move.end), move)

    def __contains__(self, cell: Cell) -> bool:
        return cell in self._centres

    def line(self, lane: Lane) -> list[Point]:
        start, end = (self._centres[self.cells[name]] for name in (lane.start, lane.end))
        points = [start, *lane.via, end]
        return [start, *(b for a, b in pairwise(points) if a != b)]

    def centre(self, cell: Cell) -> Point:
        """Return where a cell is in the map frame, in metres."""
        return self._centres.get(cell) or (cell[0] / 1000, cell[1] / 1000)

    def cell_at(self, x: float, y: float) -> Cell:
        """Return the cell that a robot at a point can reach first, or a cell off the lanes."""
        return self.way_on((x, y))[0]

    def way_on(self, point: Point) -> tuple[Cell, Move | None]:
        """Return `cell_at`, and the rest of the move that leads there if there is a lane."""
        near = self._index.near(point, ON_LANE)
        if not near:
            x, y = (round(axis / _OFF_LANE_STEP) * _OFF_LANE_STEP for axis in cell_of(point))
            return self._unused((x, y)), None
        piece = self.pieces[near[0]]
        rests = []
        for move in (piece.move, piece.move.reversed()):
            gaps = [project(point, *segment)[1] for segment in pairwise(move.points)]
            rests.append(move._replace(points=(point, *move.points[gaps.index(min(gaps)) + 1 :])))
        if piece.lane.one_way and length(rests[1].points) > _AT_CELL:
            rests.pop()
        rest = min(rests, key=lambda move: length(move.points))
        return rest.end, rest

    def nearest_node(self, point: Point) -> Cell:
        if (cell := cell_of(point)) in self.names:
            return cell
        return min(self.names, key=lambda cell: math.dist(self._centres[cell], point))

    def move(self, start: Cell, end: Cell) -> Move | None:
        return self.moves.get((start, end))

    def surroundings(self, cells: Iterable[Cell]) -> set[Cell]:
        """Return the cells on which a robot could touch one that is lost at any of these."""
        reach = 2 * self._reach + ON_LANE
        moves = (move for cell in cells for move in self.moves_near(self.centre(cell), reach))
        return {cell for move in moves for cell in (move.start, move.end)}

    def moves_near(self, point: Point, reach: float) -> list[Move]:
        return [self.pieces[number].move for number in self._index.near(point, reach)]

    def as_document(self) -> dict[str, object]:
        """Return the lanes as a scenario would have them."""
        edges = [
            {"from": lane.start, "to": lane.end}
            | ({"one_way": True} if lane.one_way else {})
            | ({"speed": lane.speed} if lane.speed < math.inf else {})
            | ({"via": list(map(list, lane.via))} if lane.via else {})
            for lane in self.lanes
        ]
        nodes = {name: list(at) for name, at in self.nodes.items()}
        groups = {
            name: [each if isinstance(each, str) else list(each) for each in members]
            for name, members in self.groups.items()
        }
        return {"nodes": nodes, "edges": edges, **({"groups": groups} if groups else {})}

    @cached_property
    def _index(self) -> LineIndex:
        return LineIndex([piece.move.points for piece in self.pieces])

    def _cut(self, lane: Lane, parts: Callable[[Lane, float], int]) -> Iterator[Piece]:
        line = self.line(lane)
        metres, start = length(line), self.cells[lane.start]
        lines = split(line, max(1, parts(lane, metres)))
        for points in lines:
            # Two lanes that cross where both are cut must not become a junction.
            end = self.cells[lane.end] if points is lines[-1] else self._unused(cell_of(points[-1]))
            self._centres.setdefault(end, points[-1])
            yield Piece(Move(start, end, tuple(points), lane.speed, metres), lane)
            start = end

    def _unused(self, cell: Cell) -> Cell:
        return next((x, cell[1]) for x in count(cell[0]) if (x, cell[1]) not in self._centres)
