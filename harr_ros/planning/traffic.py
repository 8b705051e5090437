"""Commits legs across the routes of robots that have nothing to do, which then give way.

Every change to the token is all or nothing, so its routes stay free of conflict whatever fails.
"""

from typing import Literal

from harr_ros.planning.planner import Leg, Planner, extended
from harr_ros.planning.search import Manners, Path, Stop, find_path
from harr_ros.planning.token import Route, Timetable
from harr_ros.site.grid import Cell
from harr_ros.site.region import UNREACHABLE

Outcome = Literal["booked", "no path", "refused"]


class Traffic:
    def __init__(self, planner: Planner) -> None:
        self._planner, self._token = planner, planner.token
        self.recalled = False
        """While set, robots rest on parking only, where they can block nothing."""
        region, fleet = planner.region, planner.fleet
        lattice, floor = region.lattice, region.floor
        self._busy = lattice.spread(lattice.mask(region.docks)) & floor
        self._busy |= lattice.mask([*fleet.sources, *fleet.destinations])
        # A robot on a corner of a free square of four cells leaves a way past.
        corners = floor & floor >> 1
        corners &= corners >> lattice.stride
        corners |= corners << 1
        self._lay_bys = (corners | corners << lattice.stride) & ~lattice.spread(self._busy)

    def find(self, route: Route, leg: Leg, *, across: bool = True) -> Path | None:
        """Find a path for a leg, across the routes of idle robots or around them."""
        token, step = self._token, route.free_at(self._token.now)
        if not (stops := self._planner.stops(route, leg)):
            return None
        token.lift(route, step)
        table = token.firm if across and token.firm else token.table
        path = self._search(table, route, stops, self._rests() & token.table.layers[-1][0])
        token.lay(route, step)
        return path

    def book(self, route: Route, leg: Leg, path: Path) -> Outcome:
        """Book a leg along a path or, if somebody cannot get out of its way, along a later one."""
        outcome = self._book(route, leg, path)
        if outcome == "no path" and (detour := self.find(route, leg, across=False)):
            return self._book(route, leg, detour)
        return outcome

    def waiting_cells(self, route: Route, cell: Cell) -> tuple[int, int]:
        """Return the nearest cells to a place on which a robot may wait, and the steps from it."""
        planner, token = self._planner, self._token
        vacant = planner.floor & (token.table.layers[-1][0] | 1 << route.cells[-1])
        near, steps = 1 << token.lattice.index(cell), 0
        # A real robot may break down where it waits, so it does not wait where others must go.
        if token.gap or not near & vacant:
            vacant &= self._rests() if token.gap else ~self._busy
            while not near & vacant:
                near, before = near | token.lattice.spread(near) & planner.floor, near
                if near == before:
                    return 0, UNREACHABLE
                steps += 1
        return near & vacant, steps

    def send_near(self, route: Route, cell: Cell) -> bool:
        """Have an idle robot wait on a cell, or as near as there is room. Say if it searched."""
        token, (cells, _) = self._token, self.waiting_cells(route, cell)
        if not cells or cells >> route.cells[-1] & 1:
            return False
        step = route.free_at(token.now)
        token.lift(route, step)
        path = self._search(token.table, route, [], cells)
        token.lay(extended(route, step, path.cells) if path else route, step)
        return True

    def _book(self, route: Route, leg: Leg, path: Path) -> Outcome:
        planner, token, now = self._planner, self._token, self._token.now
        lifted: list[Route] = []
        laid: list[tuple[Route, int]] = []

        def lift(old: Route) -> None:
            token.lift(old, old.free_at(now))
            lifted.append(old)

        def lay(old: Route, new: Route) -> None:
            token.lay(new, old.free_at(now))
            laid.append((new, old.free_at(now)))

        try:
            lift(route)
            others = token.in_the_way(route.robot, route.free_at(now), path.cells)
            if not all(map(planner.can_move, others)):
                return "no path"
            for other in others:
                lift(other)
            operations = planner.operations(route, leg, path.starts)
            lay(route, extended(route, route.free_at(now), path.cells, operations))
            for other in others:
                if not (way := self._search(token.table, other, [], self._rests())):
                    return "no path"
                lay(other, extended(other, other.free_at(now), way.cells))
            if not planner.reserve(operations):
                return "refused"
            lifted, laid = [], []
            return "booked"
        finally:
            for new, step in laid:
                token.lift(new, step)
            for old in lifted:
                token.lay(old, old.free_at(now))

    def _rests(self) -> int:
        return self._planner.parking | (0 if self.recalled else self._lay_bys & self._planner.floor)

    def _search(self, table: Timetable, route: Route, stops: list[Stop], rests: int) -> Path | None:
        if not rests:
            return None
        step, manners = route.free_at(table.now), Manners(self._token.table, self._busy)
        return find_path(table, self._planner.floor, route.at(step), step, stops, rests, manners)
