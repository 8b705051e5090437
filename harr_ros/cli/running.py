"""What `harr sim` and `harr up` share: their options, progress bar and summary."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from harr_ros.model.policies import POLICY_CHOICES
from harr_ros.model.scenario import Scenario
from harr_ros.resources import scenario_file
from harr_ros.simulation.results.metrics import Summary


def add_run_arguments(parser: argparse.ArgumentParser, default_steps: str) -> None:
    add = parser.add_argument
    add(
        "scenario",
        type=scenario_file,
        nargs="?",
        default="two_fleet.yaml",
        metavar="SCENARIO",
        help="a file, or a shipped one: two_fleet.yaml (the default), lane_plant.yaml, "
        "three_fleet.yaml, small.yaml",
    )
    add("--policy", metavar="NAME", help=f"{POLICY_CHOICES} (default: the scenario's)")
    add("--steps", type=count, metavar="N", help=f"steps to run (default: {default_steps})")
    add("--duration", metavar="TIME", help="with vehicles, in place of --steps: such as 90s or 8h")
    add("--warmup", default=0, metavar="N", help="steps, or a time, left out of the metrics")
    add("--seed", type=int, default=0, metavar="N", help="for all that is random (default 0)")
    add("--rate", metavar="R", help="random tasks a step, or 120/h; replaces the scenario's")
    add(
        "--tasks",
        type=Path,
        metavar="FILE",
        help="a CSV or .xlsx, in place of the scenario's tasks",
    )
    add("--trace", type=Path, metavar="FILE", help="write every step as JSON Lines")
    add("--json", action="store_true", help="print the summary as one JSON object")
    add("--delay", type=float, default=0.0, metavar="P", help="hold moves back with probability P")
    add(
        "--stall",
        action="append",
        default=[],
        metavar="ROBOT:FROM[:UNTIL]",
        help="stop a robot during these steps or times; may be repeated",
    )


def count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


@contextmanager
def progress_bar(
    scenario: Scenario, steps: int | None
) -> Iterator[Callable[[int, int, int], None]]:
    """Yield a function of the step, tasks delivered and tasks open. Only a terminal shows it."""
    unit = " s" if scenario.vehicles else " steps"
    with tqdm(total=steps, unit=unit, leave=False, disable=not sys.stderr.isatty()) as bar:

        def show(step: int, delivered: int, unfinished: int) -> None:
            bar.set_postfix_str(f"{delivered} delivered, {unfinished} open", refresh=False)
            bar.update(step - bar.n)

        yield show


def print_summary(summary: Summary, arguments: argparse.Namespace) -> None:
    print(json.dumps(summary.as_json()) if arguments.json else summary.describe())
