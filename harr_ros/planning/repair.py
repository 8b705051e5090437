"""Cuts back the routes that a withdrawn booking, a closed cell or a stuck robot has spoilt.

A spoilt route keeps its sound legs and is diverted to parking; the policy then finds its robot
new work. If there is no way to parking, the robot stops. That always works when plans are executed
by order, since cleared cells are exclusive. Under perfect execution a robot must leave a dock on
time, so stopping may have to wait a step or two.
"""

from collections.abc import Collection
from dataclasses import replace
from itertools import takewhile

from harr_ros.planning.planner import Planner, extended
from harr_ros.planning.search import find_path
from harr_ros.planning.token import Route
from harr_ros.stations.protocol import Operation


def repair(planner: Planner, give_up: Collection[str] = ()) -> None:
    """Drop the spoilt legs, and all the legs of stuck robots and of those to give up."""
    token = planner.token
    blocked = {token.lattice.index(cell) for cell in planner.blocked if cell in token.lattice}
    for robot in planner.fleet.robots:
        route = token.routes[robot]
        spoilt = planner.now if robot in give_up else _spoilt_at(route, blocked, planner.now)
        if robot in planner.stuck:
            if _stopped(planner, route) != route:
                _stop(planner, route, blocked)
        elif spoilt is not None and not _divert(planner, route, spoilt, blocked):
            _stop(planner, route, blocked)
    for route in planner.routes():
        if _ends_in_dock(planner, route):
            planner.send(route, planner.parking)


def _ends_in_dock(planner: Planner, route: Route) -> bool:
    return planner.token.lattice.cell(route.cells[-1]) in planner.scenario.station_at


def _spoilt_at(route: Route, blocked: set[int], now: int) -> int | None:
    """Return the first step from which a route can no longer be followed."""
    steps = [operation.start for operation in route.operations if operation.stage == "void"]
    cells = route.cells
    if not blocked.isdisjoint(cells):
        # A robot may finish what it is doing on a closed cell, and then leave it.
        ahead = range(max(now, route.cleared, route.start) - route.start + 1, len(cells))
        steps += [route.start + i for i in ahead if cells[i - 1] != cells[i] in blocked]
    return min(steps, default=None)


def _cut(planner: Planner, route: Route, spoilt: int) -> Route:
    """Return the part of a route that is past recall, and its whole legs before a step."""

    def is_begun(operation: Operation) -> bool:
        if planner.token.gap:
            return operation.stage in ("granted", "done")
        return operation.start <= planner.now

    sound = takewhile(lambda o: o.end < spoilt and o.stage != "void", route.operations)
    kept = max(list(sound), list(filter(is_begun, route.operations)), key=len)
    if kept and kept[-1].kind == "load" and not is_begun(kept[-1]):
        kept.pop()
    short = replace(route, operations=kept)
    return replace(short, cells=route.cells[: short.free_at(planner.now) - route.start + 1])


def _divert(planner: Planner, route: Route, spoilt: int, avoid: set[int]) -> bool:
    """Keep a robot's sound legs and send it to parking, disturbing nobody else."""
    token, short = planner.token, _cut(planner, route, spoilt)
    step, allowed = short.free_at(planner.now), ~sum(1 << cell for cell in avoid)
    floor, rests = planner.floor & allowed, planner.parking & allowed
    token.lift(route, step)
    path = find_path(token.table, floor, route.at(step), step, [], rests) if rests else None
    token.lay(extended(short, step, path.cells) if path else route, step)
    return path is not None


def _stopped(planner: Planner, route: Route) -> Route:
    short = _cut(planner, route, 0)
    if not planner.token.gap and _ends_in_dock(planner, short):
        short.cells = route.cells[: len(short.cells) + 1]
    return short


def _stop(planner: Planner, route: Route, blocked: set[int]) -> None:
    """Stop a robot as soon as it can. Whoever would run into it is diverted, or stopped too."""
    token = planner.token
    stopped = {route.robot: _stopped(planner, route)}
    others = [robot for robot in token.routes if robot != route.robot]
    while crashes := {
        robot: step
        for robot in others
        if (step := _runs_into(token.routes[robot], stopped.values())) is not None
    }:
        for robot, step in crashes.items():
            avoid = blocked | {short.cells[-1] for short in stopped.values()}
            if robot not in planner.stuck:
                _divert(planner, token.routes[robot], step, avoid)
            if _runs_into(token.routes[robot], stopped.values()) is not None:
                stopped[robot] = _stopped(planner, token.routes[robot])
                others.remove(robot)
    if all(_runs_into(short, stopped.values()) is None for short in stopped.values()):
        token.reset(planner.now, list((token.routes | stopped).values()))


def _runs_into(route: Route, stopped: Collection[Route]) -> int | None:
    """Return the first step at which a robot would be on a cell where another has stopped."""
    steps = (
        route.start + route.cells.index(other.cells[-1], first)
        for other in stopped
        if other.robot != route.robot
        and other.cells[-1] in route.cells[(first := min(other.end, route.end) - route.start) :]
    )
    return min(steps, default=None)
