"""Chooses parking on a grid: along walls, where a standing robot closes no route."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from harr_ros.model.flood import Mask, holds, marked, touches
from harr_ros.model.grid import MOVES, neighbours
from harr_ros.model.units import Cell

_RING = ((1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1))
_DOCK_CLEARANCE = 2
_GOLDEN_RATIO = 0.6180339887498949


def choose_parking(
    floor: Mask,
    count: int,
    busy: Collection[Cell],
    docks: Collection[Cell],
    parked: Sequence[Cell] = (),
) -> list[Cell]:
    """Extend `parked` to `count` cells, or as far as the floor allows, staying off `busy`."""
    chosen = dict.fromkeys(parked)
    aisles = marked(floor, parked, False)
    for cell in _candidates(floor, busy, docks):
        if len(chosen) >= count:
            break
        if holds(aisles, cell) and _has_bypass(aisles, cell):
            aisles[cell[1], cell[0]] = False
            if all(touches(aisles, near) for near in neighbours(cell) if near in chosen):
                chosen[cell] = None
            else:
                aisles[cell[1], cell[0]] = True
    return list(chosen)


def _candidates(floor: Mask, busy: Collection[Cell], docks: Collection[Cell]) -> Iterator[Cell]:
    """Yield the cells that leave most room first: by a wall with two lanes in front, then less."""
    doorsteps = [near for dock in docks for near in neighbours(dock) if holds(floor, near)]
    usable = marked(floor, [*busy, *doorsteps], False)
    quiet = usable.copy()
    for x, y in docks:
        top, left = max(0, y - _DOCK_CLEARANCE), max(0, x - _DOCK_CLEARANCE)
        quiet[top : y + _DOCK_CLEARANCE + 1, left : x + _DOCK_CLEARANCE + 1] = False
    padded = np.pad(floor, 2)

    def free_at(dx: int, dy: int) -> Mask:
        return padded[2 + dy :, 2 + dx :][: floor.shape[0], : floor.shape[1]]

    by_wall, roomy, tight = (np.zeros_like(floor) for _ in range(3))
    for dx, dy in MOVES:
        backed = ~free_at(-dx, -dy)
        two_lanes = free_at(dx, dy) & free_at(2 * dx, 2 * dy)
        by_wall |= backed
        roomy |= backed & two_lanes
        tight |= backed & free_at(dx, dy) & ~two_lanes
    for tier in (quiet & roomy & ~tight, quiet & ~by_wall, quiet & by_wall, usable):
        rows, columns = np.nonzero(tier)
        # Any start of this order is spread evenly over the tier.
        for index in np.argsort(np.arange(len(rows)) * _GOLDEN_RATIO % 1, kind="stable"):
            yield int(columns[index]), int(rows[index])


def _has_bypass(aisles: Mask, cell: Cell) -> bool:
    """Tell whether the cell's open neighbours are joined by the eight cells around it."""
    ring = [holds(aisles, (cell[0] + dx, cell[1] + dy)) for dx, dy in _RING]
    sides = sum(ring[::2])
    links = sum(ring[side] and ring[side - 1] and ring[side - 2] for side in (0, 2, 4, 6))
    return sides > 0 and sides - links <= 1
