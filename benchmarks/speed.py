"""Planning time and memory: against the size of the site, the backlog, and a plain A*.

Times are per step, for all fleets together and with the manager's work. Each row is one process.
"""

import argparse
import resource
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path
from random import Random
from time import perf_counter

from harr_ros.loading.generator import generate
from harr_ros.loading.scenario import build_scenario, load_scenario
from harr_ros.model.scenario import Task
from harr_ros.planning.reservations.bitset_table import BitsetTable
from harr_ros.simulation.simulation import Simulation, simulate

TESTS = Path(__file__).parent.parent / "test"
SITES = TESTS / "sites"
sys.path.append(str(TESTS))

from helpers.plain_search import a_star  # noqa: E402


def site_of(robots, policy):
    if robots < 1000:
        name = "warehouse-0.yaml" if robots == 24 else "large-0.yaml"
        return load_scenario(SITES / name, policy=policy, rate=0.25 if robots == 24 else 0.6)
    spec = generate(
        "warehouse",
        width=361,
        height=188,
        docks=36,
        robots=(500, 500),
        sources=100,
        destinations=100,
        rate=1.35,
    )
    return build_scenario(spec, name="generated", folder=SITES, policy=policy)


def by_size(robots, policy, steps):
    site = site_of(robots, policy)
    result = simulate(site, steps, warmup=steps // 2)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return (
        f"{robots:>6}  {policy:<10}{site.rate:>8.2f}{result.throughput:>11.3f}"
        f"{result.planning_ms_mean:>9.2f}{result.planning_ms_p99:>9.1f}{megabytes:>7.0f}"
    )


def by_backlog(robots, backlog, steps):
    """Keep the same number of tasks waiting throughout."""
    site, random = replace(site_of(robots, "lookahead"), rate=0), Random(0)
    simulation = Simulation(site)
    ledger = simulation.manager.ledger
    while simulation.step < steps:
        for number in range(backlog - len(ledger.waiting)):
            ends = random.choice(site.sources), random.choice(site.destinations)
            ledger.accept(Task(f"job{simulation.step}-{number}", 0, *ends))
        simulation.advance()
    return f"{robots:>6}{backlog:>9}{simulation.summary().planning_ms_mean:>9.2f}"


class World:
    """A reservation table as the plain A* reads it."""

    def __init__(self, table, floor, rests):
        self.table, self.floor, self.rests = table, floor, rests
        self.moves, self.settled = table.moves, table.now + len(table.layers)
        self.slots = {0: 0} | {move: slot for slot, move in enumerate(table.moves, 1)}

    def allows(self, cell, to, step):
        layer, bit = self.table.layer(step), 1 << to
        return layer[0] & bit and layer[self.slots[to - cell]] & bit

    def can_rest(self, cell, step):
        later = range(self.settled, step, -1)
        return cell in self.rests and all(self.allows(cell, cell, at) for at in later)


def against_a_star(steps, timed):
    """Give each search of a run's last steps to both.

    A* is favoured: its distance tables are not timed, and it gives up after 20,000 states.
    """
    simulation, find_path = Simulation(site_of(200, "lookahead")), BitsetTable.find_path
    roadmaps = {fleet.token.firm: fleet.planner.roadmap for fleet in simulation.fleets.values()}
    roadmaps |= {fleet.token.table: fleet.planner.roadmap for fleet in simulation.fleets.values()}
    seconds = defaultdict(float)

    members = cache(set)

    @cache
    def distances(roadmap, *vertices):
        return roadmap.distances_to(*map(roadmap.cell, vertices)).tolist()

    def both(table, query):
        roadmap, entered = roadmaps[table], perf_counter()
        ends, stops, step = set(query.rests), query.stops, query.start
        if not ends:
            return None
        tables = [distances(roadmap, stop.vertex) for stop in stops]
        tables.append(distances(roadmap, *ends) if len(ends) < 20 else [0] * roadmap.size)
        world, cell = World(table, members(query.drivable), ends), query.route.at(step)
        began = perf_counter()
        a_star(world, cell, step, stops, tables)
        between = perf_counter()
        path = find_path(table, query)
        seconds["A*"] += between - began
        seconds["sets"] += perf_counter() - between
        seconds["all searches"] += perf_counter() - entered
        return path

    while simulation.step < steps - timed:
        simulation.advance()
    BitsetTable.find_path, before = both, simulation.simulator.state.tally.planning_ms
    while simulation.step < steps:
        simulation.advance()
    plain, sets, searches = (1000 * total / timed for total in seconds.values())
    rest = (simulation.simulator.state.tally.planning_ms - before) / timed - searches
    return "\n".join(
        f"{name:<16}{slow:>9.2f}{fast:>11.2f}{slow / fast:>7.1f}"
        for name, slow, fast in (
            ("search", plain, sets),
            ("all planning", rest + plain, rest + sets),
        )
    )


def show(function, *arguments):
    with ProcessPoolExecutor(1) as pool:
        print(pool.submit(function, *arguments).result(), flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=1500, metavar="N", help="default 1500")
    steps = parser.parse_args().steps
    print("robots  policy     offered  delivered  mean ms   p99 ms     MB")
    for robots, policy in [(n, policy) for n in (24, 200) for policy in ("harr", "lookahead")]:
        show(by_size, robots, policy, steps)
    show(by_size, 1000, "lookahead", steps * 2 // 3)
    print("\nrobots  backlog  mean ms")
    for robots, backlog in [(n, backlog) for n in (24, 200) for backlog in (100, 10_000)]:
        show(by_backlog, robots, backlog, steps // 2)
    print("\n200 robots      A*, ms  sets, ms   ratio")
    show(against_a_star, steps // 3, steps // 30)


if __name__ == "__main__":
    main()
