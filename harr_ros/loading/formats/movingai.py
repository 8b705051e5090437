"""Reads a grid that is drawn in text: a MovingAI map, or the same rows inside a scenario."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.text import read_text
from harr_ros.model.grid import Grid
from harr_ros.model.limits import MAX_CELLS, MAX_MAP_BYTES, REDRAW, size_problem
from harr_ros.model.names import quote

BLOCKED = "@OTW#"
_HEADER = re.compile(r"(type|height|width)\s+(\S+)|map", re.IGNORECASE)


def check_file_size(path: Path) -> None:
    """A file that is too large to be read gets the same advice as any grid that is too large."""
    with suppress(OSError, ValueError):  # The reader explains these.
        if path.stat().st_size > MAX_MAP_BYTES:
            raise InputError(
                f"{path}: the file is larger than the limit of {MAX_MAP_BYTES // 10**6} MB, and a "
                f"grid may have {MAX_CELLS:,} cells; {REDRAW}"
            )


def read_movingai(path: Path, cell_size: float) -> Grid:
    lines = [line.strip() for line in read_text(path, MAX_MAP_BYTES).rstrip().split("\n")]
    stated: dict[str, tuple[int, str]] = {}
    first = 0
    for number, line in enumerate(lines, 1):
        match = _HEADER.fullmatch(line)
        if line and not match:
            break
        if match and match[1]:
            stated[match[1].lower()] = number, match[2]
        first = number
    try:
        grid = _from_rows(lines[first:], cell_size)
    except _BadRow as error:
        raise InputError(f"{path}:{first + error.row + 1}: this row {error}") from None
    for key, actual in (("height", grid.height), ("width", grid.width)):
        if key in stated and stated[key][1].lstrip("0") != str(actual):
            raise InputError(
                f"{path}:{stated[key][0]}: the {key} is given as {quote(stated[key][1])} but the "
                f"rows make it {actual}; correct the header or complete the map"
            )
    return grid


def read_inline_grid(field: Field, cell_size: float) -> Grid:
    if not isinstance(field.value, str):
        raise field.expected("rows of '.' and '@' on the lines below 'grid: |'")
    try:
        return _from_rows(field.value.split(), cell_size)
    except _BadRow as error:
        raise field.refuse(f"row {error.row} {error}") from None


class _BadRow(Exception):
    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def _from_rows(rows: list[str], cell_size: float) -> Grid:
    if not rows:
        raise _BadRow(0, "is missing; draw the floor with '.' for free and '@' for blocked cells")
    width, height = len(rows[0]), len(rows)
    if problem := size_problem(width, height):
        raise _BadRow(0, f"starts {problem}; {REDRAW}")
    for number, row in enumerate(rows):
        if odd := re.search(r"[^!-~]", row):
            raise _BadRow(number, f"holds {quote(odd[0])}; use '.' for free and '@' for blocked")
        if len(row) != width:
            raise _BadRow(
                number, f"has {len(row)} cells and the first has {width}; make them equal"
            )
    is_free = np.array([chr(code) not in BLOCKED for code in range(128)])
    codes = np.frombuffer("".join(rows).encode(), np.uint8)
    return Grid(is_free[codes].reshape(height, width), cell_size)
