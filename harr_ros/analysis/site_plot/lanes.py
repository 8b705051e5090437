"""Draws a site on lanes: their directions, bends and speed limits, and the names that fit."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D

from harr_ros.analysis.site_plot.background import draw_background
from harr_ros.analysis.site_plot.drawing import FAULT, Drawing, fleet_colour, starts
from harr_ros.analysis.site_plot.labels import Labels
from harr_ros.loading.draft import Draft
from harr_ros.loading.lane_claims import largest_loop
from harr_ros.loading.lane_groups import grouped_ends
from harr_ros.model.lanes import Lanes, cell_of
from harr_ros.model.polyline import Polyline, between, heading, length
from harr_ros.model.units import Cell, Point

_INCHES = 13.0, 9.0
_UNUSED, _INK, _LIMIT = "#9aa0a8", "#30343a", "#8a5a00"
_GROUP = "#d9a6f0"
_MOST_LABELS = 12
"""A speed limit that more lanes have is named once, in the legend."""
_ARROW = np.array([1, -0.8 + 0.7j, -0.3, -0.8 - 0.7j])


class LaneDrawing(Drawing):
    def __init__(
        self, site: Draft, lanes: Lanes, faults: Sequence[Cell], headings: Mapping[str, float]
    ) -> None:
        self._lanes = lanes
        self._lines = {lane: lanes.line(lane) for lane in lanes.lanes}
        bends = (cell_of(point) for lane in lanes.lanes for point in lane.via)
        cells = np.array([*lanes.names, *bends, *faults])
        low, high = cells.min(axis=0), cells.max(axis=0)
        margin = max(2000, 0.05 * max(high - low))
        view = [low - margin, high + margin]
        super().__init__(site, Affine2D().scale(0.001), view, _INCHES, 0.6)
        if lanes.file and lanes.file.picture:
            draw_background(self._axes, lanes.file.picture)
        limits = Counter(lane.speed for lane in lanes.lanes if lane.speed < math.inf)
        usual = [speed for speed, count in limits.most_common(1) if count > _MOST_LABELS]
        self._unlabelled = {math.inf, *usual}
        self._limit_key = f"limit of {usual[0]:g} m/s, or as written" if usual else "speed limit"
        self._add_lanes()
        self._add_groups()
        self._add_file_marks()
        self._add_marks(headings)
        self._add_faults(faults)
        self._add_names(faults)

    def _add_lanes(self) -> None:
        colours: dict[Any, Any] = {}
        for index, (name, fleet) in enumerate(self._site.fleets.items()):
            colours |= {e: _UNUSED if e in colours else fleet_colour(index) for e in fleet.lanes}
            self._add_key(f"fleet {name}", color=fleet_colour(index))
        colours = dict.fromkeys(self._lines, _UNUSED) | colours
        if not self._site.fleets:
            loop, cells = largest_loop(self._lanes), self._lanes.cells
            colours |= {
                e: fleet_colour(0) for e in colours if {cells[e.start], cells[e.end]} <= loop
            }
        if _UNUSED in colours.values():
            self._add_key(
                "of no single fleet" if self._site.fleets else "no way there and back",
                color=_UNUSED,
            )
        width, arrows = min(0.16 * self._marker_size, 2.2) + 0.3, {}
        for lane, line in self._lines.items():
            if lane.one_way and len(line) > 1:
                (x, y), course = _middle(line)
                size = min((3 + self._marker_size / 4) / self._points_per_metre, length(line) / 3)
                tips = complex(x, y) + _ARROW * size * np.exp(1j * course)
                arrows[lane] = np.column_stack((tips.real, tips.imag))
                self._add_key("one-way", color=_INK, marker=">", markersize=0.7 * self._marker_size)
            if lane.speed < math.inf:
                self._add_key(self._limit_key, color=_INK, linestyle="--")
        drawn = LineCollection(
            list(self._lines.values()),
            colors=[colours[lane] for lane in self._lines],
            linestyles=["--" if lane.speed < math.inf else "-" for lane in self._lines],
            linewidths=width,
            zorder=1,
        )
        self._axes.add_collection(drawn)
        heads = PolyCollection(list(arrows.values()), facecolors=[colours[a] for a in arrows])
        self._axes.add_collection(heads)
        self._mark("node", list(self._lanes.names), "o", "white", _INK, 0.3)

    def _add_groups(self) -> None:
        lanes, ends = self._lanes, grouped_ends(self._lanes.groups)
        lines = [line for e, line in self._lines.items() if frozenset((e.start, e.end)) in ends]
        nodes = [
            lanes.cells[m] for group in lanes.groups.values() for m in group if isinstance(m, str)
        ]
        if lines or nodes:
            self._add_key(label := "admits one vehicle", color=_GROUP)
            width = 0.4 * self._marker_size + 3
            self._axes.add_collection(
                LineCollection(lines, colors=_GROUP, linewidths=width, zorder=0.4)
            )
            self._mark(label, nodes, "o", "none", _GROUP, 1.2)

    def _add_file_marks(self) -> None:
        lanes = self._lanes
        if file := lanes.file:
            parking = [] if self._site.fleets else [lanes.cells[name] for name in file.parking]
            self._mark("parking", parking, "s", "white", _INK)
            if not any(fleet.chargers for fleet in self._site.fleets.values()):
                self._mark_chargers([lanes.cells[name] for name in file.chargers])

    def _add_key(self, label: str, **look: Any) -> None:
        if label not in self._legend:
            self._legend[label] = Line2D([], [], linewidth=2, **look)

    def _add_faults(self, faults: Sequence[Cell]) -> None:
        if not faults:
            return
        lanes, cells = self._lanes, set(faults)
        lines: list[Any] = [m.points for ends, m in lanes.moves.items() if cells.issuperset(ends)]
        for lane, line in self._lines.items():
            if cells.issuperset((lanes.cells[lane.start], lanes.cells[lane.end])):
                lines.append(line)
        width = 0.3 * self._marker_size + 2
        self._axes.add_collection(LineCollection(lines, colors=FAULT, linewidths=width, zorder=0.5))
        self._mark("at fault", faults, "o", FAULT, FAULT, 0.25)
        self._ring_faults(faults)

    def _add_names(self, faults: Sequence[Cell]) -> None:
        """Those that matter most choose first."""
        site, lanes, half = self._site, self._lanes, self._marker_size / 2
        labels = Labels(self._axes, self._low, self._high, self._points_per_metre)
        for line in self._lines.values():
            labels.avoid_line(line)
        own = {cell: name for name, cell in (*site.places.items(), *site.docks.items())}
        fleets = site.fleets.values()
        stops = [c for f in fleets for c in (*f.sources, *f.destinations, *f.chargers)]
        sizes = dict.fromkeys(lanes.names, 0.3 * half) | dict.fromkeys([*own, *stops], half)
        for fleet in site.fleets.values():
            sizes |= dict.fromkeys(fleet.parking, half)
            for robot, cell in starts(fleet).items():
                sizes[cell] = max(half, fleet.vehicles[robot].radius * self._points_per_metre)
        for cell, size in sizes.items():
            labels.avoid(lanes.centre(cell), size)
        vital = dict.fromkeys(cell for cell in (*faults, *own, *stops) if cell in lanes.names)
        for cell in vital:
            name = own.get(cell, lanes.names[cell])
            labels.add(name, lanes.centre(cell), sizes[cell], 8, "black", squeeze=True)
        for lane, line in self._lines.items():
            if lane.speed not in self._unlabelled and len(line) > 1:
                labels.add(f"{lane.speed:g} m/s", _middle(line)[0], half, 7, _LIMIT)
        for cell, name in lanes.names.items():
            if cell not in vital:
                labels.add(name, lanes.centre(cell), sizes[cell], 6.5, "#60666e")


def _middle(line: Polyline) -> tuple[Point, float]:
    """Return the point half way along a line, and the line's heading there."""
    left = length(line) / 2
    for start, end in pairwise(line):
        if left <= (span := math.dist(start, end)):
            break
        left -= span
    return between(start, end, left / span), heading(start, end)
