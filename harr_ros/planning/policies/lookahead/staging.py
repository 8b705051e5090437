"""Where idle robots should wait, judged by where payloads have lately been picked up."""

from collections import Counter, deque
from functools import lru_cache

import numpy as np

from harr_ros.model.units import Cell, Vertex
from harr_ros.planning.planner import Planner
from harr_ros.planning.policies.lookahead.matching import assign
from harr_ros.planning.route import Route

_REMEMBERED = 256
"""How many of the latest pickups count."""
_PRESENCE = 0.7
"""The chance that a staged robot is there when needed. Below 1, busy places get several."""
_ROBOTS_PER_PLACE = 3
_LOYALTY = 0.4
"""The weight of where a robot is heading, against where it is, in choosing its cell."""
_QUIET = 10
"""After this many horizons without a pickup, all robots go back to parking."""


class Staging:
    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._pickups: deque[Cell] = deque(maxlen=_REMEMBERED)
        self._unranked = 0
        self._until = 0
        self._ranked: list[tuple[Cell, float]] = []
        """The staging cells, best first, each with the driving that it saves."""
        # Idle robots seldom move, so the last answer is often the next.
        self._pairs = lru_cache(1)(self._pair_up)

    def note(self, pickup: Cell) -> None:
        self._pickups.append(pickup)
        self._unranked += 1
        self._until = self._planner.now + _QUIET * self._planner.scenario.planner.horizon

    def assign(self, routes: list[Route]) -> dict[str, Cell]:
        """Give robots the best staging cells, the most urgent first. The other robots park."""
        if not routes or self._planner.now >= self._until:
            return {}
        if 4 * self._unranked > len(self._pickups):
            self._unranked, self._ranked = 0, self._rank_cells()
        now = self._planner.now
        places = tuple((route.at(now), route.vertices[-1]) for route in routes)
        pairs = self._pairs(tuple(self._ranked[: len(routes)]), places)
        return {routes[index].robot: cell for index, cell in pairs}

    def _pair_up(
        self, ranked: tuple[tuple[Cell, float], ...], places: tuple[tuple[Vertex, Vertex], ...]
    ) -> list[tuple[int, Cell]]:
        """`places` has where each robot is, and where it is heading."""
        distances, vertices = self._planner.roadmap.distances_to, np.array(places)
        urgency = np.sqrt([saving for _, saving in ranked])
        steps = np.array([distances(cell)[vertices] for cell, _ in ranked])
        costs = (steps @ (1 - _LOYALTY, _LOYALTY)) * urgency[:, None]
        pairs = sorted(assign(costs), key=lambda pair: -steps[pair][1] * urgency[pair[0]])
        return [(index, ranked[row][0]) for row, index in pairs]

    def _rank_cells(self) -> list[tuple[Cell, float]]:
        """Add, one by one, the cell that most shortens the expected way to a pickup."""
        roadmap, counts = self._planner.roadmap, Counter(self._pickups)
        cells, weights = list(counts), np.array(list(counts.values()))
        vertices = list(map(roadmap.vertex, cells))
        steps = np.array([roadmap.distances_to(cell)[vertices] for cell in cells])
        expected = np.full(len(cells), steps.max() + 10.0)
        ranked = []
        for _ in range(min(len(self._planner.fleet.robots), _ROBOTS_PER_PLACE * len(cells))):
            savings = np.maximum(expected - steps, 0)
            best = int((savings @ weights).argmax())
            ranked.append((cells[best], float(savings[best] @ weights)))
            expected -= _PRESENCE * savings[best]
        return ranked
