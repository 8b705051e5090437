"""Entry point of `harr`: picks a command and turns failures into exit statuses."""

import argparse
import importlib
import os
import select
import sys
from collections.abc import Sequence
from contextlib import nullcontext

from harr_ros.errors import InputError, RuleViolation
from harr_ros.progress import reporting

COMMANDS = {
    "sim": "run the fleets in one process without ROS, as fast as possible",
    "up": "run the ROS nodes in one process",
    "node": "run one ROS node",
    "task": "submit, list, cancel and abort the orders of a running site",
    "site": "show a running site and its problems; pause it, or close and open parts of it",
    "check": "validate and draw a scenario or layout, and judge a trace",
    "view": "turn a trace into a page that replays it, or into a GIF",
    "capacity": "compute what a site can carry, without simulating",
    "new": "write a scenario: a starter, or one for your layout or map",
    "gazebo": "write a scenario as a Gazebo world, with its bridge configuration",
    "sweep": "run an experiment: a grid of settings over seeds",
}
"""Each is a module here with `add_arguments(parser)` and `run(arguments)`."""
_PIPE_CLOSED = 141
"""What a shell gives for a program that SIGPIPE ends."""


def main(argv: Sequence[str] | None = None) -> int:
    try:
        try:
            return _run(list(sys.argv[1:] if argv is None else argv))
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except OSError as error:
        if not _unread_outputs():
            print(f"harr: cannot write the output: {error.strerror}", file=sys.stderr)
        status = _PIPE_CLOSED if isinstance(error, BrokenPipeError) else 2
        # Python flushes once more as it ends, and would complain.
        for output in {1, *_unread_outputs()}:
            os.dup2(os.open(os.devnull, os.O_WRONLY), output)
        return status


def _unread_outputs() -> list[int]:
    """Return those of stdout and stderr whose reader has left, as `head` does."""
    poll = select.poll()
    for output in (1, 2):
        poll.register(output, select.POLLERR)
    return [output for output, _ in poll.poll(0)]


def _run(words: list[str]) -> int:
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
        # A sweep shows its own progress, and must not fork with a thread running.
        with nullcontext() if words[0] == "sweep" else reporting():
            arguments.run(arguments)
    except RuleViolation as error:
        print(f"harr: rule broken: {error}", file=sys.stderr)
        return 1
    except InputError as error:
        print(f"harr: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        if isinstance(error, BrokenPipeError) and _unread_outputs():
            raise
        place = f"{error.filename}: " if error.filename else ""
        print(f"harr: {place}{error.strerror or error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0
