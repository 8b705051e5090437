"""Writes a first scenario for a user's own map or layout."""

import json
import os
import re
from collections.abc import Iterable
from pathlib import Path

import yaml

from harr_ros.errors import InputError
from harr_ros.loading.draft import Draft
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.maps import MapOptions, read_map
from harr_ros.loading.formats.quantities import read_rate
from harr_ros.loading.formats.text import warn
from harr_ros.loading.scenario import build_scenario
from harr_ros.loading.starter_layout import USUAL_ROBOTS, easy_rate, plan_site
from harr_ros.model.lanes import Lanes
from harr_ros.model.names import listed

_WIDTH = 100
_CELLS_A_ROBOT = 25
_HEAD = """\
# After a change, check and draw the site with: harr check THIS_FILE --plot site.png
version: 1
map: {map}  # relative to this file
"""
_ON_LANES = """\
load_time: 4 s
unload_time: 4 s

fleets:
  carts:
    robots: {robots}  # each needs a parking node; for more, run `harr new` with --robots N
    # A guess: take radius (m) and speed (m/s) from the data sheet, with a load on board.
    vehicle: {vehicle}
{parking}
    # Random tasks go from a source to a destination. Orders may name any station or node.
{sources}
{destinations}
{unused}
tasks:
  rate: {rate}  # or replace this line with `file: orders.xlsx`
"""
_ON_GRID = """\
cell_size: {cell_size:g}  # metres; a loaded robot must be able to turn within one cell
coordinates: {coordinates}

# places:  # names for positions, usable here, in task files and in orders
#   press: [1, 1]

fleets:
  carts:
    robots: {robots}
    parking: auto  # or list a position for each robot
    sources: {{random: 4}}  # drawn from --seed; or list positions or places
    destinations: {{random: 4}}

tasks:
  rate: {rate}  # random tasks per step; or replace this line with `file: orders.csv`
"""


def scenario_for_map(
    path: Path, map_path: Path, options: MapOptions, robots: int | None, rate: str | None
) -> str:
    """Return the text of a scenario that is to be saved as `path`, having checked that it loads."""
    floor, has_frame = read_map(map_path, options)
    if rate is not None:
        read_rate(Field(rate, "--rate"), isinstance(floor, Lanes))
    head = _HEAD.format(map=_map_value(path.parent, map_path, options))
    if isinstance(floor, Lanes):
        plan = plan_site(floor, robots)
        if not plan.sources:
            warn(
                f"{map_path}: with a robot parked, no two nodes are left for a task, so the "
                "scenario has none; add a node for parking at the end of a side lane"
            )
            rate = "0"
        unused = f"    # The file's other places: {listed(plan.unused)}\n" * bool(plan.unused)
        template, values = (
            _ON_LANES,
            {
                "robots": len(plan.parking),
                "vehicle": json.dumps(plan.vehicle).replace('"', ""),
                "unused": unused,
                **{
                    key: _list(key, getattr(plan, key))
                    for key in ("parking", "sources", "destinations")
                },
            },
        )
    elif not floor.free.any():
        raise InputError(f"{map_path}: has no free cell; see the warning, or give --cell-size")
    else:
        template, values = (
            _ON_GRID,
            {
                "robots": robots or min(USUAL_ROBOTS, 1 + int(floor.free.sum()) // _CELLS_A_ROBOT),
                "cell_size": floor.cell_size,
                "coordinates": "metres" if has_frame else "cells  # [column, row from the top]",
            },
        )
    spec = yaml.safe_load(template.format(**values, rate=0))
    scenario = build_scenario(spec, name=f"{path} (not written)", folder=Path(), draft=Draft(floor))
    if rate is None:
        rate = f"{easy_rate(scenario)}/h" if isinstance(floor, Lanes) else "0.02"
    return head + template.format(**values, rate=" ".join(rate.split()))


def _map_value(folder: Path, map_path: Path, options: MapOptions) -> str:
    choices = {key: getattr(options, key) for key in ("level", "graph", "vehicle_type")}
    keys = {"file": _relative(map_path, folder)}
    keys |= {key: field.name() for key, field in choices.items() if field.given}
    if options.background.given:
        keys["background"] = _relative(options.background.path(options.folder), folder)
    if len(keys) == 1:
        return _scalar(keys["file"])
    return "{" + ", ".join(f"{key}: {_scalar(value)}" for key, value in keys.items()) + "}"


def _relative(path: Path, folder: Path) -> str:
    """A file far from the scenario is not likely to move with it."""
    relative = os.path.relpath(path.parent.resolve() / path.name, folder.resolve())
    return str(path) if path.is_absolute() and relative.startswith("../..") else relative


def _scalar(text: str) -> str:
    """Quote whatever any YAML reader could take for more than text."""
    is_plain = re.fullmatch(r"(\.\./|[A-Za-z_/])[\w./-]*", text) and yaml.safe_load(text) == text
    return text if is_plain else json.dumps(text, ensure_ascii=False)


def _list(key: str, names: Iterable[str]) -> str:
    lines = [f"    {key}: ["]
    for index, name in enumerate(map(_scalar, names)):
        if index and len(lines[-1]) + len(name) + 2 > _WIDTH:
            lines.append(" " * len(f"    {key}: ["))
        lines[-1] += f"{name}, "
    return "\n".join(line.rstrip() for line in lines).removesuffix(",") + "]"
