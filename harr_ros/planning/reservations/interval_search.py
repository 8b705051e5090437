"""Safe-interval path planning (Phillips and Likhachev 2011) for vehicles that start, turn and stop.

A state is the move by which a robot came to a vertex, which gives its heading, and one interval in
which that vertex is free. The search reaches each stop as early as it can. If no path goes on from
there, it tries later arrivals.

On a large floor, thousands of ways are about as good as the best. A search that takes long
therefore gives ever more weight to the way that is left, as weighted A* does (Pohl 1970).
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from heapq import heapify, heappop, heappush
from itertools import count
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from harr_ros.model.graph_roadmap import GraphRoadmap
from harr_ros.model.units import FOREVER, Step, Time, Vertex, VertexSet
from harr_ros.planning.reservations.interval_holds import Holds, Interval
from harr_ros.planning.reservations.table import Query, Stop
from harr_ros.planning.route import Path

_ACROSS = 1.0
"""Seconds of detour that a path takes rather than cross an idle robot's route at one vertex."""
_BUSY = 0.5
"""The same for a vertex that the query asks to keep away from."""
_FEW_RESTS = 4
"""With more rests than this, one is mostly near, and a search begins without distances."""
_SOON = 30
"""Seconds within which a rest must be clear of all traffic, for a long search to head for it."""
_PATIENCE = 200
"""How many states a search tries before it settles for a good path in place of the best."""
_FIRST_GREED = 0.1
"""The extra weight that it then gives to the way that is left. Both grow by `_HASTE` each time."""
_HASTE = 2
_LARGE, _TO_REST = 5000, (25, 0.4)
"""On more vertices than this, a search for a rest starts with this patience and greed.

Rests are far there, and the way to one is mostly planned again before it is driven.
"""
_GAPS = 4
"""It then tries only so many gaps in the traffic on a vertex, and the time after all of it."""
_END = itemgetter(1)
_DESPAIR = 3000
"""After so many states, it gives up if robots that come to rest will bar every way."""


class _State(NamedTuple):
    move: int
    """The move that led here, or -1 if that is not known."""
    vertex: Vertex
    ready: Time
    """When the robot can go on."""
    free_until: Time
    at_rest: bool
    arrival: Time
    duration: Time
    penalty: float
    before: "_State | None"
    start: Step | None = None
    """When the stop that it makes here begins. Such a state follows the one of its arrival."""


def search(
    roadmap: GraphRoadmap,
    query: Query,
    free: Holds,
    quiet: Holds,
    vacant: Callable[[], VertexSet],
) -> Path | None:
    """The path keeps to the `free` intervals, and to the `quiet` ones if that costs little."""
    route, start = query.route, query.start
    index = route.index_at(start)
    vertex, came_from = (
        route.vertices[index],
        route.vertices[index - 1] if index else route.previous,
    )
    ends = (end for begin, end in free[vertex] if begin <= start < end)
    if not query.rests or (free_until := next(ends, None)) is None:
        return None
    move = roadmap.move_between.get((came_from, vertex), -1)
    at_rest = not index or route.arrivals[index] < start
    first = _State(move, vertex, start, free_until, at_rest, start, 1, 0.0, None)
    state = _Search(roadmap, query, free, quiet, vacant).onwards(0, first)
    if not state:
        return None
    path = Path([], [], [], [])
    while state:
        if state.start is None:
            path.vertices.append(state.vertex)
            path.arrivals.append(state.arrival)
            path.durations.append(state.duration)
        else:
            path.starts.append(state.start)
        state = state.before
    return Path(path.vertices[::-1], path.arrivals[::-1], path.durations[::-1], path.starts[::-1])


