"""Works out which cells on lanes cannot be held by two robots at once.

A robot holds the cell that it stands on, and both ends of a piece that it drives along. The pairs
found here are enough to keep any two robots apart: beside a lane, at a crossing that has no node,
and at nodes that lie close together.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from itertools import product

from harr_ros.model.lanes import Move
from harr_ros.model.polyline import LineIndex
from harr_ros.model.units import Cell


def find_conflicts(
    moves: Sequence[Move], gap: float, groups: Iterable[Collection[Cell]] = ()
) -> dict[Cell, set[Cell]]:
    """Return the other cells that each cell blocks, if centres must stay `gap` apart.

    The cells of one of the `groups` all block each other.
    """
    centres = {move.start: move.points[0] for move in moves}
    centres |= {move.end: move.points[-1] for move in moves}
    blocked: dict[Cell, set[Cell]] = {cell: set() for cell in centres}
    for group in groups:
        cells = blocked.keys() & group
        for cell in cells:
            blocked[cell] |= cells - {cell}
    ways = {min(move.points, move.points[::-1]): (move.start, move.end) for move in moves}
    held: list[tuple[Cell, ...]] = [*((cell,) for cell in centres), *ways.values()]
    index = LineIndex([*([point] for point in centres.values()), *ways])
    # Standing robots come first. What they block settles most of the pairs that follow.
    for first, second in sorted(index.closer_than(index, gap), key=lambda pair: pair[::-1]):
        pairs = list(product(held[first], held[second]))
        if first < second and not any(a == b or b in blocked[a] for a, b in pairs):
            a, b = min(pairs, key=lambda pair: math.dist(centres[pair[0]], centres[pair[1]]))
            blocked[a].add(b)
            blocked[b].add(a)
    return blocked
