"""Whether robots deliver every order on layouts from other tools.

For each file, and each of its levels, graphs and vehicle types, `harr new --map` writes a scenario.
Six robots, or as many as there is room for, get an order a minute for half an hour, between nodes
drawn from all that they can serve. The run ends with the last delivery, and `harr check` judges
the trace.
"""

import argparse
import csv
import io
import json
import logging
import re
import subprocess
import sys
from ast import literal_eval
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from time import process_time

from harr_ros.cli.main import main as harr_main
from harr_ros.loading.scenario import load_scenario
from harr_ros.model.lanes import Lanes

ROBOTS, ORDERS = 6, 30
CHOICE = re.compile(r"has \d+ (level|graph|vehicle type)s: (.*?)\. Choose one")
COLUMNS = "{:<45} {:>6}{:>7}{:>7}{:>10}{:>10}{:>7}  {}"


def harr(*words):
    """Return the exit status, the output and the errors."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        return harr_main(list(map(str, words))), out.getvalue(), err.getvalue().strip()


def scenarios(layout, folder, flags=()):
    """Yield the name of each part of a layout, with its scenario or with why there is none."""
    name = " ".join([layout.name, *flags[1::2]])
    path = folder / (re.sub(r"\W+", "-", name) + ".yaml")
    command = "new", path, "--map", layout.resolve(), "--force", *flags
    status, _, error = harr(*command, "--robots", ROBOTS)
    if room := re.search(r"has room to park (\d+)", error):
        status, _, error = harr(*command, "--robots", room[1])
    if choice := CHOICE.search(error):
        flag = "--" + choice[1].replace(" ", "-")
        for option in literal_eval(f"[{choice[2].removesuffix(', ...')}]"):
            yield from scenarios(layout, folder, (*flags, flag, option))
    else:
        has_tasks = not status and load_scenario(path).sources
        yield (
            name,
            path if has_tasks else error.split(": ", 2)[-1] or "loads, with no room for a task",
        )


def write_orders(path, scenario, seed):
    floor, random, (fleet,) = scenario.floor, Random(seed), scenario.fleets.values()
    assert isinstance(floor, Lanes)
    nodes = [name for cell, name in floor.names.items() if fleet.serves(cell)]
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = ((f"o{n}", 60 * n, *random.sample(nodes, 2)) for n in range(ORDERS))
        csv.writer(file).writerows([("id", "release", "source", "destination"), *rows])
    return len(nodes)


def trial(path, arguments):
    """Return the cells of a row of the table, and whether the run passed."""
    orders, trace, scenario = (
        path.with_suffix(".csv"),
        path.with_suffix(".jsonl"),
        load_scenario(path),
    )
    served, began = write_orders(orders, scenario, arguments.seed), process_time()
    trace.unlink(missing_ok=True)
    status, out, verdict = harr("sim", path, "--tasks", orders, "--trace", trace, "--json")
    seconds, summary = process_time() - began, json.loads(out or "{}")
    if not status:
        status, _, verdict = harr("check", path, trace, "--tasks", orders)
    if arguments.referee and not status:
        command = [sys.executable, arguments.referee, path, trace]
        judged = subprocess.run(command, capture_output=True, text=True, check=False)
        status, verdict = judged.returncode, judged.stderr.strip()
    delivered = summary.get("completed", 0)
    row = len(scenario.floor.nodes), served, len(scenario.vehicles), f"{delivered}/{ORDERS}"
    times = f"{summary.get('service_seconds') or 0:.0f}", f"{seconds:.1f}"
    return (*row, *times, verdict if status else "valid"), not status and delivered == ORDERS


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("layouts", type=Path, nargs="+", metavar="FILE")
    add("--seed", type=int, default=0, metavar="N", help="for the orders (default 0)")
    add("--referee", metavar="SCRIPT", help="also judge by: python SCRIPT SCENARIO TRACE")
    add("--keep", type=Path, metavar="DIR", help="for the scenarios, orders and traces")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    titles = "nodes", "served", "robots", "delivered", "service s", "CPU s", "trace"
    print(COLUMNS.format("layout", *titles))
    failed = False
    with TemporaryDirectory() as scratch:
        for layout in arguments.layouts:
            for name, path in scenarios(layout, arguments.keep or Path(scratch)):
                if isinstance(path, str):
                    print(f"{name:<45} {path}", flush=True)
                    continue
                row, passed = trial(path, arguments)
                failed |= not passed
                print(COLUMNS.format(name, *row), flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()
