"""How near a policy comes to the physical limits, on the paper's maps or on generated ones.

Throughput is measured when offered `max_rate`, service time at 0.1 tasks a step, and the longest
wait at 70% of `max_rate`. With --robots, throughput under overload is set against the fleet size.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean

from harr_ros.analysis.capacity import find_limit
from harr_ros.loading.generator import generate
from harr_ros.loading.scenario import build_scenario, load_scenario
from harr_ros.simulation.simulation import simulate

SITES = Path(__file__).parent.parent / "test" / "sites"
MAPS = ("empty", "warehouse")


def against_limits(arguments, site):
    load = partial(load_scenario, SITES / f"{site}.yaml", policy=arguments.policy)
    limit = find_limit(load())

    def run(rate):
        trace = arguments.traces and arguments.traces / f"{site}.{rate:.3f}.jsonl"
        return simulate(load(rate=rate), arguments.steps, warmup=arguments.steps // 4, trace=trace)

    return (
        run(limit.max_rate).throughput / limit.max_rate,
        run(0.1).service_time / limit.min_service_time,
        run(0.7 * limit.max_rate).longest_wait / limit.min_service_time,
    )


def overloaded(arguments, robots):
    """Return the throughput of `harr` and of the policy on each map."""
    figures = []
    for layout in MAPS:
        spec = generate(layout, robots=(robots // 2, robots - robots // 2), rate=0.7)
        for policy in ("harr", arguments.policy):
            site = build_scenario(spec, name=layout, folder=SITES, policy=policy, seed=100)
            figures.append(simulate(site, arguments.steps, warmup=arguments.steps // 4).throughput)
    return figures


def show_limits(arguments, pool):
    row = "{:<18}{:>12.1%}{:>14.2f}{:>14.2f}".format
    print(f"{'':18}{'throughput':>12}{'service time':>14}{'longest wait':>14}")
    for layout in MAPS:
        sites = [f"{layout}-{number}" for number in range(arguments.sites)]
        rows = []
        for site, figures in zip(
            sites, pool.map(partial(against_limits, arguments), sites), strict=True
        ):
            print(row(site, *figures), flush=True)
            rows.append(figures)
        print(row(f"{layout}, mean", *map(mean, zip(*rows, strict=True))))


def show_robots(arguments, pool):
    names = (f"{layout}, {policy}" for layout in MAPS for policy in ("harr", arguments.policy))
    print("robots" + "".join(f"{name:>22}" for name in names))
    counts = range(5, 46, 5)
    for robots, row in zip(counts, pool.map(partial(overloaded, arguments), counts), strict=True):
        print(f"{robots:>6}" + "".join(f"{figure:>22.3f}" for figure in row), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--robots", action="store_true", help="vary the robots from 5 to 45 on generated sites")
    add("--sites", type=int, default=10, metavar="N", help="layouts of each map (default 10)")
    add("--steps", type=int, default=4000, metavar="N", help="a quarter is warm-up (default 4000)")
    add("--policy", default="lookahead", metavar="NAME")
    add("--jobs", type=int, metavar="N", help="processes (default: one for each core)")
    add("--traces", type=Path, metavar="DIR", help="an existing folder to write the traces to")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        (show_robots if arguments.robots else show_limits)(arguments, pool)


if __name__ == "__main__":
    main()
