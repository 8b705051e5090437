"""`harr check`: validate a scenario or a map, draw it, and check a trace against it."""

import argparse
import json
import sys
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from harr_ros.errors import InputError, SiteError
from harr_ros.loading.draft import Draft
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.maps import IMAGE_SUFFIXES, is_map_server, read_cell_size, read_map
from harr_ros.loading.scenario import BareMap, load_scenario
from harr_ros.model.grid import Grid
from harr_ros.model.limits import MAX_STEP
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell
from harr_ros.resources import scenario_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", type=scenario_file, metavar="SCENARIO", help="a scenario, or only a map")
    add("trace", type=Path, nargs="?", metavar="TRACE", help="a run to check against every rule")
    add("--plot", type=Path, metavar="FILE", help="draw the site, even if refused (png, svg, pdf)")
    add("--seed", type=int, default=0, metavar="N", help="for {random: N} cells (default 0)")
    add("--tasks", type=Path, metavar="FILE", help="check this task file against the site")
    add("--warmup", type=int, default=0, metavar="N", help="steps left out of a trace's metrics")
    add("--cell-size", type=float, metavar="METRES", help="for a map on its own (default 1)")
    add("--json", action="store_true", help="print one JSON object instead of text")


def run(arguments: argparse.Namespace) -> None:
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
    grid = read_map(path, read_cell_size(Field(arguments.cell_size, "--cell-size")))
    _plot(Draft(grid, is_map_server(path)), arguments.plot, f"{path.name}: {_describe_grid(grid)}")
    lines = [f"{path}: a valid map; name it under 'map:' in a scenario"]
    return _grid_facts(grid), [*lines, f"  Simulator     {_describe_grid(grid)}"]


def _check_scenario(arguments: argparse.Namespace) -> tuple[dict[str, Any], list[str]]:
    path, draft = arguments.scenario, Draft()
    warmup = Field(arguments.warmup, "--warmup").integer(0, MAX_STEP)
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
    if arguments.cell_size is not None:
        raise InputError(f"{path}: --cell-size is for a map on its own; set 'cell_size' here")
    _plot(draft, arguments.plot, f"{path.name}: {_describe_grid(scenario.grid)}")
    facts, lines = _site_facts(scenario), _describe_site(scenario)
    if arguments.trace:
        from harr_ros.simulation.results.trace_check import check_trace

        summary = check_trace(scenario, arguments.trace, warmup=warmup)
        facts |= summary.as_json()
        lines += ["", f"{arguments.trace}: every rule holds", summary.describe()]
    return facts, lines


def _plot(site: Draft, path: Path | None, title: str, faults: Sequence[Cell] = ()) -> None:
    if path:
        from harr_ros.analysis.site_plot import plot_site

        plot_site(site, path, title, faults)
        print(f"Drew {path}", file=sys.stderr)


def _grid_facts(grid: Grid) -> dict[str, Any]:
    return {
        "width": grid.width,
        "height": grid.height,
        "cell_size": grid.cell_size,
        "origin": grid.origin,
        "free_cells": int(grid.free.sum()),
    }


def _site_facts(scenario: Scenario) -> dict[str, Any]:
    fleets = {
        name: {
            "robots": dict(fleet.robots),
            "cells": len(fleet.roadmap.drivable),
            "parking": fleet.parking,
            "sources": fleet.sources,
            "destinations": fleet.destinations,
        }
        for name, fleet in scenario.fleets.items()
    }
    return _grid_facts(scenario.grid) | {
        "fleets": fleets,
        "stations": [asdict(station) for station in scenario.stations.values()],
        "places": dict(scenario.places),
        "load_time": scenario.load_time,
        "unload_time": scenario.unload_time,
        "rate": scenario.rate,
        "tasks": [asdict(task) for task in scenario.tasks],
        "planner": asdict(scenario.planner),
    }


def _describe_grid(grid: Grid) -> str:
    return f"{grid.width} x {grid.height} cells of {grid.cell_size:g} m, {grid.free.sum()} free"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _describe_site(scenario: Scenario) -> list[str]:
    rows = [("Floor", _describe_grid(scenario.grid))]
    for name, fleet in scenario.fleets.items():
        counts = (
            _count(len(fleet.robots), "robot"),
            _count(len(fleet.roadmap.drivable), "cell"),
            _count(len(fleet.parking), "parking cell"),
            _count(len(fleet.sources), "source"),
            _count(len(fleet.destinations), "destination"),
        )
        rows.append(("Fleet", f"{name}: {', '.join(counts)}"))
    for name, station in scenario.stations.items():
        dock = f"dock on cell {list(station.dock)}, {_count(station.capacity, 'slot')}"
        rows.append(("Station", f"{name}: {dock}, joins {' and '.join(station.fleets)}"))
    rows.append(("Tasks", _describe_tasks(scenario)))
    rows.append(("Planner", f"{scenario.planner.policy}, horizon {scenario.planner.horizon}"))
    return [f"{scenario.name}: a valid scenario", *(f"  {key:<9} {text}" for key, text in rows)]


def _describe_tasks(scenario: Scenario) -> str:
    if tasks := scenario.tasks:
        return (
            f"{len(tasks)} from a file, released in steps {tasks[0].release} to {tasks[-1].release}"
        )
    return f"random, {scenario.rate:g} a step" if scenario.rate else "only from outside"
