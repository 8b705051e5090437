"""The token of Token Passing (Ma et al. 2017): every robot's route, and what it reserves."""

from harr_ros.model.graph_roadmap import GraphRoadmap
from harr_ros.model.grid_roadmap import GridRoadmap
from harr_ros.model.roadmap import Roadmap
from harr_ros.model.units import Step, Time
from harr_ros.planning.reservations.bitset_table import BitsetTable
from harr_ros.planning.reservations.interval_table import IntervalTable
from harr_ros.planning.reservations.sparse_table import SparseTable
from harr_ros.planning.reservations.table import ReservationTable
from harr_ros.planning.route import Route


class Token:
    """Routes, with a reservation table of all of them and, on request, one of their firm parts.

    The firm part of a route runs to its last operation. The rest only takes the robot out of the
    way, so a leg may be planned across it if that robot can be sent somewhere else.
    """

    def __init__(
        self, roadmap: Roadmap, *, ordered: bool = False, firm: bool = False, robots: int = 0
    ) -> None:
        """The number of `robots` only helps to choose the quicker kind of table."""
        self.roadmap, self._robots = roadmap, robots
        self.ordered = ordered
        """Whether robots keep only to the order of the plan, and may be late."""
        self.routes: dict[str, Route] = {}
        self.table = self.new_table()
        self.firm = self.new_table() if firm else None
        self._firm_until: dict[str, Time] = {}
        self.searches = 0
        """How many paths have been looked for, as a measure of the planning done."""

    @property
    def now(self) -> Step:
        return self.table.now

    def advance(self, now: Step) -> None:
        for route in self.routes.values():
            route.forget_before(now)
        self.table.advance(now)
        if self.firm:
            self.firm.advance(now)

    def reset(self, now: Step, routes: list[Route]) -> None:
        """Start again from routes that all begin at `now`."""
        self.routes = {route.robot: route for route in routes}
        self.table.reset(now, routes)
        if self.firm:
            self._firm_until = {route.robot: self.table.firm_until(route) for route in routes}
            self.firm.reset(now, routes, list(self._firm_until.values()))

    def add(self, route: Route) -> None:
        self.reserve(route, self.now - 1)

    def release(self, route: Route, after: Time) -> None:
        """Take the part of a route after some time out of the tables, to plan it again."""
        self.table.release(route, after)
        if self.firm and after < (until := self._firm_until[route.robot]):
            self.firm.release(route, after, until)

    def reserve(self, route: Route, after: Time) -> None:
        """Put a robot's route, old or new, in the place of what was released."""
        self.routes[route.robot] = route
        self.table.reserve(route, after)
        if self.firm:
            self._firm_until[route.robot] = until = self.firm.firm_until(route)
            if after < until:
                self.firm.reserve(route, after, until)

    def new_table(self) -> ReservationTable:
        if isinstance(self.roadmap, GraphRoadmap):
            return IntervalTable(self.roadmap)
        assert isinstance(self.roadmap, GridRoadmap)
        table = SparseTable if self.roadmap.is_large_for(self._robots) else BitsetTable
        return table(self.roadmap, ordered=self.ordered)
