"""Counts a table's clock times from its first release."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from harr_ros.errors import SiteError
from harr_ros.loading.formats.orders.clock import (
    DATE_ORDERS,
    DAY,
    Moment,
    order_in,
    read_moment,
    usual_orders,
)
from harr_ros.loading.formats.orders.headings import NO_COLUMN, how_to_choose
from harr_ros.loading.formats.orders.shifts import spread_over_days
from harr_ros.loading.formats.orders.table import (
    Column,
    number_in,
)
from harr_ros.loading.formats.orders.times import heading_unit, round_up
from harr_ros.loading.formats.quantities import seconds_in
from harr_ros.loading.formats.text import warn
from harr_ros.model.limits import MAX_STEP
from harr_ros.model.names import quote
from harr_ros.model.scenario import NO_DEADLINE

_EXCEL_DAYS = (36_526, 73_050)
"""The years 2000 to 2099, as Excel counts days."""
_EXCEL_EPOCH = 693_594
_FIGURES_ONLY = re.compile(r"([0-9]{1,2}?)[.,]?([0-5][0-9])(?:\.?([0-5][0-9]))?")
_PADDED = re.compile("[0-2][0-9]([0-5][0-9]){1,2}")
_NO_TIME = ("", str(NO_DEADLINE))


def holds_clock_times(column: Column) -> bool:
    """The first filled cell decides. Any cell of another kind is refused as it is read."""
    first = next((text for text in column.cells if text not in _NO_TIME), "")
    return number_in(first) is None and read_moment(first) is not None


def spell_out(column: Column, is_date: bool, follows_clock: bool) -> Column:
    """Rewrite clock times that were saved as bare numbers: `0630`, or Excel's count of days."""
    if re.fullmatch(r"hh?\.?mm(\.?ss)?", column.note):
        width = 6 if "s" in column.note else 4
        cells = [_with_colons(text, width, "." in column.note) for text in column.cells]
        return replace(column, cells=cells)
    if column.note == "mm:ss":
        return replace(column, cells=[text and f"0:{text.zfill(5)}" for text in column.cells])
    if heading_unit(column.note):
        return column
    filled = {text for text in column.cells if text not in _NO_TIME}
    if is_date and all(len(text) == 8 and text.isdigit() for text in filled):
        return replace(
            column, cells=[re.sub(r"^(\d{4})(\d\d)", r"\1-\2-", t) for t in column.cells]
        )
    if all(map(_PADDED.fullmatch, filled)) and (first := min(filled, default="1"))[0] == "0":
        if follows_clock:
            return replace(column, cells=[_with_colons(t, len(t), False) for t in column.cells])
        warn(
            f"{column.table.name}: reading {column.field} {quote(first)} as seconds; if it is a "
            "time of day, put (hhmm) or (hhmmss) after the heading"
        )
    numbers = {}
    for text in filled:
        if (number := number_in(text)) is None or not (
            0 <= number < 1 or _EXCEL_DAYS[0] <= number <= _EXCEL_DAYS[1]
        ):
            return column
        numbers[text] = number
    values = set(numbers.values())
    if not values or max(values) - min(values) > 400 or not (follows_clock or max(values)):
        return column
    if not (is_date or follows_clock or column.note == "excel"):
        if sum(value % 1 > 0 for value in values) < (2 if max(values) < 1 else 1):
            return column
        warn(
            f"{column.table.name}: reading {column.field} {quote(min(filled))} as Excel's count "
            "of days; if it is seconds, put (s) after the heading"
        )
    written = {text: _from_excel(number, is_date) for text, number in numbers.items()}
    return replace(column, cells=[written.get(text, text) for text in column.cells])


def _with_colons(text: str, width: int, has_point: bool) -> str:
    if has_point and width == 4 and (number := number_in(text)) is not None:
        return f"{number:.2f}".replace(".", ":")
    figures = _FIGURES_ONLY.fullmatch(text.zfill(width)) if text else None
    return ":".join(figures.groups("00")) if figures else text


def _from_excel(days: float, is_date: bool) -> str:
    # Text keeps only some of the decimals, so a fraction of a second is noise.
    moment = datetime.fromordinal(_EXCEL_EPOCH) + timedelta(seconds=round(days * DAY))
    if days < 1:
        return str(moment.time())
    return str(moment.date() if is_date and not days % 1 else moment)


def join_dates(dates: Column, times: Column) -> Column | None:
    """Return the times with their dates, or None if they are no times of day."""
    first = read_moment(next(filter(None, times.cells), "0:00"))
    if not first or first.days or not holds_clock_times(dates):
        return None
    days = dates.read(lambda text: re.sub(r"[ T]0?0:00(:00)?$", "", text))
    if times.field == "release" and any(times.cells) and not all(times.cells):
        raise times.refuse(times.cells.index(""), "")
    cells = [f"{day} {time}".strip() for day, time in zip(days, times.cells, strict=True)]
    return replace(times, note=f"{dates.note} {times.note}".strip(), cells=cells)


