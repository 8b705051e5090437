"""Makes two-fleet sites of any size: two halls, and a wall with docks between them."""

from typing import Any, Literal

import numpy as np

from harr_ros.errors import InputError
from harr_ros.loading.grid_parking import choose_parking
from harr_ros.model.flood import Mask
from harr_ros.model.limits import MAX_ROBOTS, REDRAW, size_problem
from harr_ros.model.names import quote, suggest
from harr_ros.model.units import Cell

Layout = Literal["empty", "warehouse"]

SIZES = {"empty": (40, 20), "warehouse": (34, 26)}
"""Each layout's default width and height, as in the paper."""
_MIN_WIDTH, _MIN_HEIGHT = 9, 4


def generate(
    layout: Layout,
    *,
    width: int | None = None,
    height: int | None = None,
    docks: int = 4,
    robots: tuple[int, int] = (12, 12),
    capacity: int = 1,
    sources: int = 4,
    destinations: int = 4,
    rate: float = 0.1,
) -> dict[str, Any]:
    """Return a spec for `build_scenario`. `robots` is (upstream, downstream)."""
    if layout not in SIZES:
        raise InputError(f"unknown layout {quote(layout)}; {suggest(str(layout), SIZES)}")
    width = SIZES[layout][0] if width is None else width
    height = SIZES[layout][1] if height is None else height
    _check_size(width, height, docks, robots)
    wall = width // 2
    dock_cells = [(wall, (2 * index + 1) * height // (2 * docks)) for index in range(docks)]
    free = np.ones((height, width), bool)
    free[:, wall] = False
    free[[y for _, y in dock_cells], wall] = True
    if layout == "warehouse":
        _add_racks(free[:, 2 : wall - 2])
        _add_racks(free[:, wall + 3 : width - 1])
    upstream = range(layout == "empty", wall - 1)
    downstream = range(wall + 2, width)
    columns = np.arange(width)
    return {
        "version": 1,
        "grid": "".join("".join(row) + "\n" for row in np.where(free, ".", "@").tolist()),
        "fleets": {
            "upstream": {
                "robots": robots[0],
                "parking": _park(free & (columns < wall), upstream, robots[0], dock_cells),
                "sources": {"random": sources},
            },
            "downstream": {
                "robots": robots[1],
                "parking": _park(free & (columns > wall), downstream, robots[1], dock_cells),
                "destinations": {"random": destinations},
            },
        },
        "stations": {
            f"h{number}": {"dock": list(dock), "capacity": capacity}
            for number, dock in enumerate(dock_cells, 1)
        },
        "tasks": {"rate": rate},
    }


def _check_size(width: int, height: int, docks: int, robots: tuple[int, int]) -> None:
    if width < _MIN_WIDTH or height < _MIN_HEIGHT:
        raise InputError(
            f"use a width of {_MIN_WIDTH} or more and a height of {_MIN_HEIGHT} or more"
        )
    if problem := size_problem(width, height):
        raise InputError(f"that makes {problem}; {REDRAW}")
    if not 1 <= docks <= height // 2:
        raise InputError(
            f"a height of {height} takes 1 to {height // 2} docks, not {docks}, as docks may not "
            "be adjacent; change one of the two"
        )
    if min(robots) < 1 or sum(robots) > MAX_ROBOTS:
        raise InputError(f"give each fleet at least one robot, and both at most {MAX_ROBOTS:,}")


def _add_racks(hall: Mask) -> None:
    """Block racks of 6 by 2 cells with one-cell aisles, clear of three rows at top and bottom."""
    inner = hall[3:-3]
    rows, columns = np.indices(inner.shape)
    inner[(rows % 3 < 2) & (columns % 7 < 6)] = False


def _park(hall: Mask, columns: range, robots: int, docks: list[Cell]) -> list[list[int]]:
    """Use every other cell of the top and bottom rows, then the gaps, then other walls."""
    rows = 0, hall.shape[0] - 1
    cells = [(x, y) for y in rows for x in columns[::2]]
    gaps = [(x, y) for x in columns[1::2] for y in rows]
    cells += gaps[: max(0, robots - len(cells))]
    cells = choose_parking(hall, robots, (), docks, cells)
    if len(cells) < robots:
        raise InputError(
            f"a hall of this size parks {len(cells)} robots, not {robots}; "
            "use a larger width or height, or fewer robots"
        )
    return [list(cell) for cell in cells]
