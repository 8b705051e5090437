"""Reads orders from a CSV file, as spreadsheets save it."""

import difflib
import math
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from string import ascii_letters
from typing import NamedTuple

from harr_ros.errors import InputError, SiteError
from harr_ros.loading.formats.csv_table import Table, read_number
from harr_ros.loading.formats.quantities import unit_seconds
from harr_ros.loading.formats.text import read_text, warn
from harr_ros.model.coordinates import Coordinates, GridCoordinates
from harr_ros.model.limits import MAX_NAME_LENGTH, MAX_STEP, MAX_TASK_FILE_BYTES, MAX_TASKS
from harr_ros.model.names import is_name, quote
from harr_ros.model.scenario import NO_DEADLINE, Task
from harr_ros.model.units import Cell

_ENDS = ("source", "destination")
_OPTIONAL = ("priority", "deadline")
_COLUMNS = (
    "id",
    "release",
    *(end + axis for end in _ENDS for axis in ("", "_x", "_y")),
    *_OPTIONAL,
)

Row = dict[str, str]


class Order(NamedTuple):
    task: Task
    file: Path
    line: int


def read_task_file(path: Path, coordinates: Coordinates, in_seconds: bool = False) -> list[Order]:
    """Return the orders by release and then id, so that the order of rows never matters."""
    table = Table(read_text(path, MAX_TASK_FILE_BYTES, coordinates.named), path, _COLUMNS)
    _check_header(table, path)
    time = _seconds_reader(table, path) if in_seconds else _whole
    orders: dict[str, Order] = {}
    for line, row in table.rows():
        try:
            if len(orders) == MAX_TASKS:
                raise SiteError(f"more tasks than the limit of {MAX_TASKS:,}; split the file")
            task = _read_task(row, coordinates, time)
            if first := orders.get(task.id):
                raise SiteError(
                    f"duplicate id {quote(task.id)}, first on line {first.line}; rename one"
                )
        except SiteError as error:
            raise SiteError(f"{path}:{line}: {error}", error.cells) from None
        orders[task.id] = Order(task, path, line)
    if not (result := list(orders.values())):
        warn(f"{path}: there are no tasks below the header")
    # A column of numbers formatted as 1.0, 2.0, ... names the tasks 1, 2, ...
    if any(all(re.fullmatch(rf"[0-9]+{end}", name) for name in orders) for end in (r"\.0", ",0")):
        result = [Order(replace(task, id=task.id[:-2]), path, line) for task, _, line in result]
    return sorted(result, key=lambda order: (order.task.release, _natural(order.task.id)))


def _natural(name: str) -> tuple[str, str]:
    """Sort job2 before job10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(12), name), name


def _check_header(table: Table, path: Path) -> None:
    header = set(table.header)
    others = sorted(header - set(_COLUMNS))

    def lookalike(column: str, cutoff: float) -> str | None:
        names = {other.casefold()[:MAX_NAME_LENGTH]: other for other in others}
        close = difflib.get_close_matches(column, names, 1, cutoff)
        return quote(names[close[0]]) if close else None

    needed = ["id", "release"]
    for end in _ENDS:
        axes = [f"{end}_x", f"{end}_y"]
        needed += axes if header.intersection(axes) else [end]
    for column in needed:
        if column not in header:
            hint = f" (rename {other}?)" if (other := lookalike(column, 0.6)) else ""
            raise InputError(
                f"{path}:{table.line}: no column {quote(column)}{hint}; the header needs id, "
                "release, and either source, destination or source_x, source_y, destination_x, "
                "destination_y"
            )
    for column in _OPTIONAL:
        if column not in header and (other := lookalike(column, 0.8)):
            warn(f"{path}:{table.line}: ignoring the column {other}; did you mean {column!r}?")


def _read_task(row: Row, coordinates: Coordinates, time: Callable[[Row, str, int], int]) -> Task:
    name = row.get("id", "")
    if not name:
        raise SiteError("id is empty; fill it in, or remove the row")
    if not is_name(name):
        raise SiteError(f"id {quote(name)} must be at most {MAX_NAME_LENGTH} printable characters")
    return Task(
        name,
        time(row, "release", 0),
        _position(row, "source", coordinates),
        _position(row, "destination", coordinates),
        _whole(row, "priority", -MAX_STEP) if row.get("priority") else 0,
        time(row, "deadline", NO_DEADLINE) if row.get("deadline") else NO_DEADLINE,
    )


def _number(row: Row, column: str, may_be_thousands: bool) -> float:
    if not (text := row.get(column)):
        raise SiteError(f"{column} is empty; fill it in, or remove the row")
    try:
        return read_number(text, may_be_thousands)
    except ValueError as error:
        raise SiteError(f"{column} {quote(text)} {error}") from None


def _whole(row: Row, column: str, low: int) -> int:
    value = _number(row, column, may_be_thousands=True)
    if not low <= value <= MAX_STEP or value % 1:
        raise SiteError(
            f"{column} {quote(row[column])} must be a whole number from {low:,} to {MAX_STEP:,}"
        )
    return int(value)


def _seconds_reader(table: Table, path: Path) -> Callable[[Row, str, int], int]:
    """A time has its own unit, or the one in the header, or is seconds. It is rounded up."""
    units = {column: table.units.get(column, "s") for column in ("release", "deadline")}
    for column, unit in units.items():
        if not unit_seconds(unit):
            raise InputError(
                f"{path}:{table.line}: {column} is in {quote(unit)}, but a site with vehicles "
                "needs s, min or h; convert the column, or correct its header"
            )

    def seconds(row: Row, column: str, low: int) -> int:
        if not (text := row.get(column, "")):
            raise SiteError(f"{column} is empty; fill it in, or remove the row")
        digits = text.rstrip(ascii_letters)
        number, unit = digits.strip(), unit_seconds(text[len(digits) :] or units[column])
        try:
            value = read_number(number, may_be_thousands=False) * (unit or math.nan)
        except ValueError:
            value = math.nan
        if not (0 <= value <= MAX_STEP or value == low):
            raise SiteError(
                f"{column} {quote(text)} must be a time since the start of the run, such as 90, "
                f"90 s, 1.5 min or 2 h, up to {MAX_STEP:,} s"
            )
        # Where commas part the cells, a point is a decimal point.
        if "," in number or table.delimiter != ",":
            try:
                read_number(number, may_be_thousands=True)
            except ValueError:
                raise SiteError(
                    f"{column} {quote(text)} could hold a decimal or a thousands separator; write "
                    "it with neither, or with another number of decimals"
                ) from None
        return math.ceil(round(value, 6))

    return seconds


def _position(row: Row, end: str, coordinates: Coordinates) -> Cell:
    name, axes = row.get(end), (f"{end}_x", f"{end}_y")
    if not (name or axes[0] in row):
        raise SiteError(f"{end} is empty; fill it in, or remove the row")
    if name and not any(map(row.get, axes)):
        return coordinates.locate(name)
    large = False
    if isinstance(coordinates, GridCoordinates) and not coordinates.in_metres:
        large = max(coordinates.grid.free.shape) > 1000
    cell = coordinates.locate((_number(row, axes[0], large), _number(row, axes[1], large)))
    if name and (place := coordinates.named.get(name, cell)) != cell:
        raise SiteError(
            f"{end} is both {coordinates.show(place)} and {coordinates.show(cell)}; keep one",
            [place, cell],
        )
    return cell
