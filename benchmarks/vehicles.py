"""What vehicles deliver on grids and on lanes, and how long their simulation takes.

grids  the paper's maps with the default vehicle and `reverse: true`, offered the `max_rate` of the
       same site in steps of 2 s, for 40 minutes of which 10 are warm-up
lanes  three lane plants, offered 1.1 times their limit for 2 hours of which 10 minutes are warm-up
charge the same plants offered 200 tasks an hour for 8 hours, without batteries and with them
shift  CPU time for 8 hours on lanes-0, with a trace
size   CPU time and memory for 20 minutes on ever larger lattices of lanes, with 12 robots
"""

import argparse
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import yaml

from harr_ros.analysis.capacity import find_limit
from harr_ros.loading.scenario import build_scenario, load_scenario
from harr_ros.simulation.simulation import simulate

TESTS = Path(__file__).resolve().parent.parent / "test"
SITES = TESTS / "sites"
sys.path.append(str(TESTS))

from helpers.driving_rig import Rig  # noqa: E402
from helpers.soak import charged_plant  # noqa: E402

WARMUP = 600


def per_hour(scenario, seconds, steered, trace=None):
    """`steered` robots are driven by wheel speeds at 20 Hz, as diff_drive drives real ones."""
    if not steered:
        return simulate(scenario, seconds, warmup=WARMUP, trace=trace).tasks_per_hour
    rig = Rig(scenario)
    rig.run(WARMUP)
    before = len(rig.delivered)
    rig.run(seconds - WARMUP)
    return (len(rig.delivered) - before) * 3600 / (seconds - WARMUP)


def on_grid(arguments, name):
    in_steps = load_scenario(SITES / f"{name}.yaml")
    rate = find_limit(in_steps).max_rate
    spec = yaml.safe_load((SITES / f"{name}.yaml").read_text())
    spec |= {"load_time": "4 s", "unload_time": "4 s", "tasks": {"rate": f"{rate * 1800}/h"}}
    spec["map"] = str(SITES / spec["map"])
    for fleet in spec["fleets"].values():
        fleet["vehicle"] = {"reverse": True}
    if arguments.traces:
        (arguments.traces / f"{name}.yaml").write_text(yaml.safe_dump(spec))
    scenario = build_scenario(spec, name=name, folder=SITES, policy=arguments.policy)
    return row(arguments, name, scenario, 2400)


def on_lanes(arguments, name):
    load = partial(load_scenario, SITES / f"{name}.yaml", policy=arguments.policy)
    return row(arguments, name, load(rate=f"{1.1 * find_limit(load()).max_rate}/s"), 7200)


def row(arguments, name, scenario, seconds):
    limit = find_limit(scenario).max_rate * 3600
    trace = arguments.traces and arguments.traces / f"{name}.jsonl"
    delivered = per_hour(scenario, seconds, arguments.steered, trace)
    return f"{name:<14}{delivered:>6.0f} of {limit:.0f} tasks an hour, {delivered / limit:.0%}"


def with_chargers(arguments, name):
    delivered = []
    for count in (0, 2, 1):
        spec = charged_plant(name, count) | {"tasks": {"rate": "200/h"}}
        trace = arguments.traces and arguments.traces / f"{name}-{count}.jsonl"
        if trace:
            trace.with_suffix(".yaml").write_text(yaml.safe_dump(spec, sort_keys=False))
        scenario = build_scenario(spec, name=name, folder=SITES, policy=arguments.policy)
        summary = simulate(scenario, 8 * 3600, trace=trace)
        delivered.append(summary.tasks_per_hour)
        line = f"{name}, {count} chargers: {delivered[-1]:.1f} tasks an hour"
        if count:
            line += f", {delivered[-1] / delivered[0]:.1%}, lowest {summary.lowest_charge:.0%}"
        yield line


def charge(arguments, name):
    return "\n".join(with_chargers(arguments, name))


def shift(rate):
    began = process_time()
    with TemporaryDirectory() as folder:
        scenario = load_scenario(SITES / "lanes-0.yaml", rate=rate)
        summary = simulate(scenario, 8 * 3600, trace=Path(folder) / "shift.jsonl")
    return f"offered {rate}: {summary.completed} delivered in {process_time() - began:.0f} s"


def lattice(side):
    """Return one-way streets that alternate, inside a two-way ring with bays on two sides."""
    nodes = {f"n{x}_{y}": [5 * x, 5 * y] for x, y in product(range(side), repeat=2)}
    edges = []
    for line, k in product(range(side), range(side - 1)):
        a, b = (k, k + 1) if line % 2 else (k + 1, k)
        ends = [(f"n{a}_{line}", f"n{b}_{line}"), (f"n{line}_{a}", f"n{line}_{b}")]
        edges += [{"from": s, "to": e, "one_way": 0 < line < side - 1} for s, e in ends]
    parking = []
    for k, (y, out) in product(range(6), ((0, -3), (side - 1, 3))):
        x = k * (side - 1) // 5
        parking.append(f"bay{x}_{y}")
        nodes[parking[-1]] = [5 * x, 5 * y + out]
        edges.append([f"n{x}_{y}", parking[-1]])
    stops = {"sources": {"random": 10}, "destinations": {"random": 10}}
    fleet = {"robots": 12, "parking": parking, "vehicle": {"speed": 1.5}} | stops
    return {"lanes": {"nodes": nodes, "edges": edges}, "fleets": {"carts": fleet}}


def by_size(side):
    spec, began = lattice(side), process_time()
    scenario = build_scenario(spec, name="lattice", folder=SITES, rate="1000/h")
    loaded = process_time()
    simulate(scenario, 1200)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return (
        f"{len(spec['lanes']['nodes']):>5} nodes, {len(spec['lanes']['edges']) / 200:4.1f} km: "
        f"{loaded - began:.1f} s to load, {process_time() - loaded:.1f} s to run, "
        f"{megabytes:.0f} MB"
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("study", choices=("grids", "lanes", "charge", "shift", "size"))
    add("--sites", type=int, default=2, metavar="N", help="layouts of each grid map (default 2)")
    add("--steered", action="store_true", help="steer by wheel speeds, in place of harr sim")
    add("--policy", default="lookahead", metavar="NAME")
    add("--traces", type=Path, metavar="DIR", help="an existing folder to write the traces to")
    arguments = parser.parse_args()
    grids = [f"{name}-{n}" for name in ("warehouse", "empty") for n in range(arguments.sites)]
    study, cases = {
        "grids": (partial(on_grid, arguments), grids),
        "lanes": (partial(on_lanes, arguments), [f"lanes-{n}" for n in range(3)]),
        "charge": (partial(charge, arguments), [f"lanes-{n}" for n in range(3)]),
        "shift": (shift, ["60/h", "180/h"]),
        "size": (by_size, [11, 16, 22, 32, 45]),
    }[arguments.study]
    for case in cases:
        # A process for each case, so that its memory is its own.
        with ProcessPoolExecutor(1) as pool:
            print(pool.submit(study, case).result(), flush=True)


if __name__ == "__main__":
    main()
