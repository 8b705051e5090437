"""The token of Token Passing: every robot's committed route, and the space-time it takes up."""

from dataclasses import dataclass, field
from itertools import islice, pairwise

from harr_ros.site.region import Lattice
from harr_ros.stations.protocol import Operation


@dataclass(slots=True)
class Route:
    """One robot's cell at each step from `start`. It holds the last cell for good."""

    robot: str
    start: int
    cells: list[int]
    operations: list[Operation] = field(default_factory=list)
    cleared: int = 0
    """The step at which it reaches the last cell it was cleared into, which cannot be undone."""

    @property
    def end(self) -> int:
        return self.start + len(self.cells) - 1

    def at(self, step: int) -> int:
        return self.cells[min(step - self.start, len(self.cells) - 1)]

    def free_at(self, now: int) -> int:
        """Return the step after which the route only leads to rest, and may be replaced."""
        return max(now, self.cleared, self.operations[-1].end if self.operations else 0)

    def until(self, step: int) -> list[int]:
        """Return the cells up to a step, which may lie past the end."""
        return self.cells[: step - self.start + 1] + [self.cells[-1]] * (step - self.end)

    def forget_before(self, step: int) -> None:
        del self.cells[: min(step - self.start, len(self.cells) - 1)]
        self.start = step


class Timetable:
    """For each step, the cells that are free and those that may be entered without a swap.

    A layer is five sets: the free cells, then the cells open to a move that adds 1, -1, stride or
    -stride to the index. Routes are disjoint, so the same toggle writes and erases one.
    """

    def __init__(self, lattice: Lattice, gap: int, now: int = 0) -> None:
        self.gap, self.now = gap, now
        self.moves = (1, -1, lattice.stride, -lattice.stride)
        self._against = {-move: slot for slot, move in enumerate(self.moves, 1)}
        self.layers = [[(1 << lattice.size) - 1] * 5]
        """From `now` on. The last has only resting robots and stands for all later steps."""

    def layer(self, step: int) -> list[int]:
        try:
            return self.layers[step - self.now]
        except IndexError:
            return self.layers[-1]

    def advance(self, now: int) -> None:
        del self.layers[: min(now - self.now, len(self.layers) - 1)]
        self.now = now

    def toggle(self, route: Route, after: int, until: int | None = None) -> None:
        """Write or erase a route's steps after one step, up to another or for good."""
        last = max(route.end, after) if until is None else until
        layers, against = self.layers, self._against
        while len(layers) < last - self.now + 3:
            layers.append(layers[-1][:])
        cells = route.until(last)
        first = after + 1 - route.start
        before = cells[max(first - 1, 0)]
        for cell, layer in zip(cells[first:], layers[after + 1 - self.now :], strict=False):
            layer[0] ^= 1 << cell
            if cell != before:
                # With a gap a robot still holds the cell it has just left, which rules out swaps.
                layer[0 if self.gap else against[cell - before]] ^= 1 << before
                before = cell
        for step in range(after + 1, min(route.cleared, last + 1)):
            ahead = set(cells[step - route.start : route.cleared - route.start + 1])
            for cell in ahead - {route.at(step)}:
                layers[step - self.now][0] ^= 1 << cell
        if until is None:
            resting = 1 << before
            for layer in islice(layers, last + 1 - self.now, None):
                layer[0] ^= resting


class Token:
    """Routes, with one timetable of everything and, on request, one of the firm parts only.

    The firm part of a route runs to its last operation. The rest merely takes the robot out of
    the way, so a leg may be planned across it if that robot can be sent elsewhere.
    """

    def __init__(self, lattice: Lattice, *, gap: int = 0, firm: bool = False) -> None:
        self.lattice, self.gap = lattice, gap
        self.routes: dict[str, Route] = {}
        self.table = Timetable(lattice, gap)
        self.firm = Timetable(lattice, gap) if firm else None
        self._firm_until: dict[str, int] = {}

    @property
    def now(self) -> int:
        return self.table.now

    def advance(self, now: int) -> None:
        for route in self.routes.values():
            route.forget_before(now)
        self.table.advance(now)
        if self.firm:
            self.firm.advance(now)

    def reset(self, now: int, routes: list[Route]) -> None:
        """Start over from routes that all begin at `now`."""
        self.routes = {}
        self.table = Timetable(self.lattice, self.gap, now)
        self.firm = self.firm and Timetable(self.lattice, self.gap, now)
        for route in routes:
            self.add(route)

    def add(self, route: Route) -> None:
        self.lay(route, self.now - 1)

    def lift(self, route: Route, after: int) -> None:
        """Take a route out of the timetables after a step, so that it can be planned anew."""
        self.table.toggle(route, after)
        if self.firm and after < (firm_until := self._firm_until[route.robot]):
            self.firm.toggle(route, after, firm_until)

    def lay(self, route: Route, after: int) -> None:
        """Put a robot's route, old or new, in the place of what was lifted."""
        self.routes[route.robot] = route
        # The step out of a dock is firm too, or the next robot to queue there would wall it in.
        docked = bool(route.operations and route.operations[-1].station)
        self._firm_until[route.robot] = route.free_at(self.now) + self.gap + docked
        self.lift(route, after)

    def in_the_way(self, robot: str, start: int, cells: list[int]) -> list[Route]:
        """Return the other routes that conflict with a path and the rest at its end."""
        gap, table = self.gap, self.table
        resting = [cells[-1]] * (self.now + len(table.layers) - start - len(cells))
        clashes = []
        for step, (before, cell) in enumerate(pairwise([cells[0], *cells, *resting]), start):
            layer = table.layer(step)
            free = layer[0] & table.layer(step + 1)[0] if gap else layer[0]
            if cell != before:
                free &= layer[1 + table.moves.index(cell - before)]
            if not free >> cell & 1 and (gap or step > start):
                clashes.append((step, before, cell))
        contested = {cell for _, _, cell in clashes}

        def is_in_the_way(other: Route) -> bool:
            for step, before, cell in clashes:
                was, now = other.at(max(step - 1, other.start)), other.at(step)
                if cell in (now, other.at(step + gap)) or (was == cell and (gap or now == before)):
                    return True
            return False

        others = self.routes.values() if clashes else ()
        near = (o for o in others if o.robot != robot and not contested.isdisjoint(o.cells))
        return list(filter(is_in_the_way, near))
