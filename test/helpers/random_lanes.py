"""Random plants on lanes, with random vehicles, for property tests."""

import math
from dataclasses import replace
from itertools import pairwise, product
from random import Random

import networkx as nx

from harr_ros.errors import InputError
from harr_ros.loading.scenario import build_scenario
from harr_ros.model.scenario import Task
from helpers import SITES

_SPACING = 7.0


def random_vehicle(random):
    return {
        "radius": round(random.uniform(0.2, 0.6), 2),
        "speed": round(random.uniform(0.5, 2.0), 2),
        "acceleration": round(random.uniform(0.3, 2.0), 2),
        "turn_rate": round(random.uniform(0.5, 3.0), 2),
        "reverse": random.random() < 0.5,
    }


def random_plant(seed, *, policy=None, fleets=2, tasks=10, period=200):
    """Return a plant that the loader accepts, with tasks between any of its places."""
    for attempt in range(50):
        random = Random(f"{seed}/{attempt}")
        try:
            document = plant_document(random, fleets)
            scenario = build_scenario(
                document, name="plant", folder=SITES, policy=policy, seed=seed
            )
        except InputError:
            continue
        return with_tasks(scenario, random, tasks, period), document
    raise AssertionError("the loader refuses nearly every plant")


def with_tasks(scenario, random, tasks, period):
    places = sorted({*scenario.sources, *scenario.destinations})
    releases = sorted(random.randrange(period) for _ in range(tasks))
    orders = (Task(f"job{n}", at, *random.sample(places, 2)) for n, at in enumerate(releases))
    return replace(scenario, tasks=tuple(orders))


def plant_document(random, fleets):
    """A row of halls, one for each fleet, with stations between neighbours."""
    nodes, edges, spec, stations = {}, [], {}, {}
    rows, left, before = random.randint(1, 3), 0.0, None
    for fleet in "abcd"[:fleets]:
        columns = random.randint(2 if rows > 1 else 3, 3)
        spec[fleet] = _hall(random, fleet, left, columns, rows, nodes, edges)
        for row in random.sample(range(rows), random.randint(1, min(rows, 2))) if before else ():
            dock = f"dock_{fleet}{row}"
            nodes[dock] = [left - _SPACING / 2, row * _SPACING]
            edges += [[f"{before}_{row}", dock], [dock, f"{fleet}0_{row}"]]
            stations[dock] = {"dock": dock, "capacity": random.randint(1, 2)}
            if random.random() < 0.3:
                stations[dock]["load_time"] = f"{random.randint(0, 12)} s"
        left, before = left + columns * _SPACING, f"{fleet}{columns - 1}"
    times = {key: f"{random.choice([0, 2.5, 4, 8])} s" for key in ("load_time", "unload_time")}
    return {"lanes": {"nodes": nodes, "edges": edges}, "fleets": spec, "stations": stations} | times


def _hall(random, fleet, left, columns, rows, nodes, edges):
    """Add a lattice with gaps, one-way lanes, curves, crossings and bays, and return its fleet."""
    name = {at: f"{fleet}{at[0]}_{at[1]}" for at in product(range(columns), range(rows))}
    for (x, y), node in name.items():
        at = left + x * _SPACING, y * _SPACING
        nodes[node] = [round(axis + random.uniform(-0.6, 0.6), 2) for axis in at]
    graph = nx.DiGraph(nx.relabel_nodes(nx.grid_2d_graph(columns, rows), name))
    if rows > 1 and random.random() < 0.4:
        for a, b in (((0, 0), (1, 1)), ((1, 0), (0, 1))):
            graph.add_edges_from([(name[a], name[b]), (name[b], name[a])])
    for edge in random.sample(sorted(graph.edges), len(graph.edges) // random.choice([2, 3, 99])):
        graph.remove_edge(*edge)
        if not nx.is_strongly_connected(graph):
            graph.add_edge(*edge)
    through = list(name.values())
    for a, b in sorted(graph.edges):
        if not (two_way := graph.has_edge(b, a)) or a < b:
            through += _lane(random, a, b, two_way, nodes, edges)
    size, bays = random.randint(1, 4), []
    for node in random.sample(through, min(len(through), size + 2)):
        if bay := _bay(random, node, nodes, edges):
            bays.append(bay)
    parking, spare = bays[:size], bays[size:]
    places = random.sample(through, 2) + spare
    robots = [
        {"name": f"{fleet}_{n}", "start": bay}
        | ({"vehicle": random_vehicle(random)} if random.random() < 0.3 else {})
        for n, bay in enumerate(parking)
    ]
    own = {"robots": robots, "parking": parking, "sources": places, "destinations": places}
    own |= {"unload_time": "6 s"} if random.random() < 0.3 else {}
    return own | {"vehicle": random_vehicle(random)}


def _lane(random, a, b, two_way, nodes, edges):
    """Join two nodes, and return any nodes that this puts between them."""
    (x0, y0), (x1, y1) = nodes[a], nodes[b]

    def point(share, aside=0.0):
        dx, dy = x1 - x0, y1 - y0
        return [round(x0 + share * dx - aside * dy, 3), round(y0 + share * dy + aside * dx, 3)]

    edge, between, kind = {"one_way": not two_way}, [], random.random()
    if random.random() < 0.2:
        edge["speed"] = round(random.uniform(0.3, 0.8), 2)
    if kind < 0.2:
        edge["via"] = [point(k / 5, 0.1 * math.sin(math.pi * k / 5)) for k in range(1, 5)]
    elif kind < 0.3:
        edge["via"] = [point(random.uniform(0.3, 0.7), random.uniform(-0.2, 0.2))]
    elif kind < 0.8:
        # Some of these lie closer together than a robot is wide.
        for number, share in enumerate([0.5, 0.54][: random.randint(1, 2)]):
            between.append(f"{a}_{b}_{number}")
            nodes[between[-1]] = point(share)
    edges += [edge | {"from": start, "to": end} for start, end in pairwise([a, *between, b])]
    return between


def _bay(random, node, nodes, edges):
    """Add a dead end at a node, in the direction that has the most room."""
    ends = [[e["from"], *e.get("via", ()), e["to"]] if isinstance(e, dict) else e for e in edges]
    lines = [[nodes[at] if isinstance(at, str) else at for at in line] for line in ends]
    taken = [
        (a[0] + (b[0] - a[0]) * k / 8, a[1] + (b[1] - a[1]) * k / 8)
        for line in lines
        for a, b in pairwise(line)
        for k in range(9)
    ]
    x, y = nodes[node]
    angles = [random.uniform(0, math.tau) for _ in range(12)]
    tips = [[round(x + 2.2 * math.cos(a), 2), round(y + 2.2 * math.sin(a), 2)] for a in angles]
    room, tip = max((min(math.dist(tip, point) for point in taken), tip) for tip in tips)
    if room < 1.5:
        return None
    nodes[bay := f"{node}_bay"] = tip
    edges.append([node, bay])
    return bay
