"""Cuts back the routes that a withdrawn booking, a closed cell or a stuck robot has made invalid.

Such a route keeps its valid legs and is diverted to parking. The policy then finds new work for
its robot. If there is no way to parking, the robot stops. In ordered execution that is always
safe, because a granted vertex belongs to one robot. In timed execution a robot must leave a dock
on time, so it may stop only a step or two later.
"""

from collections.abc import Collection
from itertools import takewhile

from harr_ros.model.units import Step, Time, Vertex, VertexSet
from harr_ros.planning.planner import Planner
from harr_ros.planning.route import Route
from harr_ros.stations.protocol import Operation


def repair(planner: Planner, give_up: Collection[str] = ()) -> None:
    """Drop the invalid legs, and all legs of stuck robots and of the robots in `give_up`."""
    token = planner.token
    blocked = set(token.roadmap.vertices(planner.blocked))
    for robot in planner.present():
        route = token.routes[robot]
        invalid = planner.now if robot in give_up else _invalid_from(route, blocked, planner.now)
        if robot in planner.stuck:
            if _stopped(planner, route) != route:
                _stop(planner, route)
        elif invalid is not None and not _divert(planner, route, invalid, VertexSet()):
            _stop(planner, route)
    for route in map(token.routes.__getitem__, planner.present()):
        if planner.can_move(route) and _ends_in_dock(planner, route):
            planner.park(route.robot)


def _ends_in_dock(planner: Planner, route: Route) -> bool:
    return planner.token.roadmap.cell(route.vertices[-1]) in planner.scenario.station_at


def _invalid_from(route: Route, blocked: set[Vertex], now: Step) -> Time | None:
    """Return the first time from which a route can no longer be followed."""
    times: list[Time] = [o.start for o in route.operations if o.stage == "void"]
    if not blocked.isdisjoint(route.vertices):
        # A robot may finish what it is doing on a closed cell, and then leave it.
        ahead = range(max(route.index_at(now), route.granted) + 1, len(route.vertices))
        times += [route.arrivals[index] for index in ahead if route.vertices[index] in blocked]
    return min(times, default=None)


def _cut(planner: Planner, route: Route, invalid: Time) -> Route:
    """Return the part of a route that cannot be taken back, and its whole legs before a time."""

    def is_begun(operation: Operation) -> bool:
        if planner.token.ordered:
            return operation.stage in ("granted", "done")
        return operation.start <= planner.now

    valid = takewhile(lambda o: o.end < invalid and o.stage != "void", route.operations)
    kept = max(list(valid), list(filter(is_begun, route.operations)), key=len)
    if kept and kept[-1].kind == "load" and not is_begun(kept[-1]):
        kept.pop()
    return route.until(max(planner.now, route.granted_until, kept[-1].end if kept else 0), kept)


def _divert(planner: Planner, route: Route, invalid: Time, avoid: VertexSet) -> bool:
    """Keep a robot's valid legs and send it to parking, without disturbing anybody else."""
    short = _cut(planner, route, invalid)
    return planner.divert(short, planner.drivable - avoid, planner.parking - avoid)


def _stopped(planner: Planner, route: Route) -> Route:
    short = _cut(planner, route, 0)
    if not planner.token.ordered and _ends_in_dock(planner, short):
        return route.until(short.free_at(planner.now) + 1, short.operations)
    return short


def _stop(planner: Planner, route: Route) -> None:
    """Stop a robot as soon as it can. Whoever would run into it is diverted, or stopped too."""
    token = planner.token
    stopped = {route.robot: _stopped(planner, route)}
    others = [robot for robot in token.routes if robot != route.robot]

    def runs_into(route: Route) -> Time | None:
        """Return when a robot would first come to a place that a stopped robot blocks."""
        times = (
            route.arrivals[index]
            for other in stopped.values()
            if other.robot != route.robot
            for blocked in [token.roadmap.conflicts(other.vertices[-1])]
            for index in range(route.index_at(other.arrivals[-1]), len(route.vertices))
            if route.vertices[index] in blocked
        )
        return min(times, default=None)

    while crashes := {
        robot: time for robot in others if (time := runs_into(token.routes[robot])) is not None
    }:
        for robot, time in crashes.items():
            if robot not in planner.stuck:
                avoid = VertexSet.of(*(short.vertices[-1] for short in stopped.values()))
                _divert(planner, token.routes[robot], time, token.roadmap.blocked_by(avoid))
            if runs_into(token.routes[robot]) is not None:
                stopped[robot] = _stopped(planner, token.routes[robot])
                others.remove(robot)
    if all(runs_into(short) is None for short in stopped.values()):
        token.reset(planner.now, list((token.routes | stopped).values()))
