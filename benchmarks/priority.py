"""Urgent tasks on an overloaded site: 5% of the tasks, at 1.5 times `max_rate`.

Their mean service time is set against that of the same tasks with the site to themselves.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from random import Random
from statistics import mean

from harr_ros.analysis.capacity import find_limit
from harr_ros.loading.scenario import load_scenario
from harr_ros.model.scenario import Task
from harr_ros.simulation.simulation import Simulation

SITES = Path(__file__).parent.parent / "test" / "sites"
LAST_STEPS = 200
"""Tasks released in these are left out, since they have had no time to finish."""


def run(site, tasks, steps):
    """Return the service time of the urgent tasks, and the throughput."""
    simulation = Simulation(replace(site, rate=0, tasks=tuple(tasks)), warmup=steps // 4)
    while simulation.step < steps:
        simulation.advance()
    # One that is still open counts with its wait so far.
    times = [
        (record.finished if record.state == "done" else steps) - record.release
        for record in simulation.manager.ledger
        if record.priority and steps // 4 < record.release < steps - LAST_STEPS
    ]
    if not times:
        raise SystemExit(
            f"--steps {steps}: no urgent task is released between the warm-up and the last "
            f"{LAST_STEPS} steps; give 600 or more"
        )
    return mean(times), simulation.summary().throughput


def measure(name, steps):
    site, random = load_scenario(SITES / f"{name}.yaml"), Random(name)
    max_rate = find_limit(site).max_rate
    tasks, clock = [], 0.0
    while (clock := clock + random.expovariate(1.5 * max_rate)) < steps:
        ends = random.choice(site.sources), random.choice(site.destinations)
        tasks.append(Task(f"job{len(tasks)}", int(clock), *ends, int(random.random() < 0.05)))
    alone, _ = run(site, [task for task in tasks if task.priority], steps)
    loaded, throughput = run(site, tasks, steps)
    return alone, loaded, loaded / alone, throughput / max_rate


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add(
        "--sites",
        type=int,
        default=5,
        choices=range(1, 11),
        metavar="N",
        help="layouts a map (default 5)",
    )
    add("--steps", type=int, default=2000, metavar="N", help="a quarter is warm-up (default 2000)")
    arguments = parser.parse_args()
    row = "{:<18}{:>8.1f}{:>12.1f}{:>8.2f}{:>12.1%}".format
    print(f"{'':18}{'alone':>8}{'overloaded':>12}{'ratio':>8}{'throughput':>12}")
    for layout in ("empty", "warehouse"):
        rows = []
        for name in (f"{layout}-{number}" for number in range(arguments.sites)):
            rows.append(measure(name, arguments.steps))
            print(row(name, *rows[-1]), flush=True)
        print(row(f"{layout}, mean", *map(mean, zip(*rows, strict=True))))


if __name__ == "__main__":
    main()
