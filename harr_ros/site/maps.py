"""Reads a floor from a MovingAI map, a map_server map or an inline grid."""

import re
from pathlib import Path

import numpy as np

from harr_ros.errors import InputError
from harr_ros.site.fields import Field
from harr_ros.site.grid import Grid
from harr_ros.site.limits import MAX_CELLS, MAX_MAP_BYTES, MAX_SIDE
from harr_ros.site.text import quote, read_text

BLOCKED = "@OTW#"
IMAGE_SUFFIXES = (".pgm", ".png", ".bmp")
_HEADER = re.compile(r"(type|height|width)\s+(\S+)|map", re.IGNORECASE)


def read_grid(spec: Field, folder: Path) -> Grid:
    """Return the floor that a scenario's `map` or `grid` describes."""
    cell_size = read_cell_size(spec["cell_size"])
    if spec["map"].given == spec["grid"].given:
        raise spec["map"].refuse("give either 'map: FILE' or an inline 'grid: |', and only one")
    if spec["map"].given:
        return read_map(spec["map"].path(folder), cell_size)
    if not isinstance(spec["grid"].value, str):
        raise spec["grid"].expected("rows of '.' and '@' on the lines below 'grid: |'")
    try:
        return _from_rows(spec["grid"].value.split(), cell_size)
    except _BadRow as error:
        raise spec["grid"].refuse(f"row {error.row} {error}") from None


def read_cell_size(field: Field) -> float:
    return field.default(1.0).number(0.001, 1000)


def is_map_server(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")


def read_map(path: Path, cell_size: float) -> Grid:
    if is_map_server(path):
        from harr_ros.site.map_server import read_map_server

        return read_map_server(path, cell_size)
    if path.suffix.lower() in IMAGE_SUFFIXES:
        raise InputError(f"{path}: an image has no scale; name the map's .yaml file instead")
    return _read_movingai(path, cell_size)


def _read_movingai(path: Path, cell_size: float) -> Grid:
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


class _BadRow(Exception):
    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def _from_rows(rows: list[str], cell_size: float) -> Grid:
    if not rows:
        raise _BadRow(0, "is missing; draw the floor with '.' for free and '@' for blocked cells")
    width, height = len(rows[0]), len(rows)
    if problem := size_problem(width, height):
        raise _BadRow(0, f"starts {problem}")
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


def size_problem(width: int, height: int) -> str | None:
    if max(width, height) <= MAX_SIDE and width * height <= MAX_CELLS:
        return None
    return (
        f"a grid of {width} x {height} cells, over the limit of {MAX_CELLS:,} cells and "
        f"{MAX_SIDE:,} a side; use larger cells or a smaller area"
    )
