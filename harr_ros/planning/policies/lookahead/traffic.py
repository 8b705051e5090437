"""Commits legs across the routes of other robots, which then give way.

Every change to the token is all or nothing, so its routes stay free of conflict whatever fails.
"""

from typing import Literal

from harr_ros.model.units import FOREVER, Cell, Step, Time, VertexSet
from harr_ros.planning.planner import Leg, Planner
from harr_ros.planning.policies.lookahead.change import Change
from harr_ros.planning.policies.lookahead.lines import Lines
from harr_ros.planning.policies.lookahead.rerouting import (
    Anchors,
    between,
    fork,
    kept_stops,
    rerouted,
)
from harr_ros.planning.reservations.table import Query, ReservationTable, SoftConstraints, Stop
from harr_ros.planning.route import Path, Route

Outcome = Literal["booked", "no path", "refused"]

_CHAINS = 3
"""How many of the robots that give way to one leg may in turn make others give way."""
_TRIES = 4
"""How many sooner paths are tried for one leg."""


class Traffic:
    def __init__(self, planner: Planner, lines: Lines) -> None:
        self._planner, self._token, self._lines = planner, planner.token, lines
        self.recalled = False
        """While this is set, robots rest only on parking, where they can block nothing."""
        self._busy, self._waiting_cells = planner.busy_cells, planner.waiting_cells
        if not planner.scenario.vehicles:
            # A robot in the mouth of an aisle would trap one that must give way through it.
            roadmap = planner.roadmap
            self._waiting_cells -= roadmap.around(roadmap.drivable - roadmap.passable())
        self._stayed: dict[str, object] = {}
        """When each robot last found no better cell to wait on. It looks again after a change."""

    def find(self, route: Route, leg: Leg, *, across: bool = True) -> Path | None:
        """Find a path for a leg, across the routes of idle robots or around them."""
        token = self._token
        if not (stops := self._stops(route, leg)):
            return None
        return self._try(token.firm if across and token.firm else token.table, route, stops)

    def hasten(
        self, route: Route, leg: Leg, path: Path, latest: Step, *, delay: bool
    ) -> tuple[Path, int]:
        """Return a path that unloads by `latest`, if robots with work can take other ways for it.

        They keep the times of their loads and unloads. With `delay`, a last delivery may be later
        by less than this leg gains. That patience is returned too, for `book`.
        """
        token, stops = self._token, self._stops(route, leg)
        if token.ordered or not stops:
            return path, 0
        stops[-1] = between(stops[-1], 0, latest)
        if not stops[-1].windows:
            return path, 0
        anchors = Anchors(token, route)
        for _ in range(_TRIES):
            if not (sooner := self._try(anchors.table, route, stops)):
                break
            patience = path.starts[-1] - sooner.starts[-1] - 1 if delay else 0
            new = route.extended(sooner, self._planner.operations(route.robot, *leg, sooner))
            with Change(token) as change:
                obstinate = self._make_way(change, new, sooner, patience)
            if not obstinate:
                return sooner, patience
            if not anchors.fix(obstinate.robot):
                break
        return path, 0

    def book(self, route: Route, leg: Leg, path: Path, patience: int = 0) -> Outcome:
        """Book a leg along a path or, if somebody cannot get out of its way, along a later one."""
        outcome = self._book(route, leg, path, patience)
        if outcome == "no path" and (detour := self.find(route, leg, across=False)):
            return self._book(route, leg, detour, 0)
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
        path = self._search(token.table, route, [], vertices, start)
        token.reserve(route.extended(path) if path else route, start)
        return True

    def _book(self, route: Route, leg: Leg, path: Path, patience: int) -> Outcome:
        operations = self._planner.operations(route.robot, *leg, path)
        with Change(self._token) as change:
            if self._make_way(change, route.extended(path, operations), path, patience):
                return "no path"
            if not self._planner.book(operations):
                return "refused"
            change.keep()
        if not leg.offer.carrier:
            self._lines.note(leg.offer, operations[0])
        return "booked"

    def _make_way(self, change: Change, new: Route, path: Path, patience: int) -> Route | None:
        """Reserve a route that ends with a path, and reroute the robots in its way.

        If that fails, return one that cannot give way. A delivery may be `patience` steps later.
        """
        token, chains = self._token, _CHAINS
        change.release(token.routes[new.robot], path.arrivals[0])
        displaced: list[tuple[Route, Time]] = []
        across = True
        while True:
            lifted = {new.robot, *(route.robot for route, _ in displaced)}
            others = (route for route in token.routes.values() if route.robot not in lifted)
            for other in token.table.in_the_way(path, others) if across else ():
                if not self._planner.is_free(other):
                    return other
                since = other.free_at(token.now) if token.ordered else fork(other, path, token.now)
                displaced.append((other, since))
                change.release(other, since)
            change.reserve(new, path.arrivals[0])
            if not displaced:
                return None
            # A robot with work has the fewest ways to choose from.
            displaced.sort(key=lambda each: each[1] == each[0].free_at(token.now))
            route, since = displaced.pop(0)
            stops = kept_stops(token.roadmap, route, since, patience)
            way, across = self._search(token.table, route, stops, self._rests(), since), False
            if not way and token.firm and chains and not stops:
                # It may be boxed in by other idle robots.
                way = self._search(
                    token.firm, route, stops, self._rests() & token.table.vacant(), since
                )
                across, chains = True, chains - 1
            if not way:
                return route
            new, path = rerouted(route, way), way

    def _stops(self, route: Route, leg: Leg) -> list[Stop] | None:
        stops = self._planner.stops(route.robot, *leg)
        if stops and not leg.offer.carrier:
            stops[0] = between(stops[0], self._lines.earliest(leg.offer), FOREVER)
        return stops if stops and stops[0].windows else None

    def _rests(self) -> VertexSet:
        planner = self._planner
        if self.recalled:
            return planner.parking
        return planner.parking | self._waiting_cells & planner.drivable

    def _try(self, table: ReservationTable, route: Route, stops: list[Stop]) -> Path | None:
        token, start = self._token, route.free_at(self._token.now)
        with Change(token) as change:
            change.release(route, start)
            return self._search(table, route, stops, self._rests() & token.table.vacant(), start)

    def _search(
        self,
        table: ReservationTable,
        route: Route,
        stops: list[Stop],
        rests: VertexSet,
        start: Time,
    ) -> Path | None:
        soft = SoftConstraints(self._token.table, self._busy)
        query = Query(route, start, stops, self._planner.drivable, rests, soft)
        return self._planner.batteries.find_path(table, query)
