"""Reads releases and deadlines that count from the start of a run, in steps or with units."""

import math
from string import ascii_letters

from harr_ros.loading.formats.orders.clock import (
    DAY,
    read_moment,
)
from harr_ros.loading.formats.orders.headings import NO_COLUMN, how_to_choose
from harr_ros.loading.formats.orders.table import (
    Column,
    Numeral,
    number_in,
    read_number,
    read_whole,
)
from harr_ros.loading.formats.quantities import seconds_in, unit_seconds
from harr_ros.model.limits import MAX_STEP
from harr_ros.model.names import quote
from harr_ros.model.scenario import NO_DEADLINE

_UNITS = {
    **dict.fromkeys(("ms", "msec", "milliseconds"), 0.001),
    **dict.fromkeys(("d", "day", "days"), DAY),
}
"""What a heading may have besides the units of a scenario."""
_ADD_VEHICLES = "write steps, or give a fleet a 'vehicle'"


def heading_unit(note: str) -> float | None:
    return unit_seconds(note := note.removeprefix("in ").rstrip(".")) or _UNITS.get(note)


def read_steps(column: Column) -> list[int]:
    """Read times on a site without vehicles."""
    low = NO_DEADLINE if column.field == "deadline" else 0
    if heading_unit(column.note) and any(column.cells):
        raise column.refuse_heading(
            f"is in {quote(column.note)}, but a site without vehicles counts in steps; "
            + _ADD_VEHICLES
        )

    def steps(text: str) -> int:
        if low and not text:
            return low
        if text.isdecimal() and text.isascii() and len(text) < 10:
            return int(text)
        if number_in(text) is None:
            if read_moment(text):
                raise ValueError(
                    "is not a number of steps, and clock times need a site with vehicles; "
                    + _ADD_VEHICLES
                )
            if seconds_in(text) is not None:
                raise ValueError(
                    f"has a unit, but a site without vehicles counts in steps; {_ADD_VEHICLES}"
                )
        return read_whole(text, low, MAX_STEP)

    return column.read(steps)


def read_durations(column: Column) -> list[int]:
    """A time has its own unit, or the one in the header, or is seconds. It is rounded up."""
    may_lack = column.field == "deadline"
    if not (usual := heading_unit(column.note or "s")) and any(column.cells):
        raise column.refuse_heading(
            f"is in {quote(column.note)}, but a site with vehicles needs s, min or h; convert the "
            "column, or correct its header"
        )

    def seconds(text: str) -> int:
        if may_lack and (not text or number_in(text) == NO_DEADLINE):
            return NO_DEADLINE
        digits = text if isinstance(text, Numeral) else text.rstrip(ascii_letters)
        unit = unit_seconds(text[len(digits) :]) if digits != text else usual
        number = digits if digits == text else digits.strip()
        if (value := number_in(number)) is None or not (unit and 0 <= value * unit <= MAX_STEP):
            if value is None and read_moment(text):
                raise ValueError(
                    "is a clock time, but the first release is not; write all as clock times, or "
                    f"all as times since the start, or {how_to_choose(column.field, NO_COLUMN)}"
                )
            raise ValueError(
                "must be a time since the start of the run, such as 90, 90 s, 1.5 min or 2 h, up "
                f"to {MAX_STEP:,} s; or a clock time, such as 06:30 or 2026-03-02 06:30"
            )
        if "," in number or not column.table.has_decimal_points:
            read_number(number, may_be_thousands=True)
        return round_up(value * unit)

    return column.read(seconds)


def round_up(seconds: float) -> int:
    return math.ceil(round(seconds, 4))
