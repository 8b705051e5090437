"""What late and stalled robots cost, as a share of the same run without them.

Each site runs at half of its `max_rate` with and without `--delay 0.1`, and at 40% with and without
one robot that stalls for good during the warm-up. The robot is drawn from the site's name.
"""

import argparse
import csv
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from random import Random
from statistics import mean, median

from harr_ros.loading.scenario import load_scenario
from harr_ros.simulation.disturbances import Disturbances, Stall
from harr_ros.simulation.simulation import simulate

SITES = Path(__file__).parent.parent / "test" / "sites"


def measure(arguments, site, max_rate):
    """Return the delayed throughput and service time and the stalled throughput, as ratios."""
    warmup = arguments.steps // 4

    def run(name, share, disturbances):
        scenario = load_scenario(SITES / site, policy=arguments.policy, rate=share * max_rate)
        trace = arguments.traces and arguments.traces / f"{Path(site).stem}.{name}.jsonl"
        return simulate(
            scenario, arguments.steps, warmup=warmup, disturbances=disturbances, trace=trace
        )

    fleets = load_scenario(SITES / site).fleets.values()
    robot = Random(site).choice([robot for fleet in fleets for robot in fleet.robots])
    on_time = run("on-time", 0.5, Disturbances())
    late = run("late", 0.5, Disturbances(delay=0.1))
    whole = run("whole", 0.4, Disturbances())
    stalled = run("stalled", 0.4, Disturbances(stalls=(Stall(robot, warmup // 2),)))
    return (
        late.throughput / on_time.throughput,
        late.service_time / on_time.service_time,
        stalled.throughput / whole.throughput,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--sites", type=int, default=10, metavar="N", help="layouts of each map (default 10)")
    add("--steps", type=int, default=2000, metavar="N", help="a quarter is warm-up (default 2000)")
    add("--policy", metavar="NAME", help="default: the default policy")
    add("--jobs", type=int, metavar="N", help="processes (default: one for each core)")
    add("--traces", type=Path, metavar="DIR", help="an existing folder to write every trace to")
    arguments = parser.parse_args()
    with (SITES / "limits.tsv").open() as file:
        limits = {row["site"]: row["max_rate"] for row in csv.DictReader(file, delimiter="\t")}
    names = (f"{kind}-{n}.yaml" for kind in ("empty", "warehouse") for n in range(arguments.sites))
    sites = [site for site in names if site in limits]

    def show(name, figures):
        print("{:<18}{:>19.1%}{:>21.2f}{:>21.1%}".format(name, *figures), flush=True)

    print(f"{'':18}{'late: throughput':>19}{'late: service time':>21}{'stalled: throughput':>21}")
    rows = []
    with ProcessPoolExecutor(arguments.jobs) as pool:
        rates = [float(limits[site]) for site in sites]
        for site, row in zip(
            sites, pool.map(partial(measure, arguments), sites, rates), strict=True
        ):
            show(site, row)
            rows.append(row)
    throughput, service, stalled = columns = list(zip(*rows, strict=True))
    show("mean", map(mean, columns))
    show("median", map(median, columns))
    show("worst", (min(throughput), max(service), min(stalled)))
    print(f"{'target':<18}{'at least 97%':>19}{'at most 1.6':>21}{'median at least 90%':>21}")


if __name__ == "__main__":
    main()
