"""What a planner needs from a reservation table, on any kind of roadmap."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import NamedTuple

from harr_ros.model.units import Step, Time, Vertex, VertexSet
from harr_ros.planning.route import Path, Route
from harr_ros.stations.rules import Window


class Stop(NamedTuple):
    """A vertex on which to stay for `duration` steps, beginning within one of the windows."""

    vertex: Vertex
    duration: int
    windows: Sequence[Window]


class SoftConstraints(NamedTuple):
    """What a path keeps away from, where that does not make it later."""

    routes: "ReservationTable"
    vertices: VertexSet


class Query(NamedTuple):
    """Asks for a path that leaves a route at `start`, makes the stops, and ends on a rest.

    A rest is a vertex on which the robot may stay for good. A stop outside `drivable` is a dock,
    on which the robot does not wait.
    """

    route: Route
    start: Time
    stops: Sequence[Stop]
    drivable: VertexSet
    rests: VertexSet
    soft: SoftConstraints | None = None


class ReservationTable(ABC):
    """Records which vertices the routes use, and when."""

    now: Step

    @abstractmethod
    def clear(self, now: Step) -> None: ...

    def reset(self, now: Step, routes: Sequence[Route], until: Sequence[Time] = ()) -> None:
        """Hold only these routes, which all begin at `now`: each up to some time, or whole."""
        self.clear(now)
        for route, end in zip_longest(routes, until):
            self.reserve(route, now - 1, end)

    @abstractmethod
    def advance(self, now: Step) -> None: ...

    @abstractmethod
    def reserve(self, route: Route, after: Time, until: Time | None = None) -> None:
        """Enter the part of a route between two times. Without `until`, its rest is entered too."""

    @abstractmethod
    def release(self, route: Route, after: Time, until: Time | None = None) -> None:
        """Undo `reserve`."""

    @abstractmethod
    def firm_until(self, route: Route) -> Time:
        """Return the time up to which no other robot's leg may be planned across a route.

        The move out of a dock is firm too, or the next robot to queue there would block it.
        """

    @abstractmethod
    def vacant(self) -> VertexSet:
        """Return the vertices that are free once every robot has come to rest."""

    @abstractmethod
    def find_path(self, query: Query) -> Path | None:
        """Find a path that reaches each stop early, and conflicts with no reservation.

        The robot's own route must have been released from the start of the query.
        """

    @abstractmethod
    def in_the_way(self, path: Path, routes: Iterable[Route]) -> list[Route]:
        """Return those of the reserved routes that conflict with a path, or with its rest."""
