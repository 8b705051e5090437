"""The safe-interval search and its table, against plain geometry and a plain check of intervals."""

import math
from itertools import combinations, pairwise
from random import Random

import pytest
from helpers.random_lanes import random_plant

from harr_ros.model.polyline import between, project
from harr_ros.model.units import FOREVER
from harr_ros.planning.reservations.table import Query, Stop
from harr_ros.planning.route import Route
from harr_ros.planning.token import Token


def holds(route):
    leaves = [*route.arrivals[1:], math.inf]
    starts = [arrival - time for arrival, time in zip(route.arrivals, route.durations, strict=True)]
    return zip(route.vertices, starts, leaves, strict=True)


@pytest.mark.parametrize("seed", range(8))
def test_robots_that_hold_no_conflicting_cells_cannot_touch(seed):
    (fleet,) = random_plant(seed, fleets=1)[0].fleets.values()
    roadmap = fleet.roadmap
    gap = 2 * max(vehicle.reach for vehicle in fleet.vehicles.values())
    ways = [((m.start, m.end), m.points) for m in roadmap.graph.moves]
    ways += [((m.start,), m.points[:1] * 2) for m in roadmap.graph.moves]
    for (one, line), (other, other_line) in combinations(dict(ways).items(), 2):
        if math.dist(line[0], other_line[0]) > 10 or (
            roadmap.blocked_by(roadmap.vertices(one)) & roadmap.vertices(other)
        ):
            continue
        points = [between(a, b, k / 8) for a, b in pairwise(line) for k in range(9)]
        assert min(project(p, *s)[1] for p in points for s in pairwise(other_line)) >= gap - 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_paths_keep_their_windows_and_overlap_no_other_route(seed):
    (fleet,) = random_plant(seed, fleets=1)[0].fleets.values()
    roadmap, random = fleet.roadmap, Random(seed)
    token = Token(roadmap, ordered=True)
    for robot, cell in fleet.robots.items():
        token.add(Route.standing(robot, roadmap.vertex(cell), 0))
    for number, route in enumerate(list(token.routes.values())):
        opens = random.randrange(60)
        first, second = map(roadmap.vertex, random.sample(fleet.sources, 2))
        stops = [Stop(first, 4, [(opens, FOREVER)]), Stop(second, 0, [(0, FOREVER)])]
        token.release(route, 0)
        rests = roadmap.vertices(fleet.parking)
        path = token.table.find_path(Query(route, 0, stops, roadmap.drivable, rests))
        token.reserve(route := route.extended(path), 0)
        assert path.starts[0] >= opens and route.vertices[-1] in rests
        assert [route.at(start) for start in path.starts] == [first, second]
        assert route.at(path.starts[0] + 4) == first
        if not number:
            # Nobody else is on the move, so only the parked robots can make it later.
            least = roadmap.travel_of(route.robot).seconds_to(first)[route.vertices[0]]
            assert path.starts[0] >= least - 1e-3
    for one, other in combinations(token.routes.values(), 2):
        for vertex, start, end in holds(one):
            for other_vertex, other_start, other_end in holds(other):
                if other_vertex in roadmap.conflicts(vertex):
                    assert min(end, other_end) - max(start, other_start) < 1e-5
