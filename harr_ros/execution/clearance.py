"""Whose turn it is on each cell: the action dependency graph of Hönig et al. (2019).

The graph is never built. A route forgets each cell that its robot is confirmed to have left, so a
cell's next visitor is whoever has it earliest in what remains of the routes.
"""

from collections.abc import Callable, Iterator
from itertools import groupby

from harr_ros.planning.token import Route
from harr_ros.stations.protocol import Operation

AHEAD = 3
"""Cells that a robot is cleared into at once: enough to keep its speed, few enough to replan."""


def cleared_cells(route: Route) -> list[int]:
    """Return a robot's confirmed cell, and those that it is cleared into."""
    return [cell for cell, _ in groupby(route.cells[: max(route.cleared - route.start, 0) + 1])]


def next_operation(route: Route) -> Operation | None:
    return next((o for o in route.operations if o.stage != "done"), None)


def due_operation(route: Route) -> Operation | None:
    """Return the next operation if the robot has no move to make before it."""
    operation = next_operation(route)
    if operation and len(set(route.cells[: max(operation.start - route.start, 0) + 1])) == 1:
        return operation
    return None


def move_on(route: Route, cell: int) -> None:
    """Take a robot to have reached one of its cleared cells, and to have left any dock behind."""
    route.forget_before(route.start + route.cells.index(cell))
    route.operations = [o for o in route.operations if o.stage != "done"]


def clear(
    routes: list[Route],
    movers: list[Route],
    now: int,
    may_enter: Callable[[Route, int, int], bool],
) -> None:
    """Clear the movers into as many cells as are their turn.

    `may_enter` has the last word on a route's move into a cell at a step.
    """
    wishes = [(route, list(_next_moves(route, now))) for route in movers]
    last = max((moves[-1][0] for _, moves in wishes if moves), default=None)
    turns = {} if last is None else _first_visitors(routes, last)
    for route, moves in wishes:
        for step, cell in moves:
            if turns[cell] != route.robot or not may_enter(route, step, cell):
                break
            route.cleared = step


def _next_moves(route: Route, now: int) -> Iterator[tuple[int, int]]:
    """Yield the steps and cells of the moves up to the next operation, planned wait or loop."""
    path, operation = cleared_cells(route), next_operation(route)
    last = min(route.end, operation.start) if operation else route.end
    for step in range(max(route.cleared, route.start) + 1, last + 1):
        cell = route.at(step)
        if cell == path[-1] and step <= now:
            continue
        if cell in path or len(path) > AHEAD:
            return
        path.append(cell)
        yield step, cell


def _first_visitors(routes: list[Route], last: int) -> dict[int, str]:
    """Return who is next on each cell that is used up to a step."""
    visits = [
        (step, cell, route.robot)
        for route in routes
        for step, cell in zip(range(route.start, last + 1), route.cells, strict=False)
    ]
    turns = {cell: robot for _, cell, robot in sorted(visits, reverse=True)}
    # Whatever the times say, a cleared cell has one owner.
    return turns | {cell: route.robot for route in routes for cell in cleared_cells(route)}
