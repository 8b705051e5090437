"""What a robot with work must keep to when it takes another way, under perfect execution.

Others have booked around its loads and unloads, so these stay. The ways between them are its own.
"""

from collections.abc import Iterator
from dataclasses import replace

from harr_ros.model.roadmap import Roadmap
from harr_ros.model.units import Step, Time
from harr_ros.planning.reservations.table import Stop
from harr_ros.planning.route import Path, Route
from harr_ros.planning.token import Token


class Anchors:
    """A table of what cannot give way to a route: at first, only the others' loads and unloads."""

    def __init__(self, token: Token, route: Route) -> None:
        self._token, self.table = token, token.new_table()
        self.table.clear(token.now)
        self._loose = {robot: r for robot, r in token.routes.items() if robot != route.robot}
        for other in self._loose.values():
            for span in self._spans(other):
                self.table.reserve(other, *span)

    def fix(self, robot: str) -> bool:
        """Enter a robot's whole way to its last operation, and say whether that is new."""
        if not (route := self._loose.pop(robot, None)):
            return False
        for span in self._spans(route):
            self.table.release(route, *span)
        now = self._token.now
        self.table.reserve(route, now, max(now + 1, self.table.firm_until(route)))
        return True

    def _spans(self, route: Route) -> Iterator[tuple[Step, Step]]:
        end = self._token.now
        for operation in route.operations:
            if operation.end > end:
                yield max(operation.start - 1, end), operation.end
                end = operation.end


def fork(route: Route, path: Path, now: Step) -> Time:
    """Return the end of a route's last operation before it meets a path, or else `now`."""
    other, free = Route("", *path[:3]), route.free_at(now)
    for step in range(int(path.arrivals[0]) + 1, int(free) + 1):
        here, there = route.at(step), other.at(step)
        if here == there or (here, there) == (other.at(step - 1), route.at(step - 1)):
            return max([now, *(o.end for o in route.operations if o.end < step)])
    return free


def kept_stops(roadmap: Roadmap, route: Route, since: Time, patience: int) -> list[Stop]:
    """Return a route's operations after some time. Nothing waits for a last delivery."""
    stops = []
    for o in route.operations:
        if o.end > since:
            is_free = o is route.operations[-1] and o.kind == "unload" and not o.station
            window = o.start, o.start + patience * is_free
            stops.append(Stop(roadmap.vertex(o.cell), o.end - o.start, [window]))
    return stops


def rerouted(route: Route, way: Path) -> Route:
    """Return a route that goes on by another way through its `kept_stops`."""
    new = route.extended(way)
    if way.starts:
        last, start = new.operations[-1], way.starts[-1]
        new.operations[-1] = replace(last, start=start, end=start + last.end - last.start)
    return new


def between(stop: Stop, first: Step, last: Step) -> Stop:
    """Return a stop that must also begin within these steps."""
    windows = ((max(opens, first), min(closes, last)) for opens, closes in stop.windows)
    return stop._replace(windows=[(opens, closes) for opens, closes in windows if opens <= closes])
