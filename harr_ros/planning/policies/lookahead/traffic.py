"""Commits legs across the routes of robots that have nothing to do, which then give way.

Every change to the token is all or nothing, so its routes stay free of conflict whatever fails.
"""

from typing import Literal

from harr_ros.model.units import Cell, Time, VertexSet
from harr_ros.planning.planner import Leg, Planner
from harr_ros.planning.policies.lookahead.lines import Lines
from harr_ros.planning.reservations.table import Query, ReservationTable, SoftConstraints, Stop
from harr_ros.planning.route import Path, Route

Outcome = Literal["booked", "no path", "refused"]


class Traffic:
    def __init__(self, planner: Planner, lines: Lines) -> None:
        self._planner, self._token, self._lines = planner, planner.token, lines
        self.recalled = False
        """While this is set, robots rest only on parking, where they can block nothing."""
        self._busy, self._waiting_cells = planner.busy_cells, planner.waiting_cells
        self._stayed: dict[str, object] = {}
        """When each robot last found no better cell to wait on. It looks again after a change."""

    def find(self, route: Route, leg: Leg, *, across: bool = True) -> Path | None:
        """Find a path for a leg, across the routes of idle robots or around them."""
        token, start = self._token, route.free_at(self._token.now)
        if not (stops := self._planner.stops(route.robot, *leg)):
            return None
        if not leg.offer.carrier:
            turn = self._lines.earliest(leg.offer)
            windows = [(max(first, turn), last) for first, last in stops[0].windows if last >= turn]
            if not windows:
                return None
            stops[0] = stops[0]._replace(windows=windows)
        token.release(route, start)
        table = token.firm if across and token.firm else token.table
        path = self._search(table, route, stops, self._rests() & token.table.vacant())
        token.reserve(route, start)
        return path

    def book(self, route: Route, leg: Leg, path: Path) -> Outcome:
        """Book a leg along a path or, if somebody cannot get out of its way, along a later one."""
        outcome = self._book(route, leg, path)
        if outcome == "no path" and (detour := self.find(route, leg, across=False)):
            return self._book(route, leg, detour)
        return outcome

    def waiting_cells(self, route: Route, cell: Cell) -> tuple[VertexSet, int]:
        """Return the nearest vertices to a place on which a robot may wait, and their distance."""
        planner, token = self._planner, self._token
        vacant = planner.drivable & (token.table.vacant() | VertexSet.of(route.vertices[-1]))
        if token.ordered:
            # A real robot may break down where it waits, so it does not wait where others must go.
            vacant &= self._rests()
        elif token.roadmap.vertex(cell) not in vacant:
            vacant -= self._busy
        return token.roadmap.nearest(cell, vacant, planner.drivable)

    def send_near(self, route: Route, cell: Cell) -> bool:
        """Send an idle robot to wait on a cell, or as near to it as there is room.

        Return whether this took a search.
        """
        token, end = self._token, route.vertices[-1]
        situation = cell, end, token.table.vacant(), self._planner.drivable, self.recalled
        if self._stayed.get(route.robot) == situation or self._planner.batteries.charger_of(route):
            return False
        vertices, _ = self.waiting_cells(route, cell)
        if not vertices or end in vertices:
            self._stayed[route.robot] = situation
            return False
        start = route.free_at(token.now)
        token.release(route, start)
        path = self._search(token.table, route, [], vertices)
        token.reserve(route.extended(path) if path else route, start)
        return True

    def _book(self, route: Route, leg: Leg, path: Path) -> Outcome:
        planner, token, now = self._planner, self._token, self._token.now
        released: list[Route] = []
        reserved: list[tuple[Route, Time]] = []

        def release(old: Route) -> None:
            token.release(old, old.free_at(now))
            released.append(old)

        def reserve(old: Route, new: Route) -> None:
            token.reserve(new, old.free_at(now))
            reserved.append((new, old.free_at(now)))

        try:
            release(route)
            routes = (other for other in token.routes.values() if other.robot != route.robot)
            others = token.table.in_the_way(path, routes)
            if not all(map(planner.is_free, others)):
                return "no path"
            for other in others:
                release(other)
            operations = planner.operations(route.robot, *leg, path)
            reserve(route, route.extended(path, operations))
            for other in others:
                if not (way := self._search(token.table, other, [], self._rests())):
                    return "no path"
                reserve(other, other.extended(way))
            if not planner.book(operations):
                return "refused"
            released, reserved = [], []
            if not leg.offer.carrier:
                self._lines.note(leg.offer, operations[0])
            return "booked"
        finally:
            for new, start in reserved:
                token.release(new, start)
            for old in released:
                token.reserve(old, old.free_at(now))

    def _rests(self) -> VertexSet:
        planner = self._planner
        if self.recalled:
            return planner.parking
        return planner.parking | self._waiting_cells & planner.drivable

    def _search(
        self, table: ReservationTable, route: Route, stops: list[Stop], rests: VertexSet
    ) -> Path | None:
        start, soft = route.free_at(table.now), SoftConstraints(self._token.table, self._busy)
        guide = self._rests() if stops else None
        query = Query(route, start, stops, self._planner.drivable, rests, soft, guide)
        return self._planner.batteries.find_path(table, query)
