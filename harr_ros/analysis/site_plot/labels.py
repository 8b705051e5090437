"""Writes names beside points of a plot in metres, wherever there is room for them."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from harr_ros.analysis.plot_text import literal
from harr_ros.model.polyline import Polyline
from harr_ros.model.units import Point

_SIDES = (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)
_LETTER_WIDTH = 0.62
"""Of an average letter, as a share of the font's size. Measuring each name would be slow."""
_LANE, _TAKEN = 1, 2


class Labels:
    """Keeps a raster of what is drawn, with one entry for each typographic point."""

    def __init__(self, axes: Axes, low: Any, high: Any, points_per_metre: float) -> None:
        self._axes, self._low, self._scale = axes, low, points_per_metre
        self._drawn = np.zeros(self._on_paper(high).astype(int) + 1, np.uint8)

    def avoid_line(self, line: Polyline) -> None:
        for start, end in pairwise(self._on_paper(line)):
            xs, ys = np.linspace(start, end, int(math.dist(start, end)) + 2).astype(int).T
            self._drawn[xs, ys] = _LANE

    def avoid(self, point: Point, radius: float) -> None:
        self._box(self._on_paper(point), radius)[:] = _TAKEN

    def add(
        self, text: str, point: Point, gap: float, size: float, colour: str, squeeze: bool = False
    ) -> None:
        """Write `gap` points from a point, if at all. With `squeeze` it may cover a lane."""
        half = np.array([_LETTER_WIDTH * size * len(text), size]) / 2 + 1
        at, inside = self._on_paper(point), np.array(self._drawn.shape) - half
        offsets = [side * (half + gap + 2) for side in np.array(_SIDES)]
        offsets = [each for each in offsets if all(half <= at + each) and all(at + each <= inside)]
        covered = [self._box(at + offset, half).max() for offset in offsets]
        if min(covered, default=_TAKEN) > _LANE * squeeze:
            return
        offset = offsets[covered.index(min(covered))]
        self._box(at + offset, half)[:] = _TAKEN
        side = int(np.sign(offset[0]))
        self._axes.annotate(
            literal(text),
            point,
            xytext=(offset[0] - side * half[0], offset[1]),
            textcoords="offset points",
            horizontalalignment=("center", "left", "right")[side],
            verticalalignment="center",
            fontsize=size,
            color=colour,
            bbox={"facecolor": "#ffffffc0", "linewidth": 0, "pad": 0.5},
        )

    def _on_paper(self, points: Any) -> Any:
        return (np.asarray(points) - self._low) * self._scale

    def _box(self, centre: Any, half: Any) -> Any:
        (x0, y0), (x1, y1) = np.maximum([centre - half, centre + half + 1], 0).astype(int)
        return self._drawn[x0:x1, y0:y1]
