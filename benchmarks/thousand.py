"""Whether `harr sim` keeps real time with a thousand vehicles, on a grid and on lanes.

Each site is offered a share of its limit. The second half of the run is measured by itself too,
since the vehicles start from their parking.
"""

import argparse
import resource
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from random import Random
from time import process_time

import yaml

from harr_ros.analysis.capacity import find_limit
from harr_ros.loading.generator import generate
from harr_ros.loading.scenario import build_scenario
from harr_ros.simulation.simulation import simulate

VEHICLE = {"speed": 1.5, "reverse": True}


def grid():
    """Two warehouse halls of 180 by 188 m, with 500 vehicles in each."""
    sizes = {"docks": 72, "robots": (500, 500), "sources": 100, "destinations": 100}
    spec = generate("warehouse", width=361, height=188, **sizes)
    for fleet in spec["fleets"].values():
        fleet["vehicle"] = VEHICLE
    return spec


def lanes(side=36):
    """One fleet on streets 10 m apart, with a bay in each block. The inner ones are one-way."""
    nodes = {f"n{x}_{y}": [10 * x, 10 * y] for x, y in product(range(side), repeat=2)}
    edges, bays = [], []
    for line, k in product(range(side), range(side - 1)):
        a, b = (k, k + 1) if line % 2 else (k + 1, k)
        middle, bay = f"m{k}_{line}", f"bay{k}_{line}"
        nodes |= {middle: [10 * k + 5, 10 * line], bay: [10 * k + 5, 10 * line + 3]}
        ends = (f"n{a}_{line}", middle), (middle, f"n{b}_{line}"), (f"n{line}_{a}", f"n{line}_{b}")
        edges += [{"from": s, "to": e, "one_way": 0 < line < side - 1} for s, e in ends]
        edges.append([middle, bay])
        bays.append(bay)
    Random(0).shuffle(bays)
    places = {"parking": bays[200:], "sources": bays[:100], "destinations": bays[100:200]}
    fleet = {"robots": 1000, "vehicle": VEHICLE} | places
    return {"lanes": {"nodes": nodes, "edges": edges}, "fleets": {"carts": fleet}}


def run(site, arguments):
    spec, began = site() | {"tasks": {"rate": "1/h"}}, process_time()
    limit = find_limit(build_scenario(spec, name="site", folder=Path())).max_rate * 3600
    offered = round(arguments.load * limit)
    spec["tasks"] = {"rate": f"{offered}/h"}
    trace = arguments.traces and arguments.traces / f"{site.__name__}.jsonl"
    if trace:
        trace.with_suffix(".yaml").write_text(yaml.safe_dump(spec, sort_keys=False))
    seconds, half, began = arguments.seconds, arguments.seconds // 2, process_time()
    marks, driving = [], []

    def watch(simulation):
        marks.append(process_time())
        routes = (route for fleet in simulation.fleets.values() for route in fleet.routes())
        driving.append(sum(route.granted > 0 for route in routes))
        return True

    scenario = build_scenario(spec, name=site.__name__, folder=Path())
    result = simulate(scenario, seconds, warmup=half, trace=trace, keep_going=watch)
    ended, megabytes = process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return (
        f"{site.__name__}: {seconds} s took {ended - began:.0f} s of CPU time, of which "
        f"{marks[0] - began:.0f} s to set up, and {megabytes:.0f} MB.\n"
        f"  Second half: {(seconds - half) / (ended - marks[half]):.2f} times real time, "
        f"{sum(driving[half:]) / (seconds - half):.0f} vehicles driving, "
        f"{result.tasks_per_hour:.0f} of {offered} tasks an hour (limit {limit:.0f})"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--site", choices=("grid", "lanes"), help="default: both")
    add("--seconds", type=int, default=1200, metavar="N", help="default 1200")
    add("--load", type=float, default=0.6, metavar="SHARE", help="of the limit (default 0.6)")
    add("--traces", type=Path, metavar="DIR", help="an existing folder for sites and traces")
    arguments = parser.parse_args()
    for site in (grid, lanes):
        if arguments.site in (None, site.__name__):
            with ProcessPoolExecutor(1) as pool:
                print(pool.submit(run, site, arguments).result(), flush=True)


if __name__ == "__main__":
    main()
