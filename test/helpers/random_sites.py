"""Small random sites for property tests."""

from dataclasses import replace
from random import Random

from harr_ros.errors import InputError
from harr_ros.loading.scenario import build_scenario
from harr_ros.model.scenario import Task
from helpers import SITES
from helpers.random_lanes import random_vehicle


def random_site(
    seed,
    *,
    policy=None,
    fleets=2,
    two_way=False,
    robots=None,
    tasks=20,
    period=60,
    ring=False,
    vehicles=False,
):
    """Return a chain of halls with obstacles, and `tasks` tasks released within `period` steps.

    With `ring`, a corridor below the halls is the region of one more fleet, which joins the ends.
    """
    random = Random(seed)
    while True:
        spec = site_document(random, fleets, two_way, robots)
        if ring:
            _close_ring(spec, robots or random.randint(1, 3))
        if vehicles:
            _add_vehicles(random, spec)
        try:
            site = build_scenario(spec, name=f"site {seed}", folder=SITES, policy=policy, seed=seed)
        except InputError:
            continue
        releases = sorted(random.randrange(period) for _ in range(tasks))
        orders = tuple(
            Task(f"job{n}", release, random.choice(site.sources), random.choice(site.destinations))
            for n, release in enumerate(releases)
        )
        return replace(site, tasks=orders)


def run_until_done(simulation, tasks, limit=20_000):
    """Advance until `tasks` tasks are delivered. The floor's checker judges every step."""
    tally = simulation.simulator.state.tally
    while tally.completed + tally.cancelled < tasks:
        assert simulation.step < limit, f"{sorted(tally.open)} are never delivered"
        simulation.advance()


def site_document(random, fleets, two_way, robots):
    width, height = random.randint(5, 8), random.randint(5, 8)
    rows = [["."] * ((width + 1) * fleets - 1) for _ in range(height)]
    spec = {"fleets": {}, "stations": {}}
    spec["load_time"], spec["unload_time"] = random.randint(0, 3), random.randint(0, 3)
    for index in range(fleets):
        left = index * (width + 1)
        for _ in range(random.randint(0, 4)):
            rows[random.randrange(1, height - 1)][left + random.randrange(1, width - 1)] = "@"
        count = robots or random.randint(1, 4)
        edge = [[left + x, y] for x in range(1, width - 1) for y in (0, height - 1)]
        fleet = {"robots": count, "parking": random.sample(edge, count + random.randint(0, 1))}
        if two_way or index == 0:
            fleet["sources"] = {"random": 2}
        if two_way or index == fleets - 1:
            fleet["destinations"] = {"random": 2}
        spec["fleets"][f"fleet{index}"] = fleet
        if index:
            docks = random.sample(range(1, height - 1, 2), random.randint(1, 2))
            for y, row in enumerate(rows):
                row[left - 1] = "." if y in docks else "@"
            for y in docks:
                station = {"dock": [left - 1, y], "capacity": random.choice([1, 1, 2, 3])}
                spec["stations"][f"h{index}_{y}"] = station
    return spec | {"grid": "\n".join(map("".join, rows))}


def _add_vehicles(random, spec):
    spec["cell_size"] = size = random.choice([0.8, 1.0, 1.5])
    for key in ("load_time", "unload_time"):
        spec[key] = f"{2 * spec[key]} s"
    for fleet in spec["fleets"].values():
        radius = round(size * random.uniform(0.2, 0.44), 2)
        own = {"radius": radius, "rounds_corners": random.random() < 0.7}
        fleet["vehicle"] = random_vehicle(random) | own


def _close_ring(spec, robots):
    rows = spec["grid"].split("\n")
    width, wall = len(rows[0]), len(rows)
    spec["grid"] = "\n".join([*rows, "." + "@" * (width - 2) + ".", *["." * width] * 2])
    parking = [[2 + 2 * n, wall + 2] for n in range(robots)]
    spec["fleets"]["corridor"] = {"robots": robots, "parking": parking}
    spec["stations"] |= {"west": {"dock": [0, wall]}, "east": {"dock": [width - 1, wall]}}


HALL = """
.........
.........
.........
"""


def hall(*orders, robots=1):
    fleet = {"robots": robots, "parking": [[0, 0], [0, 2]]}
    site = build_scenario({"grid": HALL, "fleets": {"a": fleet}}, name="hall", folder=SITES)
    return replace(site, tasks=tuple(Task(f"job{n}", 0, *o) for n, o in enumerate(orders)))
