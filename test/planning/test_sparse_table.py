"""The table and the search for large grids give exactly the results of those for small ones."""

from random import Random

import numpy as np
import pytest

from harr_ros.model.grid_roadmap import GridRoadmap
from harr_ros.model.units import VertexSet
from harr_ros.planning.reservations.bitset_table import BitsetTable
from harr_ros.planning.reservations.sparse_table import SparseTable
from harr_ros.planning.reservations.table import Query, SoftConstraints, Stop
from harr_ros.planning.route import Route


def random_query(random, route, now, floor, docks):
    stops = []
    for _ in range(random.randint(0, 2)):
        first = now + random.randint(1, 25)
        windows = [(first, first + random.randint(0, 3)), (first + 7, first + 30)]
        place = random.choice(random.choice([floor, docks]))
        stops.append(Stop(place, random.randint(0, 2), random.choice([windows, [(0, 10**6)]])))
    drivable = VertexSet.of(*random.sample(floor, len(floor) - random.randint(0, 2)))
    return Query(route, now, stops, drivable, VertexSet.of(*random.sample(floor, 3)))


@pytest.mark.parametrize("ordered", [False, True])
def test_both_tables_give_the_same_paths_as_robots_come_and_go(ordered):
    found = failed = crossed = 0
    for seed in range(30):
        random = Random(seed)
        free = np.random.RandomState(seed).random_sample((6, 8)) < 0.85
        roadmap = GridRoadmap(free)
        floor = [roadmap.vertex(cell) for cell in roadmap.cells()]
        random.shuffle(floor)
        docks, floor = floor[:2], floor[2:]
        routes = [Route.standing(f"r{n}", vertex, 0) for n, vertex in enumerate(floor[:6])]
        tables = [kind(roadmap, ordered=ordered) for kind in (BitsetTable, SparseTable)]
        empty = [kind(roadmap, ordered=ordered) for kind in (BitsetTable, SparseTable)]
        for table in tables:
            for route in routes:
                table.reserve(route, -1)
        for now in range(30):
            route = routes.pop(random.randrange(len(routes)))
            query = random_query(random, route, now, floor, docks)
            busy = VertexSet(random.getrandbits(roadmap.size)) if now % 2 else None
            results = []
            for table, nobody in zip(tables, empty, strict=True):
                table.advance(now)
                nobody.advance(now)
                table.release(route, now)
                own = query._replace(soft=busy and SoftConstraints(table, busy))
                path, across = table.find_path(own), nobody.find_path(own)
                others = across and table.in_the_way(across, routes)
                results.append((path, across, others, table.vacant()))
                table.reserve(route.extended(path) if path else route, now)
            assert results[0] == results[1], (seed, now)
            routes.append(route.extended(path) if path else route)
            found, failed, crossed = found + bool(path), failed + (not path), crossed + bool(others)
    assert min(found, failed, crossed) > 50
