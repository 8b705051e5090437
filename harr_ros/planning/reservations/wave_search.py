"""Space-time search on a large grid, which touches only the cells that change.

It finds the paths of `bitset_search`. There each step costs the whole floor. Here the cells within
reach are one array, which a step changes along the front of the wave and where robots move. The
path is read backwards by undoing these changes.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harr_ros.model.grid_roadmap import GridRoadmap
from harr_ros.model.units import Step, Vertex
from harr_ros.planning.reservations.step_table import deadline
from harr_ros.planning.reservations.table import Query
from harr_ros.planning.route import Path

_CLOSED, _OPEN, _REACHED = range(3)

_Found = tuple[list[int], list[Step]]
"""The robot's vertex at each step, and when each stop begins."""


class Layer(NamedTuple):
    flipped: set[int]
    """The cells that are held at this step or by a resting robot, but not both."""
    left: dict[int, int]
    """The cells that robots have just left, and for which. Nobody may come the other way."""


class Occupancy:
    roadmap: GridRoadmap
    now: Step
    gap: int
    """Free steps between two robots on one cell: 1 in ordered execution, and otherwise 0."""
    resting: set[int]
    """The cells that are held once every robot has come to rest."""
    layers: list[Layer]
    """From `now` on. The last is empty, and stands for all later steps."""

    def layer(self, step: Step) -> Layer:
        layers, index = self.layers, step - self.now
        return layers[index if index < len(layers) else -1]

    def is_free(self, cell: int, step: Step) -> bool:
        return (cell in self.resting) == (cell in self.layer(step).flipped)


def search(table: Occupancy, query: Query, others: Occupancy) -> Path | None:
    """`others` holds the routes that the path keeps away from if it can."""
    vertex, step = query.route.at(query.start), int(query.start)
    if not query.rests or (table.gap and not table.is_free(vertex, step + 1)):
        return None
    found = _Search(table, query, others).onwards(0, vertex, step)
    return found and Path.from_steps(step, list(map(Vertex, found[0])), found[1])


class _Wave:
    """The cells on which a robot can be, step by step."""

    def __init__(self, table: Occupancy, floor: bytes, vertex: int, step: Step) -> None:
        self._table, self._floor, self.step = table, floor, step
        self._stride = stride = table.roadmap.stride
        self._moves = np.array([[1], [-1], [stride], [-stride]])
        # Single cells are read faster from the bytes, and many from the array.
        self.state = bytearray(floor)
        self._array = np.frombuffer(self.state, np.uint8)
        self._marks = np.empty(len(floor), np.int32)
        self._flipped = self._flipped_at(step)
        self._array[list(self._flipped ^ table.resting)] = _CLOSED
        self.state[vertex] = _REACHED
        self._start = {vertex}
        self.front: NDArray[np.intp] = np.array([vertex])
        """The cells that have come within reach at this step."""
        self.size = 1
        self._history: list[tuple[NDArray[np.intp], list[int]]] = []

    def _flipped_at(self, step: Step) -> set[int]:
        """With a gap, a cell is also closed in the step before a robot takes it."""
        table = self._table
        flipped = table.layer(step).flipped
        if not table.gap:
            return flipped
        later = table.layer(step + 1).flipped
        return (flipped | later) - (table.resting & (flipped ^ later))

    def advance(self, outside: Sequence[int]) -> list[int]:
        """Go on by one step. Return those of some cells off the floor that can be entered."""
        self.step += 1
        state, floor, stride, resting = self.state, self._floor, self._stride, self._table.resting
        flipped, left = self._flipped_at(self.step), self._table.layer(self.step).left
        changed = (flipped ^ self._flipped).union(left, self._start, outside)
        self._flipped, self._start = flipped, set()
        closing, beyond = [], []
        opening: list[int] = []
        entered: list[int] = []
        for cell in changed:
            is_free, is_entered = (cell in resting) == (cell in flipped), state[cell] == _REACHED
            if is_free and is_entered and floor[cell]:
                continue
            closing.append(cell)
            if not is_free:
                continue
            barred = left.get(cell)
            for near in (cell - 1, cell + 1, cell - stride, cell + stride):
                if state[near] == _REACHED and near != barred:
                    is_entered = True
                    break
            if floor[cell]:
                (entered if is_entered else opening).append(cell)
            elif is_entered and cell in outside:
                beyond.append(cell)
        lost = [cell for cell in closing if state[cell] == _REACHED]
        for cell in closing:
            state[cell] = _CLOSED
        self._spread(entered)
        for cell in opening:
            state[cell] = _OPEN
        self.size += len(self.front) - len(lost)
        self._history.append((self.front, lost))
        return beyond

    def _spread(self, entered: list[int]) -> None:
        if len(front := self.front):
            front = (front + self._moves).ravel()
            front = front[self._array.take(front) == _OPEN]
            # Of the entries for one cell, only one finds its own number there.
            self._marks[front] = numbers = np.arange(len(front), dtype=np.int32)
            front = front[self._marks.take(front) == numbers]
        self.front = np.concatenate((front, entered)) if entered else front
        self._array[self.front] = _REACHED

    def walk_back(self, cell: int, is_quiet: Callable[[int, Step], bool] | None) -> list[int]:
        """Return the cells before `cell`. The robot waits as late as it can, and turns seldom."""
        state, moves, way = self.state, self._moves.ravel().tolist(), []
        for front, lost in reversed(self._history):
            barred = self._table.layer(self.step).left.get(cell)
            self.step -= 1
            self._array[front] = _OPEN
            for each in lost:
                state[each] = _REACHED
            options = [m for m in (0, *moves) if state[cell - m] == _REACHED and cell - m != barred]
            move = options[0]
            if is_quiet and len(options) > 1:
                move = next((m for m in options if is_quiet(cell - m, self.step)), move)
            if move and move != moves[0]:
                moves.remove(move)
                moves.insert(0, move)
            cell -= move
            way.append(cell)
        return way[::-1]


