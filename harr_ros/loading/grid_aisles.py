"""The part of a grid that stays open to a fleet when a robot stands on every parking cell."""

from collections.abc import Sequence

from harr_ros.model.flood import Mask, holds, main_part, marked, steps_from, touches
from harr_ros.model.grid import neighbours
from harr_ros.model.units import Cell


def find_aisles(
    floor: Mask, parking: Sequence[Cell], docks: Sequence[Cell], stops: Sequence[Cell]
) -> Mask:
    """Return the connected part that serves all parking, docks and stops, or else the largest."""
    unparked = marked(floor, parking, False)
    parts: list[Mask] = []
    for seed in neighbours(parking[0]):
        if holds(unparked, seed) and not any(holds(part, seed) for part in parts):
            parts.append(steps_from([seed], unparked) >= 0)
    for part in sorted(parts, key=lambda part: -int(part.sum())):
        beside = all(touches(part, cell) for cell in (*parking, *docks))
        if beside and all(holds(part, cell) for cell in stops):
            return part
    return main_part(unparked)