class _Search:
    def __init__(
        self,
        roadmap: GraphRoadmap,
        query: Query,
        free: Holds,
        quiet: Holds,
        vacant: Callable[[], VertexSet],
    ) -> None:
        self._roadmap, self._query, self._vacant = roadmap, query, vacant
        self._free, self._quiet = free, quiet
        self._travel = roadmap.travel_of(query.route.robot)
        self._drivable = roadmap.flags(query.drivable).data
        self._busy = roadmap.flags(query.soft.vertices).data if query.soft else None
        self._reached: list[dict[tuple[int, Time], Time]] = [
            {} for _ in range(len(query.stops) + 1)
        ]
        """For each stage, how early each state has been tried."""

    def onwards(self, stage: int, state: _State) -> _State | None:
        """Search from a state in which `stage` stops have been made."""
        for arrived in self._arrivals(stage, state):
            if stage == len(self._query.stops):
                return arrived
            if found := self.onwards(stage + 1, arrived):
                return found
        return None

    def _arrivals(self, stage: int, first: _State) -> Iterator[_State]:
        """Yield the states at the end of a stage's stop, or on a rest, the earliest first."""
        query, travel, reached = self._query, self._travel, self._reached[stage]
        stop = query.stops[stage] if stage < len(query.stops) else None
        few_rests = list(query.rests) if len(query.rests) <= _FEW_RESTS else []
        goals = [stop.vertex] if stop else few_rests
        to_go = travel.seconds_after(*goals).data if goals else None
        goal, deadline = (stop.vertex, self._deadline(stage)) if stop else (-1, math.inf)
        drivable, busy, free = self._drivable, self._busy, self._free
        rests, others = self._roadmap.flags(query.rests).data, self._quiet is not free
        rank: Callable[[_State], float] | None = None
        order, tried, patience, greed = count(1), 0, _PATIENCE, 0.0
        if not stop and len(rests) > _LARGE:
            patience, greed = _TO_REST
        windows: Sequence[Interval] = stop.windows if stop else []
        queue: list[tuple[float, int, _State]] = [(0.0, 0, first)]
        if first.vertex == goal:
            for time, done in self._stops(stage, first, first.ready, 0, None):
                heappush(queue, (time, -next(order), done))
        while queue:
            state = heappop(queue)[2]
            move, vertex, ready, free_until, at_rest, _, _, penalty, _, start = state
            if start is not None and state is not first:
                yield state
                continue
            if reached.get((move, free_until), math.inf) <= ready:
                continue
            reached[move, free_until] = ready
            if not stop and free_until == math.inf and rests[vertex]:
                yield state
            if (tried := tried + 1) == patience:
                if tried >= _DESPAIR and self._is_walled_in(first, stop):
                    return
                patience, greed = patience * _HASTE, greed * _HASTE or _FIRST_GREED
                if not windows:
                    goals, opens = self._best_rests(first)
                    if not goals:
                        return
                    to_go, windows = to_go or travel.cruise_after(goals).data, [(opens, FOREVER)]
                assert to_go
                rank = self._hurried(stop, windows, to_go, greed)
                queue[:] = [(rank(s) if s.start is None else r, n, s) for r, n, s in queue]
                heapify(queue)
            for onward, there, passing, from_rest in (
                travel.after(move) if move >= 0 else travel.first_moves(vertex)
            ):
                duration = from_rest if at_rest else passing
                left = to_go[onward] if to_go else 0.0
                if ready + duration + left > deadline or left == math.inf:
                    continue
                if not (drivable[there] or there == goal):
                    continue
                intervals = free[there]
                if len(intervals) > 1:
                    intervals = intervals[bisect_right(intervals, ready, key=_END) :]
                    if rank and there != goal:
                        del intervals[_GAPS:-1]
                for begin, end in intervals:
                    # A robot that has to wait loses its speed.
                    leave, takes = (ready, duration) if begin <= ready else (begin, from_rest)
                    if (arrival := leave + takes) > free_until:
                        break
                    is_new = drivable[there] and reached.get((onward, end), math.inf) > arrival
                    if arrival >= end or not (is_new or there == goal):
                        continue
                    cost = penalty + self._penalty(there, leave, arrival) if others else penalty
                    if busy and busy[there] and there != goal:
                        cost += _BUSY
                    fields = onward, there, arrival, end, False, arrival, takes, cost, state, None
                    new = tuple.__new__(_State, fields)  # in half the time of `_State(*fields)`
                    if there == goal:
                        takes += travel.ramps[onward]
                        for time, done in self._stops(stage, new, leave + takes, takes, free_until):
                            heappush(queue, (time + cost, -next(order), done))
                    if is_new:
                        key = rank(new) if rank else round(arrival + cost + left, 3)
                        heappush(queue, (key, -next(order), new))

    def _hurried(
        self, stop: Stop | None, windows: Sequence[Interval], to_go: memoryview, greed: float
    ) -> Callable[[_State], float]:
        """Return the rank of states in a search that has taken long."""
        rests = self._roadmap.flags(self._query.rests).data

        def rank(state: _State) -> float:
            if not stop and state.free_until == math.inf and rests[state.vertex]:
                return state.arrival  # Any rest will do, unless it takes a long wait.
            there = state.arrival + (left := to_go[state.move])
            for opens, closes in windows:
                if there <= closes:
                    there = max(there, opens)  # To come before a window opens gains nothing.
                    break
            return there + state.penalty + greed * left

        return rank

    def _best_rests(self, first: _State) -> tuple[list[Vertex], Time]:
        """Return the rests to head for, and when the first of them is clear for good."""
        rests = np.flatnonzero(self._roadmap.flags(self._query.rests))
        for holds in (self._quiet, self._free):
            times = holds.clear_from(rests)
            if (soonest := float(times.min())) < math.inf:
                return rests[times <= max(soonest, first.ready + _SOON)].tolist(), soonest
        return [], math.inf

    def _is_walled_in(self, first: _State, stop: Stop | None) -> bool:
        roadmap, goals = self._roadmap, VertexSet.of(stop.vertex) if stop else self._query.rests
        floor = self._query.drivable & self._vacant()
        starts = roadmap.around(VertexSet.of(first.vertex))
        return not roadmap.reachable(starts, floor | goals) & goals

    def _stops(
        self, stage: int, state: _State, earliest: Time, takes: Time, latest: Time | None
    ) -> Iterator[tuple[Time, _State]]:
        """Yield a state for each window in which the robot can make a stop where it has come to.

        It can arrive from `earliest` to `latest`, by a move that `takes` so long. Without a
        `latest` it is there already. It does not wait on a dock. With each state comes the time
        by which the search ranks it: no later arrival can beat the first of them.
        """
        stop, is_first = self._query.stops[stage], True
        for opens, closes in stop.windows:
            start = max(math.ceil(earliest - 1e-9), opens)
            arrival = (
                start if start > earliest + 1 and not self._drivable[stop.vertex] else earliest
            )
            if start + stop.duration >= state.free_until or arrival > (latest or earliest):
                return
            if start <= closes:
                arrival = min(arrival, start)
                there = state if latest is None else state._replace(arrival=arrival, duration=takes)
                end = start + stop.duration
                done = state._replace(ready=end, at_rest=True, before=there, start=start)
                yield earliest if is_first else start, done
                is_first = False

    def _deadline(self, stage: int) -> Time:
        """Return the last time at which a stop can begin with the later ones still in reach."""
        stops = self._query.stops
        stop = stops[stage]
        if stage + 1 == len(stops):
            return float(stop.windows[-1][1])
        travel = float(self._travel.seconds_to(stops[stage + 1].vertex)[stop.vertex])
        return float(min(stop.windows[-1][1], self._deadline(stage + 1) - stop.duration - travel))

    def _penalty(self, vertex: Vertex, leave: Time, arrival: Time) -> float:
        quiet = self._quiet[vertex]
        index = bisect_right(quiet, (leave, math.inf))
        return 0.0 if index and 2 * arrival - leave <= quiet[index - 1][1] else _ACROSS
