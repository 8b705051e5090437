"""Space-time search that moves whole sets of cells at once.

One step of reachability is four shifts of an integer, masked by that step's layer of the
timetable, and the path is read backwards from the stored sets. It reaches each stop as early as
A* would, and falls back on later arrivals when a stop turns out to be a dead end.
"""

from collections.abc import Sequence
from typing import NamedTuple

from harr_ros.planning.token import Timetable
from harr_ros.stations.rules import FOREVER, Window


class Stop(NamedTuple):
    """A cell to hold for `duration` further steps, from a step within one of the windows."""

    cell: int
    duration: int
    windows: Sequence[Window]


class Path(NamedTuple):
    cells: list[int]
    """From the first step on."""
    starts: list[int]
    """When each stop begins."""


class Manners(NamedTuple):
    """What to keep off, where that makes a path no later."""

    others: Timetable
    busy: int


def find_path(
    table: Timetable,
    floor: int,
    cell: int,
    step: int,
    stops: Sequence[Stop],
    rests: int,
    manners: Manners | None = None,
) -> Path | None:
    """Find a path over `floor` through the stops, to a cell of `rests` that it can keep for good.

    A stop off the floor is a dock, which is held for its duration only.
    """
    if table.gap and not table.layer(step + 1)[0] >> cell & 1:
        return None
    return _Search(table, floor, stops, rests, manners).onwards(0, cell, step)


class _Search:
    def __init__(
        self,
        table: Timetable,
        floor: int,
        stops: Sequence[Stop],
        rests: int,
        manners: Manners | None,
    ) -> None:
        self._manners = manners
        self._table, self._floor, self._stops, self._rests = table, floor, stops, rests
        self._settled = table.now + len(table.layers)
        self._dead: list[dict[int, int]] = [{} for _ in range(len(stops) + 1)]
        """For each stage and step, the cells from which that stage is known to fail."""
        self._kept = [rests & table.layers[-1][0]]
        """The rests that nobody uses from a step on, from the last layer backwards."""

    def onwards(self, stage: int, cell: int, step: int) -> Path | None:
        """Search from a cell at a step, with `stage` stops behind."""
        table, floor, dead = self._table, self._floor, self._dead[stage]
        layers, now, gap, stride = table.layers, table.now, table.gap, table.moves[2]
        last = now + len(layers) - 1
        stop = self._stops[stage] if stage < len(self._stops) else None
        goal = 1 << stop.cell if stop else self._rests
        opens, closes = (stop.windows[0][0], self._deadline(stage)) if stop else (0, FOREVER)
        settled = max(self._settled, step, *(s.windows[-1][0] for s in self._stops[stage:]))
        arrivals = reach = 1 << cell
        history: list[int] = []
        while step <= closes:
            if step >= opens and arrivals & goal:
                rest = self._arrive(stage, arrivals & goal, step)
                if rest:
                    way = self._walk_back(history, rest.cells[0], step)
                    return Path(way + rest.cells, rest.starts)
            if not reach or (step > settled and reach == history[-1]):
                break
            history.append(reach)
            step += 1
            free, east, west, south, north = layers[step - now if step < last else -1]
            if gap:
                free &= table.layer(step + 1)[0]
            arrivals = free & (
                reach
                | reach << 1 & east
                | reach >> 1 & west
                | reach << stride & south
                | reach >> stride & north
            )
            reach = arrivals & floor
            if step in dead:
                reach &= ~dead[step]
        for at, cells in enumerate(history, step - len(history)):
            dead[at] = dead.get(at, 0) | cells
        return None

    def _deadline(self, stage: int) -> int:
        """Return the last step at which a stop can begin with the later ones still in reach."""
        stop = self._stops[stage]
        if stage + 1 == len(self._stops):
            return stop.windows[-1][1]
        row, column = divmod(stop.cell, self._table.moves[2])
        next_row, next_column = divmod(self._stops[stage + 1].cell, self._table.moves[2])
        travel = abs(row - next_row) + abs(column - next_column)
        return min(stop.windows[-1][1], self._deadline(stage + 1) - stop.duration - travel)

    def _arrive(self, stage: int, cells: int, step: int) -> Path | None:
        """Return the rest of the path from one of the goal cells reached at a step."""
        if stage == len(self._stops):
            cells &= self._kept_from(step + 1)
            return Path([(cells & -cells).bit_length() - 1], []) if cells else None
        stop, table = self._stops[stage], self._table
        end = step + stop.duration
        if not any(first <= step <= last for first, last in stop.windows) or not all(
            table.layer(held)[0] & cells for held in range(step + 1, end + table.gap + 1)
        ):
            return None
        rest = self.onwards(stage + 1, stop.cell, end)
        return rest and Path([stop.cell] * stop.duration + rest.cells, [step, *rest.starts])

    def _kept_from(self, step: int) -> int:
        """Return the rests that nobody uses from a step on."""
        kept, layers = self._kept, self._table.layers
        back = max(self._settled - 1 - step, 0)
        for index in range(len(kept), back + 1):
            kept.append(kept[-1] & layers[-1 - index][0])
        return kept[back]

    def _walk_back(self, history: list[int], cell: int, step: int) -> list[int]:
        """Return the cells before `cell`, waiting late and turning seldom."""
        layer = self._table.layer
        others, calm = (
            (self._manners.others.layer, ~self._manners.busy) if self._manners else (layer, 0)
        )
        moves = list(enumerate(self._table.moves, 1))
        way = []
        for reach in reversed(history):
            before = -1
            if calm:
                before = _came_from(reach & others(step - 1)[0] & calm, cell, layer(step), moves)
            cell = before if before >= 0 else _came_from(reach, cell, layer(step), moves)
            way.append(cell)
            step -= 1
        way.reverse()
        return way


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
