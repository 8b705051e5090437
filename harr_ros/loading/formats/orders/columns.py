"""Gathers the columns that an order needs from a table, without its totals."""

import math
import re
from collections.abc import Collection, Mapping

from harr_ros.errors import InputError
from harr_ros.loading.formats.orders.headings import (
    ENDS,
    FIELDS,
    Heading,
    Vocabulary,
    how_to_choose,
    lookalike,
)
from harr_ros.loading.formats.orders.table import NOT_CALCULATED, Column, Table, number_in
from harr_ros.loading.formats.text import warn
from harr_ros.model.names import quote

_TOTAL = re.compile(
    r"\W*((grand |sub-? ?)?totals?|sum|count|(gesamt|zwischen|end)?summe|gesamt(ergebnis)?|anzahl"
    r"|ergebnis|[0-9]+ (orders|tasks|rows|records)|page [0-9]+|end of report"
    r"|(printed|exported|generated) (on|at|by))\b|Σ|.* total:?$",
    re.IGNORECASE,
)
_MOST_NAMED = 30


class _Sum:
    """Adds up a column that is still growing."""

    def __init__(self, position: int, cells: list[str]) -> None:
        self.position, self._cells = position, cells
        self._count, self._total = 0, 0.0

    def is_summed_up_by(self, number: float) -> bool:
        self._total += sum(number_in(cell) or 0 for cell in self._cells[self._count :])
        self._count = len(self._cells)
        return self._count > 0 and math.isclose(number, self._total, abs_tol=0.01)


def gather(table: Table, headings: Mapping[str, Heading], most: int) -> dict[str, Column]:
    lines: list[int] = []
    cells: dict[str, list[str]] = {field: [] for field in headings}
    picks = [(cells[field].append, heading.position) for field, heading in headings.items()]
    ends = [
        _Sum(h.position, cells[field]) for field, h in headings.items() if field.startswith(ENDS)
    ]
    skipped = []
    for line, row in table.rows:
        if row == table.header:
            continue
        if _is_total(row, ends) or not any(row[position] for _, position in picks):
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
        if (text := row[end.position]) in ("", "-", NOT_CALCULATED) or end.position == row.index(
            label
        ):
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
