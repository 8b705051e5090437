"""A textbook space-time A*, which `find_path` is tested and timed against."""

from heapq import heappop, heappush

from harr_ros.planning.route import Path, Route


def a_star(world, cell, step, stops, distances, max_states=20_000):
    """Return the first step at which a robot can come to rest after its stops, or None.

    `world` has `floor`, `moves`, `settled`, `allows(cell, to, step)` and `can_rest(cell, step)`.
    `distances` has a table of the steps to each stop, and one more for the rests.
    """
    settled = max([world.settled, *(stop.windows[-1][0] for stop in stops)])
    start, queue, seen = cell, [], set()

    def push(cell, step, stage):
        if (state := (cell, min(step, settled + 1), stage)) in seen:
            return
        estimate, at = step, cell
        for stop, steps in zip(stops[stage:], distances[stage:], strict=False):
            estimate = max(estimate + steps[at], stop.windows[0][0])
            if estimate > stop.windows[-1][1]:
                return
            estimate, at = estimate + stop.duration, stop.vertex
        heappush(queue, (estimate + distances[-1][at], -stage, -step, state))

    push(cell, step, 0)
    while queue and len(seen) < max_states:
        _, _, step, state = heappop(queue)
        if state in seen:
            continue
        seen.add(state)
        (cell, _, stage), step = state, -step
        stop = stops[stage] if stage < len(stops) else None
        if not stop and world.can_rest(cell, step):
            return step
        if stop and cell == stop.vertex and any(a <= step <= b for a, b in stop.windows):
            end = step + stop.duration
            if all(world.allows(cell, cell, held) for held in range(step + 1, end + 1)):
                push(cell, end, stage + 1)
        leaving_dock = cell == (stops[stage - 1].vertex if stage else start)
        if cell in world.floor or leaving_dock:
            for to in (cell, *(cell + move for move in world.moves)):
                if (to in world.floor or (stop and to == stop.vertex)) and world.allows(
                    cell, to, step + 1
                ):
                    push(to, step + 1, stage)
    return None


def stepwise(robot, start, vertices, operations=(), granted=0):
    """Make a route from the robot's vertex at each step."""
    return Route(robot, *Path.from_steps(start, vertices, [])[:3], list(operations), granted)
