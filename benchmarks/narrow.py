"""What execution by order costs where robots cannot pass each other.

Each floor runs with `--delay 1e-9`, which holds no move back, and without. Throughput is compared
when offered `max_rate`, and the longest wait and the service time when offered 40% of it.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

from harr_ros.analysis.capacity import find_limit
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.simulation import simulate

sys.path.append(str(Path(__file__).parent.parent / "test"))

from helpers.narrow_sites import KINDS, narrow_site


def measure(steps, kind, seed):
    site = narrow_site(kind, seed)
    limit = find_limit(site).max_rate

    def both(share):
        scenario = replace(site, rate=share * limit)
        return (
            simulate(scenario, steps, warmup=steps // 4, disturbances=Disturbances(delay))
            for delay in (0, 1e-9)
        )

    (full, ordered_full), (light, ordered_light) = both(1), both(0.4)
    return (
        full.throughput / limit,
        ordered_full.throughput / full.throughput,
        ordered_light.longest_wait / light.longest_wait,
        ordered_light.service_time / light.service_time,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--kinds", nargs="+", choices=KINDS, default=KINDS)
    add("--sites", type=int, default=8, metavar="N", help="floors of each kind (default 8)")
    add("--first", type=int, default=0, metavar="SEED", help="the first floor's seed (default 0)")
    add("--steps", type=int, default=1200, metavar="N", help="a quarter is warm-up (default 1200)")
    add("--jobs", type=int, metavar="N", help="processes (default: one for each core)")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.sites)

    def show(name, figures):
        print("{:<18}{:>18.0%}{:>12.2f}{:>14.2f}{:>14.2f}".format(name, *figures), flush=True)

    print(
        f"{'':18}{'perfect / limit':>18}{'throughput':>12}{'longest wait':>14}{'service time':>14}"
    )
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for kind in arguments.kinds:
            rows = list(pool.map(partial(measure, arguments.steps, kind), seeds))
            for seed, row in zip(seeds, rows, strict=True):
                show(f"{kind}-{seed}", row)
            share, throughput, wait, service = columns = list(zip(*rows, strict=True))
            show(f"{kind}: median", map(median, columns))
            show(f"{kind}: worst", (min(share), min(throughput), max(wait), max(service)))


if __name__ == "__main__":
    main()
