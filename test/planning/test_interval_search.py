"""The safe-interval search and its table, against plain geometry and a plain check of intervals."""

import math
from itertools import combinations, pairwise
from pathlib import Path
from random import Random

import numpy as np
import pytest
from helpers.random_lanes import random_plant

from harr_ros.loading.scenario import build_scenario
from harr_ros.model.polyline import between, project
from harr_ros.model.units import FOREVER, VertexSet
from harr_ros.planning.reservations.interval_holds import Holds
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
    assert_apart(token)


@pytest.mark.parametrize("seed", range(4))
def test_holds_that_have_changed_answer_as_new_ones_do(seed):
    (fleet,) = random_plant(seed, fleets=1)[0].fleets.values()
    roadmap, random = fleet.roadmap, Random(seed)
    token, kept, entered = Token(roadmap, ordered=True), Holds(roadmap), {}
    vertices = np.arange(len(roadmap.cells()))
    for _ in range(20):
        robot = random.choice(list(fleet.robots))
        route = entered[robot][0] if robot in entered else None
        route = route or Route.standing(robot, roadmap.vertex(fleet.robots[robot]), 0)
        goal, start = roadmap.vertices([random.choice(fleet.sources)]), random.uniform(0, 30)
        route = route.extended(
            token.table.find_path(Query(route, start, [], roadmap.drivable, goal))
        )
        entered[robot] = route, random.choice([start, start + 10, math.inf])
        kept.enter(*entered[robot])
        new = Holds(roadmap)
        for each in entered.values():
            new.enter(*each)
        assert kept.clear_from(vertices).tolist() == new.clear_from(vertices).tolist()
        assert kept == new


def test_on_a_large_floor_robots_rest_near_by_where_nobody_comes_later():
    rows = ["." * 80] * 70
    fleet = {"robots": 40, "parking": [[0, y] for y in range(40)], "vehicle": {}}
    fleet |= {"sources": [[5, 5]], "destinations": [[6, 9]]}
    spec = {"grid": "\n".join(rows), "fleets": {"carts": fleet}, "tasks": {"rate": "1/h"}}
    (fleet,) = build_scenario(spec, name="hall", folder=Path()).fleets.values()
    roadmap, token = fleet.roadmap, Token(fleet.roadmap, ordered=True)
    for robot, cell in fleet.robots.items():
        token.add(Route.standing(robot, roadmap.vertex(cell), 0))
    near, far = (roadmap.vertices((x, y) for y in range(70)) for x in (30, 36))

    def send(route, start, rests):
        token.release(route, start)
        path = token.table.find_path(Query(route, start, [], roadmap.drivable, rests))
        token.reserve(route.extended(path) if path else route, start)
        return path

    # The first robot sweeps the nearer rests, long after the others could be there.
    first, *others = token.routes.values()
    send(first, 0, roadmap.vertices([(30, 0)]))
    send(token.routes[first.robot], 1000, roadmap.vertices([(30, 69)]))
    for route in others[:-1]:
        path = send(route, 0, near | far)
        assert path.vertices[-1] in far and len(path.vertices) < 50
    assert send(others[-1], 0, VertexSet.of(path.vertices[-1])) is None
    assert_apart(token)


def assert_apart(token):
    roadmap = token.roadmap
    for one, other in combinations(token.routes.values(), 2):
        for vertex, start, end in holds(one):
            for other_vertex, other_start, other_end in holds(other):
                if other_vertex in roadmap.conflicts(vertex):
                    assert min(end, other_end) - max(start, other_start) < 1e-5
