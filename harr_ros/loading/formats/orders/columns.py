"""Gathers the columns that an order needs from a table, without its totals."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import chain

from harr_ros.errors import InputError
from harr_ros.loading.formats.orders.clock import order_in
from harr_ros.loading.formats.orders.headings import (
    ENDS,
    FIELDS,
    Heading,
    Vocabulary,
    how_to_choose,
    lookalike,
)
from harr_ros.loading.formats.orders.table import NOT_CALCULATED, Column, Table, number_in
from harr_ros.loading.formats.quantities import unit_metres, unit_seconds
from harr_ros.loading.formats.text import warn
from harr_ros.model.names import quote

_TOTAL = re.compile(
    r"\W*((grand |sub-? ?)?totals?|sum|count|(gesamt|zwischen|end)?summe|gesamt(ergebnis)?|anzahl"
    r"|ergebnis|[0-9]+ (orders|tasks|rows|records)|page [0-9]+|end of report"
    r"|(printed|exported|generated) (on|at|by))\b|Σ|.* total:?$",
    re.IGNORECASE,
)
_OTHER_UNITS = {"", "step", "steps", "cell", "cells", "hh:mm", "hh:mm:ss", "hhmm", "kg", "pcs"}
_MOST_NAMED = 30


class _Sum:
    """Adds up a column that is still growing."""

    def __init__(self, position: int, cells: list[str]) -> None:
        self.position, self._cells = position, cells
        self._count, self._total = 0, 0.0

    def is_summed_up_by(self, number: float) -> bool:
        self._total += sum(number_in(cell) or 0 for cell in self._cells[self._count :])
        self._count = len(self._cells)
        return self._count > 1 and math.isclose(number, self._total, abs_tol=0.01)


def with_unit_row(table: Table, vocabulary: Vocabulary) -> Table:
    """Move a row of units, right below the header, into the header."""
    if not (first := next(table.rows, None)):
        return table
    units = [text.strip("()[]-–") for text in first[1]]
    known = [unit for unit in units if unit_seconds(unit) or unit_metres(unit) or order_in(unit)]
    others = {unit.casefold() for unit in units if unit not in known}
    # Places may have such names as `m` and `h`.
    placed = (
        cell.strip("-–")
        for cell, text in zip(first[1], table.header, strict=True)
        if vocabulary.could_be(text) in ENDS
    )
    if any(placed) or not others <= _OTHER_UNITS:
        return replace(table, rows=chain([first], table.rows))
    header = [
        f"{text} ({unit})" if unit and not text.endswith((")", "]")) else text
        for text, unit in zip(table.header, units, strict=True)
    ]
    return replace(table, header=header)


def gather(table: Table, headings: Mapping[str, Heading], most: int) -> dict[str, Column]:
    lines: list[int] = []
    cells: dict[str, list[str]] = {field: [] for field in headings}
    picks = [(cells[field].append, heading.position) for field, heading in headings.items()]
    ends = [
        _Sum(h.position, cells[field]) for field, h in headings.items() if field.startswith(ENDS)
    ]
    positions, skipped = [heading.position for heading in headings.values()], []
    for line, row in table.rows:
        if row == table.header:
            continue
        if _is_total(row, ends) or not any(map(row.__getitem__, positions)):
            skipped.append(line)
            continue
        if len(lines) == most:
            raise InputError(
                f"{table.name}:{line}: more tasks than the limit of {most:,}; split the file"
            )
        lines.append(line)
        for append, position in picks:
            append(row[position])
    if skipped:
        more = f", and {len(skipped) - 1:,} more like it" * (len(skipped) > 1)
        warn(f"{table.name}:{skipped[0]}: ignoring this row, which is a total or a note{more}")
    return {
        field: Column(field, heading.text, heading.note, table, lines, cells[field])
        for field, heading in headings.items()
    }


def _is_total(row: list[str], ends: list[_Sum]) -> bool:
    """An order may be called `Total` too, but it has places where a total has sums or nothing."""
    label = next(filter(None, row))
    if not _TOTAL.match(label[:100]):
        return False
    for end in ends:
        text = row[end.position]
        if text in ("", "-", NOT_CALCULATED) or end.position == row.index(label):
            continue
        if (number := number_in(text)) is None or not end.is_summed_up_by(number):
            return False
    return True


def name_ignored(table: Table, used: Collection[str], vocabulary: Vocabulary) -> None:
    """Name the headings that are not in `used`, and what each may have been meant as."""
    ignored = [text for text in dict.fromkeys(table.header) if text and text not in used]
    named, ignored_more = ignored[:_MOST_NAMED], len(ignored) > _MOST_NAMED
    hints = {
        text: f"could be {quote(field)}" for text in named if (field := vocabulary.could_be(text))
    }
    for field in set(FIELDS) - {vocabulary.could_be(text) for text in used}:
        if (text := lookalike(field, named, 0.8)) and "_" not in field:
            hints.setdefault(text, f"did you mean {quote(field)}?")
    if named:
        listed = (quote(text) + (f" ({hints[text]})" if text in hints else "") for text in named)
        fix = f"; to read one, {how_to_choose('FIELD', 'HEADING')}" * bool(hints)
        warn(
            f"{table.name}:{table.line}: ignoring the column{'s' * (len(named) > 1)} "
            f"{', '.join(listed)}{', ...' * ignored_more}{fix}"
        )
