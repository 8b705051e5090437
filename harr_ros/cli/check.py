"""`harr check`: validate a scenario, a map or a layout, draw it, and check a trace against it."""

import argparse
import json
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from harr_ros.analysis.site_summary import (
    describe_floor,
    describe_map,
    describe_site,
    floor_facts,
    site_facts,
)
from harr_ros.cli.map_flags import add_map_flags, map_options, refuse_map_flags
from harr_ros.errors import InputError, SiteError
from harr_ros.loading.draft import Draft
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.maps import IMAGE_SUFFIXES, read_map
from harr_ros.loading.formats.quantities import read_duration
from harr_ros.loading.positions import file_places
from harr_ros.loading.scenario import BareMap, load_scenario
from harr_ros.model.limits import MAX_STEP
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell
from harr_ros.progress import stage
from harr_ros.resources import scenario_file
from harr_ros.simulation.results.metrics import Summary
from harr_ros.simulation.results.trace import IN_SECONDS, read_trace
from harr_ros.simulation.worlds.shapes import spawn_poses


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "scenario",
        type=scenario_file,
        metavar="SCENARIO",
        help="a scenario, or only a map or layout",
    )
    add("trace", type=Path, nargs="?", metavar="TRACE", help="a run to check against every rule")
    add("--plot", type=Path, metavar="FILE", help="draw the site, even if refused (png, svg, pdf)")
    add("--seed", type=int, default=0, metavar="N", help="for {random: N} cells (default 0)")
    add("--tasks", type=Path, metavar="FILE", help="check this task file against the site")
    add(
        "--warmup",
        default="0",
        metavar="N",
        help="left out of a trace's metrics: steps, or a time such as 10min for a trace in seconds",
    )
    add(
        "--recorded",
        action="store_true",
        help="the trace is of physical robots: leave out the rules on dynamics and handling times",
    )
    add("--json", action="store_true", help="print one JSON object instead of text")
    add_map_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.recorded and not arguments.trace:
        raise InputError("--recorded says how to judge a trace; name one after the scenario")
    is_map = arguments.scenario.suffix.lower() in (".map", *IMAGE_SUFFIXES)
    try:
        facts, lines = _check_map(arguments) if is_map else _check_scenario(arguments)
    except BareMap:
        facts, lines = _check_map(arguments)
    print(json.dumps(facts) if arguments.json else "\n".join(lines))


def _check_map(arguments: argparse.Namespace) -> tuple[dict[str, Any], list[str]]:
    path = arguments.scenario
    if arguments.trace or arguments.tasks:
        raise InputError(f"{path}: this is a map; a trace or a task file needs a scenario")
    floor, has_frame = read_map(path, map_options(arguments))
    site = Draft(floor, has_frame, places=file_places(floor))
    _plot(site, arguments.plot, f"{path.name}: {describe_floor(floor)}")
    return floor_facts(floor), describe_map(path, floor)


def _check_scenario(arguments: argparse.Namespace) -> tuple[dict[str, Any], list[str]]:
    path, draft = arguments.scenario, Draft()
    try:
        scenario = load_scenario(path, seed=arguments.seed, tasks=arguments.tasks, draft=draft)
    except BareMap:
        raise
    except InputError as error:
        faults = error.cells if isinstance(error, SiteError) else ()
        try:
            _plot(draft, arguments.plot, f"Refused: {error}", faults)
        except (InputError, OSError) as plot_error:
            print(f"harr: {plot_error}", file=sys.stderr)
        raise
    refuse_map_flags(arguments, f"{path}: {{flag}} is for a map on its own; set '{{key}}' here")
    title = f"{path.name}: {describe_floor(scenario.floor)}"
    _plot(draft, arguments.plot, title, scenario=scenario)
    facts, lines = site_facts(scenario), describe_site(scenario)
    if arguments.trace:
        summary = _check_trace(scenario, arguments)
        facts |= summary.as_json()
        lines += ["", f"{arguments.trace}: every rule holds", summary.describe()]
    else:
        _read_warmup(arguments, bool(scenario.vehicles))
    return facts, lines


def _check_trace(scenario: Scenario, arguments: argparse.Namespace) -> Summary:
    from harr_ros.simulation.results.trace_check import check_trace

    path = arguments.trace
    # Physical robots write seconds also on a site in steps.
    in_seconds = next(read_trace(path))[1]["version"] == IN_SECONDS
    if arguments.recorded and not in_seconds:
        raise InputError(f"{path}: is in steps, so no robots recorded it; leave out --recorded")
    warmup = _read_warmup(arguments, in_seconds or bool(scenario.vehicles))
    return check_trace(scenario, path, warmup, recorded=arguments.recorded)


def _read_warmup(arguments: argparse.Namespace, in_seconds: bool) -> int:
    return math.ceil(read_duration(Field(arguments.warmup, "--warmup"), in_seconds, 0, MAX_STEP))


@stage("drawing the site")
def _plot(
    site: Draft,
    path: Path | None,
    title: str,
    faults: Sequence[Cell] = (),
    scenario: Scenario | None = None,
) -> None:
    if path:
        from harr_ros.analysis.site_plot.plot import plot_site

        poses = spawn_poses(scenario) if scenario else {}
        plot_site(site, path, title, faults, {robot: pose.yaw for robot, pose in poses.items()})
        print(f"Drew {path}", file=sys.stderr)
