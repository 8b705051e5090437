"""How large the symbols on lanes are, and where a lane's marks go, in every view alike."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

from harr_ros.model.polyline import Polyline, between, heading, length
from harr_ros.model.vehicle import Vehicle

_SYMBOLS_BETWEEN_MARKS, _MOST_MARKS = 3, 100


def symbol_size(radii: Iterable[float]) -> float:
    """Return the metres that stand in for a cell: a little more than any robot is wide."""
    return 2.3 * max(radii, default=Vehicle.radius)


def marks_along(line: Polyline, size: float) -> Iterator[tuple[float, float, float]]:
    """Yield x, y and heading of points that are spread evenly along a line: at least one."""
    count = round(length(line) / (_SYMBOLS_BETWEEN_MARKS * size))
    gap = length(line) / min(max(1, count), _MOST_MARKS)
    along = gap / 2
    for start, end in pairwise(line):
        span = math.dist(start, end)
        while along < span:
            yield *between(start, end, along / span), heading(start, end)
            along += gap
        along -= span
