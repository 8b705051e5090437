"""Breadth-first search over a floor, in time proportional to its cells."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from harr_ros.model.grid import neighbours
from harr_ros.model.units import Cell

Mask = NDArray[np.bool_]
"""Marks cells, indexed [row, column]."""
Steps = NDArray[np.int32]
"""Indexed [row, column]; -1 where there is no way."""


def steps_from(seeds: Iterable[Cell], floor: Mask) -> Steps:
    """Return the steps from the nearest seed, moving over `floor`. Seeds may lie off it."""
    height, width = floor.shape
    stride = width + 2
    padded = np.zeros((height + 2, stride), bool)
    padded[1:-1, 1:-1] = floor
    unseen = padded.ravel()
    steps = np.full(unseen.size, -1, np.int32)
    wave = np.array([(y + 1) * stride + x + 1 for x, y in seeds], np.intp)
    unseen[wave] = False
    distance = 0
    while wave.size:
        steps[wave] = distance
        parts = []
        for offset in (1, -1, stride, -stride):
            near = wave + offset
            parts.append(near[unseen[near]])
            unseen[parts[-1]] = False
        wave = np.concatenate(parts)
        distance += 1
    return steps.reshape(-1, stride)[1:-1, 1:-1]


def holds(floor: Mask, cell: Cell) -> bool:
    x, y = cell
    return 0 <= y < floor.shape[0] and 0 <= x < floor.shape[1] and bool(floor[y, x])


def touches(floor: Mask, cell: Cell) -> bool:
    return any(holds(floor, near) for near in neighbours(cell))


def marked(floor: Mask, cells: Iterable[Cell], value: bool) -> Mask:
    """Return a copy of `floor` with some cells added or removed."""
    result = floor.copy()
    for x, y in cells:
        result[y, x] = value
    return result


def cells_of(floor: Mask) -> list[Cell]:
    rows, columns = np.nonzero(floor)
    return list(zip(columns.tolist(), rows.tolist(), strict=True))


def route(start: Cell, goals: Iterable[Cell], floor: Mask) -> list[Cell]:
    """Return a shortest route to the nearest goal, or only `start` if there is none."""
    steps = steps_from(goals, marked(floor, [start], True))
    reached = steps >= 0
    cells = [start]
    for distance in range(steps[start[1], start[0]] - 1, -1, -1):
        near = (cell for cell in neighbours(cells[-1]) if holds(reached, cell))
        cells.append(next((x, y) for x, y in near if steps[y, x] == distance))
    return cells


def main_part(floor: Mask, anchors: Iterable[Cell] = ()) -> Mask:
    """Return the connected part that holds the most anchors, and of those the largest."""
    from scipy import ndimage

    labels, _ = ndimage.label(floor)
    votes = np.bincount(labels[floor], minlength=1)
    for x, y in anchors:
        if holds(floor, (x, y)):
            votes[labels[y, x]] += floor.size
    part: Mask = floor & (labels == votes.argmax())
    return part


def diameter(floor: Mask) -> int:
    """Estimate the longest shortest route on a connected floor, by sweeping it twice."""
    index = floor.argmax()
    for _ in range(2):
        row, column = divmod(int(index), floor.shape[1])
        steps = steps_from([(column, row)], floor)
        index = steps.argmax()
    return int(steps.max())