class Clock:
    """Counts seconds from the first release."""

    def __init__(
        self, release: Column, deadline: Column | None, order: str | None, start: float | None
    ) -> None:
        self._release, self._deadline, self._start = release, deadline, start
        self._columns = [(c, c.read(_moment(c))) for c in (release, deadline) if c]
        self._check_kinds()
        stated = {order_in(column.note) for column, _ in self._columns} - {None}
        if len(stated) > 1:
            raise release.refuse_heading("and deadline have different date formats; use one")
        self._orders = self._possible_orders(stated.pop() if stated else order)

    def read(self) -> tuple[list[int], list[int]]:
        readings = [self._count(order) for order in self._orders]
        if any(reading != readings[0] for reading in readings):
            raise self._unclear()
        releases, deadlines = readings[0]
        times: list[Sequence[int | None]] = [releases, deadlines]
        for (column, _), values in zip(self._columns, times, strict=False):
            if (last := max(value or 0 for value in values)) > MAX_STEP:
                raise column.refuse(
                    values.index(last),
                    f"is over 31 years after {quote(self._first(releases))}; check both dates",
                )
        self._warn_of_deadlines(releases, deadlines)
        return releases, [NO_DEADLINE if due is None else max(due, 0) for due in deadlines]

    def _first(self, releases: Sequence[float]) -> str:
        return self._release.cells[releases.index(min(releases))]

    def _check_kinds(self) -> None:
        first, example = self._columns[0][1][0], quote(self._release.cells[0])
        assert first
        for column, moments in self._columns:
            for row, moment in enumerate(moments):
                if moment is None:
                    continue
                # A deadline may leave out the date and zone of its release.
                follows = column is self._deadline and not moment.days
                if bool(moment.days) != bool(first.days) and not follows:
                    raise column.refuse(
                        row, f"and release {example} cannot be compared; give every release a date"
                    )
                if moment.zone != first.zone and not (
                    column is self._deadline and moment.seconds is None
                ):
                    raise column.refuse(
                        row,
                        f"and release {example} differ in their time zones; give every time an "
                        "offset such as +01:00, or none",
                    )

    def _possible_orders(self, chosen: str | None) -> list[str]:
        orders = usual = [chosen] if chosen else list(DATE_ORDERS.values())
        reason = "the order that the header or tasks.dates gives" if chosen else ""
        seen = set()
        for column, moments in self._columns:
            for row, moment in enumerate(moments):
                if not (moment and moment.days) or (days := (*moment.days.items(),)) in seen:
                    continue
                seen.add(days)
                text = column.cells[row]
                if not (fitting := [order for order in orders if order in moment.days]):
                    raise column.refuse(row, f"does not fit {reason}; write all dates one way")
                if fitting != orders:
                    orders = fitting
                    reason = (
                        f"the order of day and month in {quote(text)} on line {column.lines[row]}"
                    )
                if len(set(moment.days.values())) > 1:
                    usual = [order for order in usual if order in usual_orders(text)]
        return [order for order in orders if order in usual] or orders

    def _count(self, order: str) -> tuple[list[int], list[int | None]]:
        moments = [moment for moment in self._columns[0][1] if moment]
        times = [moment.seconds or 0 for moment in moments]
        if moments[0].days:
            origin = moments[0].days[order]
            times = [
                (m.days[order] - origin) * DAY + t for m, t in zip(moments, times, strict=True)
            ]
        else:
            origin, (times, doubtful) = 0, spread_over_days(times, self._start)
            if doubtful:
                warn(
                    f"{self._release.table.name}: the times have no dates, and are read as "
                    f"{(max(times) - min(times)) / 3600:.1f} h that begin at "
                    f"{quote(self._first(times))}; if that is wrong, add dates, or set "
                    "`shift_start: HH:MM` under `tasks:` in the scenario"
                )
        start = min(times)
        deadlines: list[int | None] = [None] * len(times)
        for row, due in enumerate(self._columns[1][1] if self._deadline else ()):
            if due:
                time = DAY if due.seconds is None else due.seconds
                if due.days:
                    time += (due.days[order] - origin) * DAY
                elif time <= DAY:
                    time = times[row] + round(time - times[row], 4) % DAY
                deadlines[row] = round_up(time - start)
        return [round_up(time - start) for time in times], deadlines

    def _unclear(self) -> SiteError:
        column, row = next(
            (column, row)
            for column, moments in self._columns
            for row, moment in enumerate(moments)
            if moment and len({moment.days.get(order) for order in self._orders}) > 1
        )
        names = [name for name, order in DATE_ORDERS.items() if order in self._orders]
        return column.refuse(
            row,
            f"could have the day or the month first, and the run depends on it; set "
            f"{' or '.join(f'`dates: {name}`' for name in names)} under `tasks:` in the scenario, "
            "or put (dd/mm/yyyy) or (mm/dd/yyyy) after the heading",
        )

    def _warn_of_deadlines(self, releases: list[int], deadlines: list[int | None]) -> None:
        if not (column := self._deadline):
            return
        for row, (moment, due) in enumerate(zip(self._columns[1][1], deadlines, strict=True)):
            if not moment or due is None:
                continue
            wait = due - releases[row]
            if wait < 0 or (not moment.days and DAY * 0.75 < wait < DAY):
                problem = "is before its release" if wait < 0 else f"is {wait / 3600:.1f} h away"
                warn(f"{column.refuse(row, problem)}; check it, and any like it")
                return


def _moment(column: Column) -> Callable[[str], Moment | None]:
    may_lack = column.field == "deadline"

    def moment(text: str) -> Moment | None:
        if may_lack and text in _NO_TIME:
            return None
        if found := read_moment(text):
            return found
        if number_in(text) is None and seconds_in(text) is None:
            raise ValueError("is no date or time of day; write it as 2026-03-02 06:30, or as 06:30")
        fix = f", or {how_to_choose('deadline', NO_COLUMN)}" * may_lack
        raise ValueError(f"is no clock time, but the first release is; write it as one{fix}")

    return moment
