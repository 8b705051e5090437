"""When robots hold each vertex, and the safe intervals in between.

A robot holds a vertex from when it sets off towards it until it reaches the next one.
"""

import math
from collections import defaultdict
from itertools import compress, count, repeat
from operator import ne, sub

import numpy as np
from numpy.typing import NDArray

from harr_ros.model.graph_roadmap import GraphRoadmap
from harr_ros.model.units import Time, Vertex
from harr_ros.planning.route import Path, Route

Interval = tuple[Time, Time]
_Hold = tuple[Time, Time, str, Vertex]
"""From when until when a robot holds a vertex."""

_TOUCH = 1e-6
"""Seconds by which rounding may make two holds overlap."""


class Holds(dict[Vertex, list[Interval]]):
    """Maps a vertex to the intervals in which no robot blocks it, in order.

    These are worked out on demand, and kept until a hold near that vertex changes.
    """

    def __init__(self, roadmap: GraphRoadmap) -> None:
        self._roadmap = roadmap
        self._by_vertex: defaultdict[Vertex, list[_Hold]] = defaultdict(list)
        self._by_robot: dict[str, list[_Hold]] = {}
        self._clear_from = np.full(len(roadmap.graph.exits), np.nan)
        """When the last robot leaves each vertex, or NaN if that has yet to be worked out."""

    def __missing__(self, vertex: Vertex) -> list[Interval]:
        holds, intervals, since = self._near(vertex), [], -math.inf
        holds.sort()  # in place, so that they are nearly in order the next time
        for start, end, _, _ in holds:
            if start > since:
                intervals.append((since, start + _TOUCH / 2))
            if end > since:
                since = end
        if since < math.inf:
            intervals.append((since, math.inf))
        self[vertex] = intervals
        return intervals

    def enter(self, route: Route, until: Time) -> None:
        """Replace a robot's holds by those of a route. Mostly only the last ones differ."""
        old, holds = self._by_robot.get(route.robot, []), self._by_vertex
        new = self._by_robot[route.robot] = _holds_of(route, until)
        same = next(compress(count(), map(ne, old, new)), min(len(old), len(new)))
        for hold in old[same:]:
            holds[hold[3]].remove(hold)
        for hold in new[same:]:
            holds[hold[3]].append(hold)
        # A table is filled before it is first asked, and then has nothing to forget.
        if self:
            changed = [hold[3] for hold in old[same:] + new[same:]]
            if self._roadmap.blocks_others:
                changed = [near for vertex in changed for near in self._roadmap.conflicts(vertex)]
            self._clear_from[changed] = np.nan
            for vertex in changed:
                self.pop(vertex, None)

    def clear_from(self, vertices: NDArray[np.intp]) -> NDArray[np.float64]:
        """Return the time after which no robot blocks each vertex, or infinity."""
        for vertex in vertices[np.isnan(self._clear_from[vertices])].tolist():
            begin, end = self[vertex][-1] if self[vertex] else (math.inf, math.inf)
            self._clear_from[vertex] = begin if end == math.inf else math.inf
        return self._clear_from[vertices]

    def in_the_way(self, path: Path) -> set[str]:
        """Return the robots whose holds overlap those of a path, or its rest."""
        robots, since = set(), path.arrivals[0]
        for start, end, _, vertex in _holds_of(Route("", *path[:3]), math.inf):
            after, before = max(start, since) + _TOUCH, end - _TOUCH
            for first, last, robot, _ in self._near(vertex):
                if first < before and last > after:
                    robots.add(robot)
        return robots

    def _near(self, vertex: Vertex) -> list[_Hold]:
        holds = self._by_vertex
        if not self._roadmap.blocks_others:
            return holds[vertex]
        return [hold for near in self._roadmap.conflicts(vertex) for hold in holds[near]]


def _holds_of(route: Route, until: Time) -> list[_Hold]:
    """Return the holds on the vertices that a route reaches by some time."""
    arrivals, durations = route.arrivals, route.durations
    free, end = route.granted + 1, route.index_at(until) + 1
    starts = [-math.inf] * free + list(map(sub, arrivals[free:end], durations[free:end]))
    return list(zip(starts, [*arrivals[1:end], until], repeat(route.robot), route.vertices))
