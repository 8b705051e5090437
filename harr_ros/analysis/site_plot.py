"""Draws a site, or as much of a refused one as could be read, with the cells at fault."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from harr_ros.analysis.plot_text import literal
from harr_ros.errors import InputError
from harr_ros.loading.draft import Draft
from harr_ros.model.grid import Grid
from harr_ros.model.units import Cell

_SIGNATURE = "drawn by harr check"
_SIGNED_AS = {".png": "Software", ".svg": "Creator", ".pdf": "Creator"}
_WALL, _FAULT, _DOCK = "#4a4f57", "#e00018", "#ffd21f"
_PALETTE = [colormaps["tab10"](index) for index in (0, 1, 2, 4, 9, 5, 6, 8)]
"""Without red and grey, which mean faults and walls."""
_INCHES = 10.0, 8.0
_MAX_LABELS, _MAX_RULED_SIDE, _MAX_RINGS = 80, 150, 12


def plot_site(site: Draft, path: Path, title: str, faults: Sequence[Cell] = ()) -> None:
    """Write a PNG, SVG or PDF. Only an earlier plot is ever overwritten."""
    if site.floor is None:
        raise InputError(f"{path}: nothing was drawn, because the map could not be read")
    if path.suffix.lower() not in _SIGNED_AS:
        raise InputError(f"{path}: end the plot's name in .png, .svg or .pdf")
    if path.exists() and (data := path.read_bytes()) and _SIGNATURE.encode() not in data:
        raise InputError(f"{path}: exists and is not an earlier plot; choose another name")
    drawing = _Drawing(site, site.floor)
    drawing.add_faults(faults)
    metadata = {_SIGNED_AS[path.suffix.lower()]: _SIGNATURE}
    drawing.finish(title).savefig(path, dpi=130, bbox_inches="tight", metadata=metadata)


class _Drawing:
    """Everything is placed in cells, and shown in the units that the scenario is written in."""

    def __init__(self, site: Draft, grid: Grid) -> None:
        self._site, self._grid = site, grid
        self._to_units = Affine2D()
        if site.in_metres:
            x, y, yaw = grid.origin
            self._to_units.translate(0.5, 0.5 - grid.height).scale(grid.cell_size, -grid.cell_size)
            self._to_units.rotate(yaw).translate(x, y)
        self._low, self._high = self._view()
        span = self._high - self._low
        inches_per_unit = min(_INCHES / span)
        self._figure = Figure(figsize=tuple(np.maximum(span * inches_per_unit, 0.3)))
        self._axes: Axes = self._figure.add_axes((0, 0, 1, 1))
        self._cells = self._to_units + self._axes.transData
        points = 72 * inches_per_unit * (grid.cell_size if site.in_metres else 1)
        self._marker_size = min(max(0.75 * points, 3.5), 16)
        self._legend: dict[str, Any] = {}
        self._add_floor()
        self._add_marks()

    def _view(self) -> tuple[Any, Any]:
        """Return the corners of the free area: a SLAM map is mostly unknown space."""
        grid = self._grid
        shown = grid.free if grid.free.any() else ~grid.free
        xs, ys = (np.flatnonzero(shown.any(axis=axis)) for axis in (0, 1))
        left, right = max(xs[0] - 2, 0) - 0.5, min(xs[-1] + 3, grid.width) - 0.5
        top, bottom = max(ys[0] - 2, 0) - 0.5, min(ys[-1] + 3, grid.height) - 0.5
        self._box = left, right, top, bottom
        corners = self._to_units.transform([(x, y) for x in (left, right) for y in (top, bottom)])
        return corners.min(axis=0), corners.max(axis=0)

    def _add_floor(self) -> None:
        grid = self._grid
        image = np.where(grid.free[..., None], np.float32(1), np.array(to_rgb(_WALL), np.float32))
        for index, (name, fleet) in enumerate(self._site.fleets.items()):
            tint = 0.75 + 0.25 * np.array(_colour(index))
            cells = fleet.fence if fleet.floor is None else fleet.floor
            if cells is not None:
                image[cells & grid.free] *= tint
            self._legend[f"fleet {name}"] = Patch(facecolor=tuple(tint), edgecolor=_colour(index))
        self._legend["blocked"] = Patch(facecolor=_WALL)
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

    def _add_marks(self) -> None:
        site = self._site
        self._mark("place", list(site.places.values()), "D", "black", scale=0.4)
        for index, fleet in enumerate(site.fleets.values()):
            self._mark("parking", fleet.parking, "s", "white", _colour(index))
            self._mark("robot's start", list(fleet.starts.values()), "o", _colour(index), scale=0.6)
            self._mark("source", fleet.sources, "^", _colour(index))
            self._mark("destination", fleet.destinations, "v", _colour(index))
        self._mark("dock", list(site.docks.values()), "s", _DOCK)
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

    def _mark(
        self,
        label: str,
        cells: Sequence[Cell],
        marker: str,
        face: Any,
        edge: Any = "black",
        scale: float = 1,
    ) -> None:
        if cells:
            (line,) = self._axes.plot(
                *np.transpose(cells),
                linestyle="",
                marker=marker,
                markersize=scale * self._marker_size,
                markerfacecolor=face,
                markeredgecolor=edge,
                markeredgewidth=2 if edge == _FAULT else 0.7,
                transform=self._cells,
                clip_on=False,
            )
            self._legend.setdefault(label, line)

    def add_faults(self, faults: Sequence[Cell]) -> None:
        height, width = self._grid.free.shape
        cells = [(x, y) for x, y in faults if 0 <= x < width and 0 <= y < height]
        if not cells:
            return
        image = np.zeros((height, width, 4), np.float32)
        columns, rows = np.transpose(cells)
        image[rows, columns] = *to_rgb(_FAULT), 0.65
        self._paint(image)
        self._legend["at fault"] = Patch(facecolor=_FAULT, alpha=0.65)
        if len(cells) <= _MAX_RINGS:
            self._mark("at fault", cells, "o", "none", _FAULT, max(2.2, 18 / self._marker_size))
        points = self._to_units.transform(cells)
        self._low = np.minimum(self._low, points.min(axis=0))
        self._high = np.maximum(self._high, points.max(axis=0))

    def finish(self, title: str) -> Figure:
        axes, metres = self._axes, self._site.in_metres
        axes.set_xlim(self._low[0], self._high[0])
        axes.set_ylim(*(self._low[1], self._high[1])[:: 1 if metres else -1])
        axes.set_xlabel("x in the map frame (m)" if metres else "x (column)")
        axes.set_ylabel("y in the map frame (m)" if metres else "y (row from the top)")
        for axis, inches in zip(
            (axes.xaxis, axes.yaxis), self._figure.get_size_inches(), strict=True
        ):
            ticks = MaxNLocator(int(2.2 * inches) + 1, steps=[1, 2, 5, 10], integer=not metres)
            axis.set_major_locator(ticks)
        title = literal(textwrap.fill(title, 125, max_lines=6))
        axes.set_title(title, loc="left", fontsize=10, pad=12)
        axes.legend(
            self._legend.values(),
            list(map(literal, self._legend)),
            loc="upper left",
            bbox_to_anchor=(1.02, 1),
            frameon=False,
            markerscale=10 / self._marker_size,
        )
        return self._figure


def _colour(fleet_index: int) -> tuple[float, float, float]:
    return to_rgb(_PALETTE[fleet_index % len(_PALETTE)])
