"""Draws a site on a grid."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from matplotlib.transforms import Affine2D

from harr_ros.analysis.plot_text import literal
from harr_ros.analysis.site_plot.drawing import FAULT, WALL, Drawing, fleet_colour
from harr_ros.loading.draft import Draft
from harr_ros.model.grid import Grid
from harr_ros.model.units import Cell

_INCHES = 10.0, 8.0
_MAX_LABELS, _MAX_RULED_SIDE = 80, 150


class GridDrawing(Drawing):
    def __init__(
        self, site: Draft, grid: Grid, faults: Sequence[Cell], headings: Mapping[str, float]
    ) -> None:
        self._grid = grid
        x, y, yaw = grid.origin
        to_metres = Affine2D().translate(0.5, 0.5 - grid.height)
        to_metres.scale(grid.cell_size, -grid.cell_size).rotate(yaw).translate(x, y)
        super().__init__(site, to_metres, self._view(), _INCHES, 0.75 * grid.cell_size)
        self._add_floor()
        self._add_marks(headings)
        self._add_names()
        self._add_faults(faults)

    def _view(self) -> Any:
        """Return the corners of the free area: a SLAM map is mostly unknown space."""
        grid = self._grid
        shown = grid.free if grid.free.any() else ~grid.free
        xs, ys = (np.flatnonzero(shown.any(axis=axis)) for axis in (0, 1))
        left, right = max(xs[0] - 2, 0) - 0.5, min(xs[-1] + 3, grid.width) - 0.5
        top, bottom = max(ys[0] - 2, 0) - 0.5, min(ys[-1] + 3, grid.height) - 0.5
        self._box = left, right, top, bottom
        return [(x, y) for x in (left, right) for y in (top, bottom)]

    def _add_floor(self) -> None:
        grid = self._grid
        image = np.where(grid.free[..., None], np.float32(1), np.array(to_rgb(WALL), np.float32))
        for index, (name, fleet) in enumerate(self._site.fleets.items()):
            tint = 0.75 + 0.25 * np.array(fleet_colour(index))
            cells = fleet.fence if fleet.floor is None else fleet.floor
            if cells is not None:
                image[cells & grid.free] *= tint
            self._legend[f"fleet {name}"] = Patch(
                facecolor=tuple(tint), edgecolor=fleet_colour(index)
            )
        self._legend["blocked"] = Patch(facecolor=WALL)
        self._paint(image)
        left, right, top, bottom = self._box
        if max(right - left, bottom - top) <= _MAX_RULED_SIDE:
            lines = [[(x, top), (x, bottom)] for x in np.arange(left, right + 1)]
            lines += [[(left, y), (right, y)] for y in np.arange(top, bottom + 1)]
            rules = LineCollection(lines, colors="#00000020", linewidths=0.4, transform=self._cells)
            self._axes.add_collection(rules)

    def _paint(self, image: Any) -> None:
        extent = -0.5, self._grid.width - 0.5, self._grid.height - 0.5, -0.5
        self._axes.imshow(image, extent=extent, transform=self._cells, interpolation="nearest")

    def _add_names(self) -> None:
        site = self._site
        for names in (site.docks, site.places):
            for name, cell in names.items() if len(names) <= _MAX_LABELS else ():
                self._axes.annotate(
                    literal(name),
                    tuple(self._to_units.transform(cell)),
                    xytext=(0.7 * self._marker_size + 2, 0),
                    textcoords="offset points",
                    verticalalignment="center",
                    fontsize=8,
                    bbox={"facecolor": "#ffffffc0", "linewidth": 0, "pad": 1},
                )

    def _add_faults(self, faults: Sequence[Cell]) -> None:
        height, width = self._grid.free.shape
        cells = [(x, y) for x, y in faults if 0 <= x < width and 0 <= y < height]
        if not cells:
            return
        image = np.zeros((height, width, 4), np.float32)
        columns, rows = np.transpose(cells)
        image[rows, columns] = *to_rgb(FAULT), 0.65
        self._paint(image)
        self._ring_faults(cells)