class _Search:
    def __init__(self, table: Occupancy, query: Query, others: Occupancy) -> None:
        self._table, self._others, self._stops = table, others, query.stops
        roadmap = table.roadmap
        # The spare row lies both below the last row and, by negative indices, above the first.
        self._floor = roadmap.unpack(query.drivable.bits).tobytes() + bytes(roadmap.stride)
        self._rests = roadmap.unpack(query.rests.bits)
        self._rests_outside = np.flatnonzero(
            roadmap.unpack((query.rests - query.drivable).bits)
        ).tolist()
        self._busy = roadmap.unpack(query.soft.vertices.bits).data if query.soft else None
        self._settled = table.now + len(table.layers)
        self._failed: list[list[tuple[Step, list[set[int]]]]] = [[] for _ in (*query.stops, 0)]
        """For each stage, when each failed search began, and what it then reached by its start."""

    def onwards(self, stage: int, vertex: int, step: Step) -> _Found | None:
        """Search from a vertex at a step, when `stage` stops have been made."""
        stops, stride = self._stops[stage:], self._table.roadmap.stride
        closes = deadline(stops, stride)
        settled = max(self._settled, step, *(stop.windows[-1][0] for stop in stops))
        outside: list[int] = [s.vertex for s in stops[:1] if not self._floor[s.vertex]]
        outside = outside if stops else self._rests_outside
        wave, beyond = _Wave(self._table, self._floor, vertex, step), list[int]()
        near = [vertex + move for move in (0, 1, -1, stride, -stride)]
        trail: list[set[int]] = []
        while wave.step <= closes:
            if rest := self._arrive(stage, wave, beyond):
                is_quiet = self._is_quiet if self._busy else None
                return wave.walk_back(rest[0][0], is_quiet) + rest[0], rest[1]
            trail.append({cell for cell in near if wave.state[cell] == _REACHED})
            if len(trail) == 2 and self._has_failed(stage, wave.step, trail[1]):
                return None
            if not wave.size or (wave.step > settled and not len(wave.front)):
                break
            beyond = wave.advance(outside)
        if trail:
            self._failed[stage].append((step, trail))
        return None

    def _has_failed(self, stage: int, step: Step, cells: set[int]) -> bool:
        """Say whether an earlier search had all these cells within reach at a step."""
        return not cells or any(
            first < step and cells <= trail[min(step - first, len(trail) - 1)]
            for first, trail in self._failed[stage]
        )

    def _arrive(self, stage: int, wave: _Wave, beyond: list[int]) -> _Found | None:
        """Return the rest of the path, if it can go on from a goal that the wave has reached."""
        step, is_free = wave.step, self._table.is_free
        if stage == len(self._stops):
            # A rest that was within reach before this step would have been taken then.
            later = range(self._settled, step, -1) or [step + 1]
            for cell in sorted(wave.front[self._rests[wave.front]].tolist() + beyond):
                if all(is_free(cell, at) for at in later):
                    return [cell], []
            return None
        vertex, duration, windows = self._stops[stage]
        if not (
            (beyond or wave.state[vertex] == _REACHED)
            and any(first <= step <= last for first, last in windows)
            and all(is_free(vertex, step + 1 + n) for n in range(duration + self._table.gap))
        ):
            return None
        rest = self.onwards(stage + 1, vertex, step + duration)
        return rest and ([vertex] * duration + rest[0], [step, *rest[1]])

    def _is_quiet(self, cell: int, step: Step) -> bool:
        return not (self._busy and self._busy[cell]) and self._others.is_free(cell, step)
