"""What the plots of all floors share: axes, robots, marks for places, and the legend."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D

from harr_ros.analysis.plot_text import literal
from harr_ros.loading.draft import Draft, FleetDraft
from harr_ros.model.units import Cell

WALL, FAULT, _DOCK, _CHARGER = "#4a4f57", "#e00018", "#ffd21f", "#14853b"
_PALETTE = [colormaps["tab10"](index) for index in (0, 1, 2, 4, 9, 5, 6, 8)]
"""Without red and grey, which mean faults and walls."""
_MAX_RINGS = 12


class Drawing:
    """Everything is placed in cells, and shown in the units that the scenario is written in."""

    def __init__(
        self, site: Draft, to_metres: Affine2D, view: Any, inches: tuple[float, float], mark: float
    ) -> None:
        """`view` has cells that must be in sight, and `mark` is a marker's width in metres."""
        self._site, self._to_metres = site, to_metres
        self._to_units = to_metres if site.in_metres else Affine2D()
        corners = self._to_units.transform(view)
        self._low, self._high = corners.min(axis=0), corners.max(axis=0)
        span = self._high - self._low
        inches_per_unit = min(inches / span)
        self._figure = Figure(figsize=tuple(np.maximum(span * inches_per_unit, 0.3)))
        self._axes: Axes = self._figure.add_axes((0, 0, 1, 1))
        self._cells = self._to_units + self._axes.transData
        self._metres = to_metres.inverted() + self._cells
        metres_per_unit = 1 if site.in_metres else math.hypot(*to_metres.get_matrix()[0, :2])
        self._points_per_metre = 72 * inches_per_unit / metres_per_unit
        self._marker_size = min(max(mark * self._points_per_metre, 3.5), 16)
        self._legend: dict[str, Any] = {}

    def _add_marks(self, headings: Mapping[str, float]) -> None:
        site = self._site
        self._mark("place", list(site.places.values()), "D", "black", scale=0.4)
        for index, fleet in enumerate(site.fleets.values()):
            colour = fleet_colour(index)
            self._mark("parking", fleet.parking, "s", "white", colour)
            self._mark_chargers(fleet.chargers)
            if fleet.vehicles:
                self._add_vehicles(fleet, colour, headings)
            else:
                self._mark("robot's start", list(fleet.starts.values()), "o", colour, scale=0.6)
            self._mark("source", fleet.sources, "^", colour)
            self._mark("destination", fleet.destinations, "v", colour)
        self._mark("dock", list(site.docks.values()), "s", _DOCK)

    def _mark_chargers(self, cells: Sequence[Cell]) -> None:
        self._mark("charger", cells, "o", "none", _CHARGER, 1.6)

    def _add_vehicles(self, fleet: FleetDraft, colour: Any, headings: Mapping[str, float]) -> None:
        """Draw each at its start and its true size, with a line the way that it faces."""
        look: dict[str, Any] = {"transform": self._metres, "linewidth": 0.9, "zorder": 3}
        for robot, cell in starts(fleet).items():
            (x, y), radius = self._to_metres.transform(cell), fleet.vehicles[robot].radius
            self._axes.add_patch(Circle((x, y), radius, fc=(*colour, 0.6), ec="black", **look))
            if (yaw := headings.get(robot)) is not None:
                front = x + radius * math.cos(yaw), y + radius * math.sin(yaw)
                self._axes.plot(*np.transpose([(x, y), front]), color="black", **look)
            key = Line2D([], [], ls="", marker="o", ms=self._marker_size, mfc=colour, mec="black")
            self._legend.setdefault("robot, to scale", key)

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
                markeredgewidth=2 if edge in (FAULT, _CHARGER) else 0.7,
                transform=self._cells,
                clip_on=False,
            )
            self._legend.setdefault(label, line)

    def _ring_faults(self, cells: Sequence[Cell]) -> None:
        self._legend["at fault"] = Patch(facecolor=FAULT, alpha=0.65)
        if len(cells) <= _MAX_RINGS:
            self._mark("at fault", cells, "o", "none", FAULT, max(2.2, 18 / self._marker_size))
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


def fleet_colour(fleet_index: int) -> tuple[float, float, float]:
    return to_rgb(_PALETTE[fleet_index % len(_PALETTE)])


def starts(fleet: FleetDraft) -> dict[str, Cell]:
    """Return where the vehicles start. A refused fleet may not have been put on its parking yet."""
    cells = fleet.starts or dict(zip(fleet.vehicles, fleet.parking, strict=False))
    return {robot: cell for robot, cell in cells.items() if robot in fleet.vehicles}
