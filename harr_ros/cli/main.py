"""Entry point of `harr`: picks a command and turns failures into exit statuses."""

import argparse
import importlib
import sys
from collections.abc import Sequence

from harr_ros.errors import InputError, RuleViolation

COMMANDS = {
    "sim": "run the fleets in one process without ROS, as fast as possible",
    "up": "run the ROS nodes in one process",
    "node": "run one ROS node",
    "task": "submit, cancel and list the orders of a running site",
    "site": "pause a running site, or close and reopen its stations, robots and cells",
    "check": "validate a scenario, and a trace against it",
    "view": "turn a trace into a page that replays it, or into a GIF",
    "capacity": "compute what a site can carry, without simulating",
    "new": "write a starter scenario and map",
    "gazebo": "write a scenario as a Gazebo world, with its bridge configuration",
    "sweep": "run an experiment: a grid of settings over seeds",
}
"""Each is a module here with `add_arguments(parser)` and `run(arguments)`."""


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="harr", description="Coordinate robot fleets that share handover stations."
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        # Importing only the chosen command keeps SciPy, Matplotlib and ROS out of the others.
        if words[:1] == [name]:
            module = importlib.import_module(f"harr_ros.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words or ["--help"])
    try:
        arguments.run(arguments)
    except RuleViolation as error:
        print(f"harr: rule broken: {error}", file=sys.stderr)
        return 1
    except InputError as error:
        print(f"harr: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"harr: {place}{error.strerror or error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
