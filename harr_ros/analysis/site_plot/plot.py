"""Writes the plot of a site to a file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from harr_ros.analysis.site_plot.drawing import Drawing
from harr_ros.analysis.site_plot.grid import GridDrawing
from harr_ros.analysis.site_plot.lanes import LaneDrawing
from harr_ros.errors import InputError
from harr_ros.loading.draft import Draft
from harr_ros.model.grid import Grid
from harr_ros.model.units import Cell

_SIGNATURE = "drawn by harr check"
_SIGNED_AS = {".png": "Software", ".svg": "Creator", ".pdf": "Creator"}


def plot_site(
    site: Draft, path: Path, title: str, faults: Sequence[Cell], headings: Mapping[str, float]
) -> None:
    """Write a PNG, SVG or PDF. Only an earlier plot is ever overwritten."""
    if site.floor is None:
        raise InputError(f"{path}: nothing was drawn, because the map could not be read")
    if path.suffix.lower() not in _SIGNED_AS:
        raise InputError(f"{path}: end the plot's name in .png, .svg or .pdf")
    if path.exists() and (data := path.read_bytes()) and _SIGNATURE.encode() not in data:
        raise InputError(f"{path}: exists and is not an earlier plot; choose another name")
    drawing: Drawing
    if isinstance(site.floor, Grid):
        drawing = GridDrawing(site, site.floor, faults, headings)
    else:
        drawing = LaneDrawing(site, site.floor, faults, headings)
    metadata = {_SIGNED_AS[path.suffix.lower()]: _SIGNATURE}
    drawing.finish(title).savefig(path, dpi=130, bbox_inches="tight", metadata=metadata)
