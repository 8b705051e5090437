"""Cuts back the routes that a withdrawn booking, a closed cell or a stuck robot has spoilt."""

from collections.abc import Collection
from dataclasses import replace

from harr_ros.planning.planner import Planner, extended
from harr_ros.planning.token import Route


def repair(planner: Planner, give_up: Collection[str] = ()) -> bool:
    """Drop the spoilt legs, and all legs of the robots to give up. Say whether any route changed.

    Stopping always works when plans are executed by order, since cleared cells are exclusive.
    Under perfect execution it may have to wait a step or two for an operation to end.
    """
    token, changed = planner.token, False
    blocked = {token.lattice.index(cell) for cell in planner.blocked if cell in token.lattice}
    for robot in planner.fleet.robots:
        route = token.routes[robot]
        spoilt = _spoilt_at(route, blocked, planner.now)
        if robot in give_up or robot in planner.stuck:
            if _cut(planner, route) != route:
                changed |= _stop(planner, route)
        elif spoilt is not None:
            changed |= _divert(planner, route, spoilt) or _stop(planner, route)
    if changed:
        token.reset(planner.now, list(token.routes.values()))
    return changed


def _spoilt_at(route: Route, blocked: set[int], now: int) -> int | None:
    steps = [operation.start for operation in route.operations if operation.stage == "void"]
    # A robot may finish what it is doing on a closed cell, and then leave it.
    first = max(now, route.cleared) - route.start
    cells = route.cells
    if not blocked.isdisjoint(cells):
        entering = (i for i in range(first + 1, len(cells)) if cells[i] != cells[i - 1])
        steps += [route.start + i for i in entering if cells[i] in blocked]
        steps += [
            o.start for o in route.operations if o.start > now and route.at(o.start) in blocked
        ]
    return min(steps, default=None)


def _earliest_cut(planner: Planner, route: Route) -> int:
    """Return the first step at which a robot can be told to stay where it is."""
    step = max(planner.now, route.cleared)
    for operation in route.operations:
        if planner.token.gap:
            if operation.stage in ("granted", "done") and operation.start <= step:
                step = max(step, operation.end)
        elif operation.start <= planner.now:
            step = max(step, operation.end + bool(operation.station))
    return step


def _cut(planner: Planner, route: Route, step: int = 0) -> Route:
    """Return a route that ends as early as it can from a step on."""
    step = max(step, _earliest_cut(planner, route))
    cells = route.cells[: step - route.start + 1]
    kept = [o for o in route.operations if o.end <= step]
    if planner.token.gap:
        kept = [o for o in kept if o.stage != "void"]
    return replace(route, cells=cells, operations=kept)


def _divert(planner: Planner, route: Route, spoilt: int) -> bool:
    """Keep a robot's sound legs and send it to parking, disturbing nobody else."""
    sound = [o for o in route.operations if o.end < spoilt]
    if sound and sound[-1].kind == "load":
        sound.pop()
    short = _cut(planner, route, sound[-1].end if sound else 0)
    step = max(short.free_at(planner.now), _earliest_cut(planner, route))
    planner.token.lift(route, step)
    path = planner.search(route, step, [], planner.parking)
    planner.token.lay(extended(short, step, path.cells) if path else route, step)
    return path is not None


def _stop(planner: Planner, route: Route) -> bool:
    """Stop a robot as soon as it can, and likewise all who would then run into a stopped one."""
    token = planner.token
    routes = dict(token.routes)
    stopped = [route.robot]
    routes[route.robot] = _cut(planner, route)
    for robot in stopped:
        cell, arrival = routes[robot].cells[-1], routes[robot].end
        for name, other in routes.items():
            if name != robot and cell in other.cells[arrival - other.start :]:
                routes[name] = other = _cut(planner, other)
                if cell in other.cells[arrival - other.start :]:
                    return False
                stopped.append(name)
    token.reset(planner.now, list(routes.values()))
    return True
