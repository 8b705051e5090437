"""Space-time search on a grid, which moves whole sets of cells at once.

The cells that a robot can reach in one more step are four shifts of an integer, masked by that
step's free cells. The path is read backwards from the stored sets. The search reaches each stop as
early as A* would. If no path goes on from there, it tries later arrivals.
"""

from harr_ros.model.units import Step, Vertex
from harr_ros.planning.reservations.step_table import deadline
from harr_ros.planning.reservations.table import Query
from harr_ros.planning.route import Path

_Found = tuple[list[Vertex], list[Step]]
"""The robot's vertex at each step, and when each stop begins."""


class Layers:
    """For each step, the cells that are free and those that may be entered without a swap."""

    now: Step
    gap: int
    """Free steps between two robots on one cell: 1 in ordered execution, and otherwise 0."""
    moves: tuple[int, int, int, int]
    """What a move east, west, south or north adds to a vertex."""
    layers: list[list[int]]
    """From `now` on. A layer is five sets: the free cells, then the cells open to each move.

    The last layer has only resting robots, and stands for all later steps.
    """

    def layer(self, step: Step) -> list[int]:
        index = step - self.now
        return self.layers[index if index < len(self.layers) else -1]


def search(table: Layers, query: Query, others: Layers) -> Path | None:
    """`others` holds the routes that the path keeps away from if it can."""
    vertex, step = query.route.at(query.start), int(query.start)
    if not query.rests or (table.gap and not table.layer(step + 1)[0] >> vertex & 1):
        return None
    found = _Search(table, query, others).onwards(0, vertex, step)
    return found and Path.from_steps(step, *found)


class _Search:
    def __init__(self, table: Layers, query: Query, others: Layers) -> None:
        self._table, self._others, self._stops = table, others, query.stops
        self._drivable, self._rests = query.drivable.bits, query.rests.bits
        self._quiet = ~query.soft.vertices.bits if query.soft else 0
        self._settled = table.now + len(table.layers)
        self._dead: list[dict[Step, int]] = [{} for _ in range(len(query.stops) + 1)]
        """For each stage and step, the cells from which that stage is known to fail."""
        self._kept = [self._rests & table.layers[-1][0]]
        """The rests that nobody uses from a step on, from the last layer backwards."""

    def onwards(self, stage: int, vertex: Vertex, step: Step) -> _Found | None:
        """Search from a vertex at a step, when `stage` stops have been made."""
        table, drivable, dead = self._table, self._drivable, self._dead[stage]
        layers, now, gap, stride = table.layers, table.now, table.gap, table.moves[2]
        last = now + len(layers) - 1
        stop = self._stops[stage] if stage < len(self._stops) else None
        goal = 1 << stop.vertex if stop else self._rests
        opens, closes = stop.windows[0][0] if stop else 0, deadline(self._stops[stage:], stride)
        settled = max(self._settled, step, *(s.windows[-1][0] for s in self._stops[stage:]))
        arrivals = reach = 1 << vertex
        history: list[int] = []
        while step <= closes:
            if step >= opens and arrivals & goal:
                rest = self._arrive(stage, arrivals & goal, step)
                if rest:
                    return self._walk_back(history, rest[0][0], step) + rest[0], rest[1]
            if not reach or (step > settled and reach == history[-1]):
                break
            history.append(reach)
            step += 1
            free, east, west, south, north = layers[step - now if step < last else -1]
            if gap:
                # The gap rules out swaps, so every move is open.
                free &= layers[step + 1 - now if step + 1 < last else -1][0]
                reach |= reach << 1 | reach >> 1 | reach << stride | reach >> stride
            else:
                reach |= (
                    reach << 1 & east
                    | reach >> 1 & west
                    | reach << stride & south
                    | reach >> stride & north
                )
            arrivals = free & reach
            reach = arrivals & drivable
            if step in dead:
                reach &= ~dead[step]
        for at, cells in enumerate(history, step - len(history)):
            dead[at] = dead.get(at, 0) | cells
        return None

    def _arrive(self, stage: int, cells: int, step: Step) -> _Found | None:
        """Return the rest of the path from one of the goal cells reached at a step."""
        if stage == len(self._stops):
            cells &= self._kept_from(step + 1)
            return ([Vertex((cells & -cells).bit_length() - 1)], []) if cells else None
        stop, table = self._stops[stage], self._table
        end = step + stop.duration
        if not any(first <= step <= last for first, last in stop.windows) or not all(
            table.layer(held)[0] & cells for held in range(step + 1, end + table.gap + 1)
        ):
            return None
        rest = self.onwards(stage + 1, stop.vertex, end)
        return rest and ([stop.vertex] * stop.duration + rest[0], [step, *rest[1]])

    def _kept_from(self, step: Step) -> int:
        """Return the rests that nobody uses from a step on."""
        kept, layers = self._kept, self._table.layers
        back = max(self._settled - 1 - step, 0)
        for index in range(len(kept), back + 1):
            kept.append(kept[-1] & layers[-1 - index][0])
        return kept[back]

    def _walk_back(self, history: list[int], cell: int, step: Step) -> list[Vertex]:
        """Return the cells before `cell`. The robot waits as late as it can, and turns seldom."""
        layer, others, quiet = self._table.layer, self._others.layer, self._quiet
        moves = list(enumerate(self._table.moves, 1))
        way = []
        for reach in reversed(history):
            before = -1
            if quiet:
                before = _came_from(reach & others(step - 1)[0] & quiet, cell, layer(step), moves)
            cell = before if before >= 0 else _came_from(reach, cell, layer(step), moves)
            way.append(cell)
            step -= 1
        return list(map(Vertex, reversed(way)))


def _came_from(cells: int, cell: int, layer: list[int], moves: list[tuple[int, int]]) -> int:
    """Return one of `cells` that leads to `cell`, or -1. The move used is tried first next time."""
    if cells >> cell & 1:
        return cell
    for index, (slot, move) in enumerate(moves):
        if cell >= move and cells >> (cell - move) & 1 and layer[slot] >> cell & 1:
            if index:
                moves.insert(0, moves.pop(index))
            return cell - move
    return -1
