"""Draws a study: a row of panels for each site, and a panel for each measure."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator
from PIL import Image

from harr_ros.analysis.plot_text import literal
from harr_ros.analysis.sweep.estimates import Measure, Outcome
from harr_ros.analysis.sweep.experiment import Study
from harr_ros.analysis.sweep.settings import axis_title, show
from harr_ros.analysis.sweep.tables import conditions
from harr_ros.model.policies import POLICIES

_MARKERS = "osv^DPX*"
_MAX_SITES, _MAX_TICKS, _LEGEND_COLUMNS = 24, 10, 5
_STYLE: Any = {"font.size": 9, "axes.grid": True, "grid.alpha": 0.25}


def plot_study(study: Study, outcomes: Sequence[Outcome], path: Path) -> None:
    """The numeric setting with the most values runs along x. Each other value gets a line."""
    numeric = [key for key in study.varied if not isinstance(study.settings[key][0], str | bool)]
    axis = max(numeric[::-1], key=lambda key: len(study.settings[key]), default="")
    rows: dict[str, dict[str, list[Outcome]]] = {}
    for outcome in outcomes:
        words = [
            f"{key} " * (key != "policy") + study.show(key, outcome.point[key])
            for key in study.varied
            if key != axis
        ]
        label = ", ".join(words) or outcome.runs[0][0].facts["policy"]
        rows.setdefault(outcome.site, {}).setdefault(literal(label), []).append(outcome)
    sites, measures = list(rows)[:_MAX_SITES], outcomes[0].measures
    legend_rows = math.ceil((len(rows[sites[0]]) + 1) / _LEGEND_COLUMNS)
    above, below = 0.6, 0.65 + 0.2 * legend_rows
    inches = above + below + 2.6 * len(sites) - 0.8
    with rc_context(_STYLE):
        figure = Figure(figsize=(12, inches), dpi=100)
        # Fixed margins, as an automatic layout doubles the time to draw.
        figure.subplots_adjust(0.055, below / inches, 0.99, 1 - above / inches, 0.28, 0.45)
        panels = figure.subplots(len(sites), len(measures), squeeze=False)
        for site, row in zip(sites, panels, strict=True):
            for (key, measure), axes in zip(measures.items(), row, strict=True):
                _draw(axes, rows[site], axis, key, measure)
                axes.set_title(literal(f"{site}: {measure.title.lower()}"), fontsize=10, y=1)
                axes.set_xlabel(axis and literal(axis_title(axis, study.in_seconds)))
        heading = literal(f"{study.name}: {conditions(study, outcomes)}")
        figure.text(0.005, 1 - 0.22 / inches, heading, size=11)
        handles, labels = panels[0, 0].get_legend_handles_labels()
        figure.legend(handles, labels, loc="lower center", ncol=_LEGEND_COLUMNS, frameon=False)
        canvas = FigureCanvasAgg(figure)
        pixels, size = canvas.print_to_buffer()  # type: ignore[no-untyped-call]
    # A palette makes the file a third of the size.
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    # Pillow 9.0 has no Image.Quantize.
    image.quantize(method=Image.MAXCOVERAGE).save(path)  # type: ignore[attr-defined]


def _draw(
    axes: Axes, lines: dict[str, list[Outcome]], axis: str, key: str, measure: Measure
) -> None:
    by_policy = lines.keys() <= set(POLICIES)
    limits: dict[tuple[float, ...], str] = {}
    values: list[float] = []
    for index, (label, outcomes) in enumerate(lines.items()):
        style = list(POLICIES).index(label) if by_policy else index
        colour, marker = f"C{style % 10}", _MARKERS[style % len(_MARKERS)]
        xs = [outcome.point[axis] for outcome in outcomes] if axis else [index]
        means, margins = np.transpose([outcome.estimate(key) for outcome in outcomes])
        if broken := sum(outcome.violations for outcome in outcomes):
            label += f" ({broken} runs broke a rule)"
        look: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 4, "capsize": 2}
        if style >= 3:  # Lets a line beneath show: `mono-sbtp` lies exactly on `harr`.
            look |= {"linestyle": ":", "markerfacecolor": "none", "markersize": 7}
        # Matplotlib 3.5 fails on a list if a margin is missing.
        axes.errorbar(np.array(xs), means, margins, label=label, **look)
        values += [mean for mean in means if mean > 0]
        if measure.limit:
            limits[tuple(round(o.estimate(measure.limit).mean, 4) for o in outcomes)] = colour
    ticks = xs if axis else list(range(len(lines)))
    for number, (limit, colour) in enumerate(limits.items()):
        look = {"color": colour if len(limits) > 1 else "black", "linestyle": "--", "linewidth": 1}
        line = axes.plot(xs, limit)[0] if axis else axes.axhline(limit[0])
        line.set(**look, label="" if number else "physical limit")
        values += limit
    if axis and ticks[0] > 0 and ticks[-1] >= 16 * ticks[0] and len(ticks) <= _MAX_TICKS:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if not axis:
        axes.set_xticks(ticks, list(lines), rotation=15)
        axes.set_xlim(-0.5, len(lines) - 0.5)
    elif len(ticks) <= _MAX_TICKS:
        axes.set_xticks(ticks, [show(tick) for tick in ticks])
    if key.startswith("service") and values and max(values) > 10 * min(values):
        axes.set_yscale("log")
        axes.set_ylim(0.8 * min(values), 1.5 * max(values))
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    else:
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.08 * max(values, default=1)))
    axes.set_ylabel(measure.unit)
