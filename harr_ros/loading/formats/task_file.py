"""Reads orders from a workbook or a text file, as warehouse systems and spreadsheets save them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from harr_ros.errors import InputError, SiteError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.orders.clock import DATE_ORDERS, DAY, read_moment
from harr_ros.loading.formats.orders.clock_times import (
    Clock,
    holds_clock_times,
    join_dates,
    spell_out,
)
from harr_ros.loading.formats.orders.columns import gather, name_ignored, with_unit_row
from harr_ros.loading.formats.orders.csv_table import read_csv
from harr_ros.loading.formats.orders.headings import (
    ENDS,
    FIELDS,
    NO_COLUMN,
    TIMES,
    Heading,
    Rank,
    Vocabulary,
    how_to_choose,
    is_whole,
)
from harr_ros.loading.formats.orders.places import Places
from harr_ros.loading.formats.orders.table import Column, Table, number_in, read_whole
from harr_ros.loading.formats.orders.times import read_durations, read_steps
from harr_ros.loading.formats.text import decode_text, read_bytes, warn
from harr_ros.model.coordinates import Coordinates
from harr_ros.model.limits import MAX_NAME_LENGTH, MAX_STEP, MAX_TASK_FILE_BYTES, MAX_TASKS
from harr_ros.model.names import is_name, quote
from harr_ros.model.scenario import NO_DEADLINE, Task
from harr_ros.progress import stage

_PRIORITIES = {"": 0, "low": -1, "normal": 0, "medium": 0, "high": 1, "urgent": 2}
_DIGITS = re.compile("[0-9]+")
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Order(NamedTuple):
    task: Task
    file: str
    line: int


class FileOptions(NamedTuple):
    """What a scenario says, under `tasks`, of how to read a task file."""

    sheet: str | None
    columns: Mapping[str, str]
    dates: str | None
    shift_start: float | None


def read_file_options(tasks: Field) -> FileOptions:
    sheet, columns, dates, start = (tasks[key] for key in FileOptions._fields)
    columns.allow(*FIELDS)
    moment = read_moment(str(start.value).strip())
    if start.given and not (moment and not moment.days and (moment.seconds or 0) < DAY):
        raise start.expected("a time of day, such as 22:00")
    return FileOptions(
        sheet.name() if sheet.given else None,
        {field: columns[field].name() for field in FIELDS if columns[field].given},
        DATE_ORDERS[dates.choice(DATE_ORDERS)] if dates.given else None,
        moment.seconds if moment else None,
    )


@stage("reading the task file")
def read_task_file(
    path: Path, coordinates: Coordinates, in_seconds: bool, options: FileOptions
) -> list[Order]:
    """Return the orders by release and then id, so that the order of rows does not matter."""
    vocabulary = Vocabulary(options.columns)
    table = with_unit_row(_read_table(path, coordinates, vocabulary, options.sheet), vocabulary)
    headings = vocabulary.assign(table)
    columns = gather(table, headings, MAX_TASKS)
    if not (lines := next(iter(columns.values())).lines):
        warn(f"{table.name}: there are no tasks below the header")
        return []
    size = len(lines)
    ids = _read_ids(columns["id"]) if "id" in columns else [str(n + 1) for n in range(size)]
    _drop_foreign(columns, headings, in_seconds)
    used = {column.heading for field, column in columns.items() if not field.endswith("_date")}
    used -= {columns[field].heading for field in TIMES if field in columns}
    release, deadline = _time_columns(columns, headings, in_seconds, used)
    releases, deadlines = [0] * size, [NO_DEADLINE] * size
    if in_seconds and release and holds_clock_times(release):
        releases, deadlines = Clock(release, deadline, options.dates, options.shift_start).read()
    else:
        read = read_durations if in_seconds else read_steps
        releases = read(release) if release else releases
        deadlines = read(deadline) if deadline else deadlines
    places = Places(coordinates)
    sources, destinations = (places.read(end, columns) for end in ENDS)
    priorities = _read_priorities(columns["priority"]) if "priority" in columns else [0] * size
    name_ignored(table, used, vocabulary)
    if not release and options.columns.get("release") != NO_COLUMN:
        warn(f"{table.name}:{table.line}: no column 'release', so all tasks are released at once")
    tasks = map(Task, ids, releases, sources, destinations, priorities, deadlines)
    orders = (Order(task, table.name, line) for task, line in zip(tasks, lines, strict=True))
    return sorted(orders, key=lambda order: (order.task.release, _natural(order.task.id)))


def _read_table(
    path: Path, coordinates: Coordinates, vocabulary: Vocabulary, sheet: str | None
) -> Table:
    data = read_bytes(path, MAX_TASK_FILE_BYTES)
    if data.startswith(_OLD_OFFICE):
        raise InputError(
            f"{path}: this is an old .xls workbook, or one with a password; save it as .xlsx "
            "without a password, or as CSV"
        )
    if data.startswith(_ZIP):
        from harr_ros.loading.formats.orders.workbook import read_workbook

        return read_workbook(data, str(path), vocabulary, sheet)
    return read_csv(decode_text(data, path, coordinates.named), str(path), vocabulary)


def _natural(name: str) -> tuple[str, str]:
    """Sort job2 before job10."""
    return _DIGITS.sub(lambda digits: digits[0].zfill(12), name), name


def _read_ids(column: Column) -> list[str]:
    def name(text: str) -> str:
        if not is_name(text):
            raise ValueError(f"must be at most {MAX_NAME_LENGTH} printable characters")
        return str(text)

    ids = column.read(name)
    rows: dict[str, int] = {}
    for row, text in enumerate(ids):
        if (first := rows.setdefault(text, row)) != row:
            raise SiteError(
                f"{column.table.name}:{column.lines[row]}: duplicate id {quote(text)}, first on "
                f"line {column.lines[first]}; rename one. To number the rows instead, "
                + how_to_choose("id", NO_COLUMN)
            )
    # A column of numbers formatted as 1.0, 2.0, ... names the tasks 1, 2, ...
    if any(all(re.fullmatch(rf"[0-9]+{end}", text) for text in ids) for end in (r"\.0", ",0")):
        return [text[:-2] for text in ids]
    return ids


def _read_priorities(column: Column) -> list[int]:
    def priority(text: str) -> int:
        known = _PRIORITIES.get(text.casefold())
        return read_whole(text, -MAX_STEP, MAX_STEP) if known is None else known

    if re.match(r"[01]\W*(is )?(high|urgent|top|first|hoch)", column.note):
        warn(str(column.refuse_heading("is read with higher numbers first, unlike its heading")))
    return column.read(priority)


def _drop_foreign(
    columns: dict[str, Column], headings: Mapping[str, Heading], in_seconds: bool
) -> None:
    """In a file that is whole without it, a `Prio` or `Due` of another kind is an extra column."""
    if not is_whole({field for field, heading in headings.items() if heading.rank <= Rank.OWN}):
        return
    for field in ("priority", "deadline", "deadline_date"):
        if (column := columns.get(field)) and headings[field].rank > Rank.OWN:
            texts = set(column.cells) - {""}
            if field == "priority":
                texts = {"0" if text.casefold() in _PRIORITIES else text for text in texts}
            elif in_seconds:
                continue
            if texts and all(number_in(text) is None for text in texts):
                del columns[field]
                clock = holds_clock_times(column)
                why = "clock times need a site with vehicles" if clock else "it has no numbers"
                warn(
                    str(column.refuse_heading(f"is not taken from {quote(column.heading)}: {why}"))
                )


def _time_columns(
    columns: Mapping[str, Column], headings: Mapping[str, Heading], in_seconds: bool, used: set[str]
) -> list[Column | None]:
    """Return the release and the deadline, each with its date. Add their headings to `used`."""
    found: list[Column | None] = []
    for field in TIMES:
        times, dates = columns.get(field), columns.get(f"{field}_date")
        if in_seconds:
            dates = dates and spell_out(dates, is_date=True, follows_clock=False)
            follows = bool(found and found[0] and holds_clock_times(found[0]))
            follows |= bool(times and dates and headings[field].rank != Rank.OWN)
            times = times and spell_out(times, is_date=False, follows_clock=follows)
        column, parts = times or dates, [times or dates]
        if times and dates:
            if joined := join_dates(dates, times):
                column, parts = joined, [times, dates]
            elif headings[dates.field].rank < headings[field].rank:
                column, parts = dates, [dates]
        used.update(part.heading for part in parts if part)
        found.append(column and replace(column, field=field))
    return found
