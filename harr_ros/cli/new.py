"""`harr new`: write a commented starter scenario, for a given or generated map, or as a copy."""

import argparse
import json
import shlex
from pathlib import Path
from typing import Any

import yaml

from harr_ros.cli.map_flags import add_map_flags, map_options, refuse_map_flags
from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.quantities import read_rate
from harr_ros.loading.generator import SIZES, generate
from harr_ros.loading.scenario import build_scenario
from harr_ros.loading.starter import copy_scenario
from harr_ros.loading.starter_text import scenario_for_map
from harr_ros.model.limits import MAX_ROBOTS

_GRID_OPTIONS = "layout", "width", "height", "docks", "sources", "destinations"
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
        help="the scenario to write, with a generated .map beside it (default site.yaml)",
    )
    add(
        "--from",
        dest="original",
        metavar="SCENARIO",
        help="copy a shipped scenario, such as lane_plant.yaml, in place of generating a grid",
    )
    add(
        "--map",
        type=Path,
        metavar="FILE",
        help="your own floor: a layout (LIF, Open-RMF, Nav2 GeoJSON, openTCS) or a grid map",
    )
    add("--layout", choices=SIZES, help="default warehouse")
    add("--width", type=int, metavar="CELLS", help="default 34, or 40 for empty")
    add("--height", type=int, metavar="CELLS", help="default 26, or 20 for empty")
    add("--robots", type=_robots, metavar="N[,M]", help="per fleet (default 12; --map: up to 6)")
    add("--docks", type=int, metavar="N", help="default 4")
    add("--capacity", type=int, metavar="N", help="slots in each buffer (default 1)")
    add("--sources", type=int, metavar="N", help="default 4")
    add("--destinations", type=int, metavar="N", help="default 4")
    add("--rate", metavar="R", help="tasks per step (default 0.1); with vehicles, as in 60/h")
    add("--force", action="store_true", help="overwrite files that exist")
    add_map_flags(parser)


def _robots(text: str) -> tuple[int, ...]:
    try:
        return tuple(map(int, text.removesuffix(",").split(",")))
    except ValueError:
        raise argparse.ArgumentTypeError("give N, or one for each fleet as in 8,12") from None


def run(arguments: argparse.Namespace) -> None:
    path: Path = arguments.scenario
    if path.is_dir():
        path /= "site.yaml"
    elif path.suffix.lower() not in (".yaml", ".yml"):
        path = path.with_name(path.name + ".yaml")
    if arguments.map is None:
        refuse_map_flags(arguments, "{flag} says how to read a map; name one with --map FILE")
        files = (_generated if arguments.original is None else _copied)(path, arguments)
    else:
        files = _for_map(path, arguments)
    for file in files:
        if file.exists() and not arguments.force:
            raise InputError(f"{file}: already exists; choose another name, or add --force")
    path.parent.mkdir(parents=True, exist_ok=True)
    for file, text in files.items():
        file.write_text(text, encoding="utf-8")
    names = " and ".join(map(str, files))
    print(f"Wrote {names}. Run it with: harr sim {shlex.quote(str(path))}")


def _for_map(path: Path, arguments: argparse.Namespace) -> dict[Path, str]:
    for name in (*_GRID_OPTIONS, "capacity", "original"):
        if getattr(arguments, name) is not None:
            raise InputError(
                f"--{name.replace('original', 'from')} does not go with --map, which writes one "
                "fleet on your own floor; leave one out"
            )
    map_path, robots = arguments.map.expanduser(), arguments.robots
    if path.exists() and map_path.exists() and path.samefile(map_path):
        raise InputError(f"{path}: this is the map itself; give the scenario another name")
    if robots and (len(robots) > 1 or not 1 <= robots[0] <= MAX_ROBOTS):
        raise InputError(f"--robots: with --map give one number, from 1 to {MAX_ROBOTS:,}")
    options = map_options(arguments)
    return {path: scenario_for_map(path, map_path, options, robots and robots[0], arguments.rate)}


def _copied(path: Path, arguments: argparse.Namespace) -> dict[Path, str]:
    for name in _GRID_OPTIONS:
        if getattr(arguments, name) is not None:
            raise InputError(
                f"--{name} shapes a generated grid, and --from copies a floor as it is; leave one "
                "out. With --from you can set --robots, --capacity and --rate"
            )
    text = copy_scenario(arguments.original, arguments.robots, arguments.capacity, arguments.rate)
    build_scenario(yaml.safe_load(text), name=f"{path} (not written)", folder=path.parent)
    return {path: text}


def _generated(path: Path, arguments: argparse.Namespace) -> dict[Path, str]:
    given = vars(arguments)
    options = {key: given[key] for key in (*_GRID_OPTIONS, "capacity") if given[key] is not None}
    if robots := arguments.robots:
        if len(robots) > 2:
            raise InputError("--robots: give N, or UPSTREAM,DOWNSTREAM as in 8,12")
        options["robots"] = robots[0], robots[-1]
    if arguments.rate is not None:
        options["rate"] = read_rate(Field(arguments.rate, "--rate"), in_seconds=False)
    spec = generate(options.pop("layout", "warehouse"), **options)
    scenario = build_scenario(spec, name=f"{path} (not written)", folder=path.parent)
    header = f"type octile\nheight {scenario.grid.height}\nwidth {scenario.grid.width}\nmap\n"
    map_path = path.with_suffix(".map")
    text = _render(spec, map_path.name, scenario.planner.horizon)
    return {path: text, map_path: header + spec["grid"]}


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
