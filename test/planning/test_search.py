"""The search and the reservation table, against a plain A* that reads the routes themselves."""

from collections import defaultdict
from itertools import pairwise
from random import Random

import numpy as np
import pytest
from helpers.plain_search import a_star, stepwise

from harr_ros.model.grid_roadmap import GridRoadmap
from harr_ros.model.units import VertexSet
from harr_ros.planning.reservations.table import Query, SoftConstraints, Stop
from harr_ros.planning.route import Path, Route
from harr_ros.planning.token import Token

ROADMAP = GridRoadmap(np.ones((4, 6), bool))
MOVES = (1, -1, ROADMAP.stride, -ROADMAP.stride)


class World:
    """A floor with one dock, and robots that walk at random without conflict."""

    moves, settled = MOVES, 20

    def __init__(self, random, gap):
        cells = [ROADMAP.vertex((x, y)) for x in range(6) for y in range(4)]
        random.shuffle(cells)
        self.dock, self.start, *others = cells[4:]
        self.gap, self.floor, self.routes = gap, {self.start, *others}, []
        self.rests = set(random.sample(others, 2))
        for number in range(4):
            if route := self.walk(random, f"r{number}", others[number], avoid=self.start):
                self.routes.append(route)
        self.token = Token(ROADMAP, ordered=bool(gap))
        self.token.reset(0, self.routes)

    def walk(self, random, robot, cell, avoid):
        cells = [cell]
        for step in range(1, 15):
            around = [cells[-1] + move for move in (0, *MOVES)]
            ways = [to for to in around if to in self.floor and self.allows(cells[-1], to, step)]
            ways = [to for to in ways if to != avoid or step > 1]
            if not ways:
                return None
            cells.append(random.choice(ways))
        clear = self.allows(cell, cell, 0) and self.stays_free(cells[-1], 14)
        return stepwise(robot, 0, cells) if clear else None

    def allows(self, cell, to, step):
        near = range(max(step - self.gap, 0), step + self.gap + 1)
        return not any(
            to in map(route.at, near)
            or (step and (route.at(step - 1), route.at(step)) == (to, cell))
            for route in self.routes
        )

    def stays_free(self, cell, step):
        return all(self.allows(cell, cell, later) for later in range(step + 1, max(step, 20) + 2))

    def can_rest(self, cell, step):
        return cell in self.rests and self.stays_free(cell, step)


def random_stops(random, world):
    first = random.randint(1, 25)
    windows = [(first, first + random.randint(0, 3)), (first + 7, first + random.randint(7, 9))]
    source = Stop(random.choice(sorted(world.floor)), random.randint(0, 2), [(0, 99)])
    return [source, Stop(world.dock, random.randint(0, 2), windows)][random.randint(0, 2) :]


@pytest.mark.parametrize("gap", [0, 1])
@pytest.mark.parametrize("polite", [False, True])
def test_finds_a_sound_path_whenever_a_star_does(gap, polite):
    found = 0
    for seed in range(150):
        random = Random(seed)
        world = World(random, gap)
        stops, table = random_stops(random, world), world.token.table
        soft = (
            SoftConstraints(table, VertexSet(random.getrandbits(ROADMAP.size))) if polite else None
        )
        sets = VertexSet.of(*world.floor), VertexSet.of(*world.rests)
        path = table.find_path(Query(Route.standing("", world.start, 0), 0, stops, *sets, soft))
        best = a_star(world, world.start, 0, stops, [defaultdict(int)] * (len(stops) + 1))
        assert (path is None) == (best is None), seed
        if not path:
            continue
        found += 1
        cells = Route("", *path[:3]).by_step()
        assert cells[0] == world.start and world.can_rest(cells[-1], len(cells) - 1)
        assert len(cells) - 1 == best or (stops and len(cells) - 1 > best), seed
        held = set()
        for stop, start in zip(stops, path.starts, strict=True):
            assert any(first <= start <= last for first, last in stop.windows)
            assert set(cells[start : start + stop.duration + 1]) == {stop.vertex}
            held |= set(range(start, start + stop.duration + 1))
        for step, (cell, to) in enumerate(pairwise(cells), 1):
            assert to - cell in (0, *MOVES) and world.allows(cell, to, step), seed
            assert to in world.floor or step in held
    assert 30 < found < 150


@pytest.mark.parametrize("gap", [0, 1])
def test_names_exactly_the_routes_in_the_way_of_a_path(gap):
    for seed in range(100):
        random = Random(seed)
        world = World(random, gap)
        routes, world.routes = world.routes, []
        cells = world.walk(random, "mover", world.start, avoid=None).by_step()
        expected = set()
        for route in routes:
            world.routes = [route]
            steps = enumerate(pairwise(cells), 1)
            if not all(world.allows(*move, step) for step, move in steps):
                expected.add(route.robot)
            if not world.stays_free(cells[-1], len(cells) - 1):
                expected.add(route.robot)
        found = world.token.table.in_the_way(Path.from_steps(0, cells, []), routes)
        assert {route.robot for route in found} == expected
