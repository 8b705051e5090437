"""`harr gazebo`: write a scenario's world and ros_gz configuration, to edit or to run by hand."""

import argparse
from pathlib import Path

from harr_ros.loading.scenario import load_scenario
from harr_ros.resources import scenario_file
from harr_ros.simulation.worlds.gazebo.world import write_gazebo_files


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", type=scenario_file, metavar="SCENARIO", help="a file, or a shipped one")
    add("folder", type=Path, metavar="DIR", help="where to write world.sdf and bridge.yaml")
    add(
        "--radius",
        type=float,
        metavar="METRES",
        help="of the robots (default: each vehicle's, or 0.3 of a cell)",
    )


def run(arguments: argparse.Namespace) -> None:
    scenario = load_scenario(arguments.scenario)
    for path in write_gazebo_files(scenario, arguments.folder, arguments.radius):
        print(f"Wrote {path}")
