"""`harr new`: write a commented starter scenario and its map."""

import argparse
import json
import shlex
from pathlib import Path
from typing import Any

from harr_ros.errors import InputError
from harr_ros.loading.generator import SIZES, generate
from harr_ros.loading.scenario import build_scenario

_CELLS_PER_LINE = 7
_SCENARIO = """\
# Two fleets that pass payloads through handover stations. A cell is [column, row from the top].
# After a change, check and draw the site with: harr check THIS_FILE --plot site.png
version: 1
map: {map}  # relative to this file; '@' is blocked. A ROS map's .yaml also works
cell_size: 1.0  # metres
load_time: 2    # steps
unload_time: 2

# places:  # names for cells, usable here, in task files and in orders
#   press: [1, 1]

fleets:  # each uses the floor that it reaches from its parking without crossing a dock
  upstream:
    robots: {upstream[robots]}  # each needs a parking cell
    parking: {upstream_parking}
    sources: {{random: {upstream[sources][random]}}}  # drawn from --seed; or list cells or places
  downstream:
    robots: {downstream[robots]}
    parking: {downstream_parking}
    destinations: {{random: {downstream[destinations][random]}}}

stations:  # one dock cell that both fleets reach, and a buffer of `capacity` payloads
{stations}

tasks:
  rate: {rate}  # random tasks per step; or replace this line with `file: orders.csv`

# planner:
#   policy: harr  # the paper's algorithm, in place of the default
#   horizon: {horizon}  # steps ahead that a dock can be booked
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "scenario",
        type=Path,
        nargs="?",
        default=Path("site.yaml"),
        metavar="FILE",
        help="the scenario to write, with a .map beside it (default site.yaml)",
    )
    add("--layout", choices=SIZES, default="warehouse", help="default warehouse")
    add("--width", type=int, metavar="CELLS", help="default 34, or 40 for empty")
    add("--height", type=int, metavar="CELLS", help="default 26, or 20 for empty")
    add("--robots", type=_robots, default=(12, 12), metavar="N[,M]", help="per fleet (default 12)")
    add("--docks", type=int, default=4, metavar="N", help="default 4")
    add("--capacity", type=int, default=1, metavar="N", help="slots in each buffer (default 1)")
    add("--sources", type=int, default=4, metavar="N", help="default 4")
    add("--destinations", type=int, default=4, metavar="N", help="default 4")
    add("--rate", type=float, default=0.1, metavar="R", help="tasks per step (default 0.1)")
    add("--force", action="store_true", help="overwrite the two files if they exist")


def _robots(text: str) -> tuple[int, int]:
    upstream, _, downstream = text.partition(",")
    try:
        return int(upstream), int(downstream or upstream)
    except ValueError:
        raise argparse.ArgumentTypeError("give N, or UPSTREAM,DOWNSTREAM as in 8,12") from None


def run(arguments: argparse.Namespace) -> None:
    path: Path = arguments.scenario
    if path.is_dir():
        path /= "site.yaml"
    elif path.suffix.lower() not in (".yaml", ".yml"):
        path = path.with_name(path.name + ".yaml")
    map_path = path.with_suffix(".map")
    for file in (path, map_path):
        if file.exists() and not arguments.force:
            raise InputError(f"{file}: already exists; choose another name, or add --force")
    options = "width", "height", "docks", "robots", "capacity", "sources", "destinations", "rate"
    spec = generate(arguments.layout, **{name: getattr(arguments, name) for name in options})
    scenario = build_scenario(spec, name=f"{path} (not written)", folder=path.parent)
    header = f"type octile\nheight {scenario.grid.height}\nwidth {scenario.grid.width}\nmap\n"
    path.parent.mkdir(parents=True, exist_ok=True)
    map_path.write_text(header + spec["grid"], encoding="utf-8")
    path.write_text(_render(spec, map_path.name, scenario.planner.horizon), encoding="utf-8")
    print(f"Wrote {path} and {map_path}. Run it with: harr sim {shlex.quote(str(path))}")


def _render(spec: dict[str, Any], map_name: str, horizon: int) -> str:
    fleets = spec["fleets"]
    stations = (
        f"  {name}: {{dock: {station['dock']}, capacity: {station['capacity']}}}"
        for name, station in spec["stations"].items()
    )
    return _SCENARIO.format(
        map=json.dumps(map_name, ensure_ascii=False),
        stations="\n".join(stations),
        rate=spec["tasks"]["rate"],
        horizon=horizon,
        **fleets,
        **{f"{name}_parking": _wrap(fleet["parking"]) for name, fleet in fleets.items()},
    )


def _wrap(cells: list[list[int]]) -> str:
    starts = range(0, len(cells), _CELLS_PER_LINE)
    lines = (", ".join(map(str, cells[start : start + _CELLS_PER_LINE])) for start in starts)
    return "[" + (",\n" + " " * len("    parking: [")).join(lines) + "]"
