"""Lines of straight segments in the map frame, and the distances between them."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from harr_ros.model.units import Point

Polyline = Sequence[Point]
_Points = NDArray[np.complex128]
_Indices = NDArray[np.intp]

_INDEXED_LENGTH = 2.0
"""Metres. Longer segments are split for the spatial index, which knows only their middles."""
_AT_ONCE = 1000
"""How many segments are compared with their neighbours at a time, which bounds the memory."""


def length(line: Polyline) -> float:
    return sum(map(math.dist, line, line[1:]))


def heading(start: Point, end: Point) -> float:
    return math.atan2(end[1] - start[1], end[0] - start[0])


def bend(before: float, after: float) -> float:
    """Return the angle between two headings, from 0 to π."""
    return abs(math.remainder(after - before, math.tau))


def between(start: Point, end: Point, share: float) -> Point:
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])


def project(point: Point, start: Point, end: Point) -> tuple[float, float]:
    """Return how far along a segment a point is, as a share of it, and how far away from it."""
    dx, dy, x, y = end[0] - start[0], end[1] - start[1], point[0] - start[0], point[1] - start[1]
    share = (x * dx + y * dy) / (dx * dx + dy * dy or 1)
    within = 0 if share < 0 else 1 if share > 1 else share
    return share, math.hypot(x - within * dx, y - within * dy)


def split(line: Polyline, parts: int) -> list[list[Point]]:
    """Cut a line into equally long parts. A cut that would be very near a bend is made there."""
    each = length(line) / parts
    pieces, done = [[line[0]]], 0.0
    for start, end in pairwise(line):
        span = math.dist(start, end)
        while len(pieces) < parts and (along := len(pieces) * each - done) < span - 0.05:
            if along > 0.05:
                pieces[-1].append(between(start, end, along / span))
            pieces.append([pieces[-1][-1]])
        pieces[-1].append(end)
        done += span
    return [piece for piece in pieces if len(piece) > 1]


class LineIndex:
    """A spatial index of polylines. A line of one point is that point."""

    def __init__(self, lines: Sequence[Polyline]) -> None:
        from scipy.spatial import cKDTree

        segments = [
            (number, complex(*between(a, b, k / parts)), complex(*between(a, b, (k + 1) / parts)))
            for number, line in enumerate(lines)
            for a, b in pairwise(line if line[1:] else [*line, *line])
            for parts in [max(1, math.ceil(math.dist(a, b) / _INDEXED_LENGTH))]
            for k in range(parts)
        ]
        self._owners, self._starts, self._ends = map(np.array, zip(*segments, strict=True))
        middles = (self._starts + self._ends) / 2
        self._tree = cKDTree(np.column_stack((middles.real, middles.imag)))

    def near(self, point: Point, reach: float) -> list[int]:
        """Return the lines that come within some distance of a point, the nearest first."""
        found = np.array(self._tree.query_ball_point(point, reach + _INDEXED_LENGTH / 2), np.intp)
        gaps = to_segments(np.array([complex(*point)]), self._starts[found], self._ends[found])
        order = np.lexsort((found, gaps))
        return list(dict.fromkeys(self._owners[found[order[gaps[order] <= reach]]].tolist()))

    def closer_than(self, other: "LineIndex", gap: float) -> list[tuple[int, int]]:
        """Return each pair of an own line and one of `other` that are less than `gap` apart."""
        firsts = range(0, len(self._owners), _AT_ONCE)
        return sorted({pair for first in firsts for pair in self._close_pairs(first, other, gap)})

    def _close_pairs(self, first: int, other: "LineIndex", gap: float) -> Iterator[tuple[int, int]]:
        middles = self._tree.data[first : first + _AT_ONCE]
        lists = other._tree.query_ball_point(middles, gap + _INDEXED_LENGTH)
        own: _Indices = first + np.repeat(np.arange(len(lists)), list(map(len, lists)))
        theirs: _Indices = np.fromiter(chain.from_iterable(lists), np.intp)
        a, b, c, d = self._starts[own], self._ends[own], other._starts[theirs], other._ends[theirs]
        ends = [(a, c, d), (b, c, d), (c, a, b), (d, a, b)]
        sides = [((end - start).conj() * (point - start)).imag for point, start, end in ends]
        crossing = (sides[0] * sides[1] < -1e-12) & (sides[2] * sides[3] < -1e-12)
        close = crossing | (np.min([to_segments(*each) for each in ends], axis=0) < gap - 1e-9)
        pairs = self._owners[own[close]].tolist(), other._owners[theirs[close]].tolist()
        return zip(*pairs, strict=True)


def to_segments(points: _Points, starts: _Points, ends: _Points) -> NDArray[np.float64]:
    """Return how far each point is from its segment. Points are complex numbers, x + iy."""
    along, offset = ends - starts, points - starts
    share = ((offset * along.conj()).real / np.maximum(abs(along) ** 2, 1e-12)).clip(0, 1)
    return np.asarray(abs(offset - share * along))
