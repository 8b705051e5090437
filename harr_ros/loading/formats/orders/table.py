"""A table of text, from whichever kind of file, and the numbers in its cells."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from harr_ros.errors import SiteError
from harr_ros.loading.formats.text import NUMBER
from harr_ros.model.names import quote

MAX_TITLE_ROWS = 100
_LOOKALIKES = str.maketrans("−－．０１２３４５６７８９", "--.0123456789")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}([ '’][0-9]{3})+([.,][0-9]+)?")
_POINT_OR_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")

Row = tuple[int, list[str]]
"""A line's number, and its cells."""
Value = TypeVar("Value")


class Numeral(str):
    """A number that a sheet holds as one. Its point is a decimal point."""


NOT_CALCULATED = "=(no saved result)"
"""Stands for a formula that no spreadsheet program has worked out."""


@dataclass(frozen=True)
class Table:
    name: str
    line: int
    header: list[str]
    rows: Iterator[Row]
    """None is empty, and none has fewer cells than the header."""
    has_decimal_points: bool = False
    """Where commas part the cells, a point is a decimal point."""


@dataclass(frozen=True)
class Column:
    field: str
    heading: str
    note: str
    """The unit or format that the heading gives."""
    table: Table
    lines: Sequence[int]
    cells: Sequence[str]

    def read(self, convert: Callable[[str], Value]) -> list[Value]:
        """Convert each different cell once. A ValueError says what is wrong with the cell."""
        values = {}
        for text in dict.fromkeys(self.cells):
            try:
                if text == NOT_CALCULATED:
                    raise ValueError
                values[text] = convert(text)
            except ValueError as error:
                raise self.refuse(self.cells.index(text), str(error)) from None
        return [values[text] for text in self.cells]

    def refuse(self, row: int, problem: str) -> SiteError:
        if not (text := self.cells[row]):
            problem = "is empty; fill it in, or remove the row"
        elif text == NOT_CALCULATED:
            problem = "is a formula with no saved result; open the workbook and save it again"
        else:
            problem = f"{quote(text)} {problem}"
        return SiteError(f"{self.table.name}:{self.lines[row]}: {self.field} {problem}")

    def refuse_heading(self, problem: str) -> SiteError:
        return SiteError(f"{self.table.name}:{self.table.line}: {self.field} {problem}")


def fold(text: str) -> str:
    """Drop letter case, and the full-width forms that East Asian keyboards type."""
    return unicodedata.normalize("NFKC", text).casefold()


def read_number(text: str, may_be_thousands: bool) -> float:
    """Read a number with a decimal point or comma. Raise ValueError with the reason."""
    if (text.isascii() and text.isdigit()) or isinstance(text, Numeral):
        return float(text)
    plain = text.translate(_LOOKALIKES)
    if may_be_thousands and _POINT_OR_THOUSANDS.fullmatch(plain):
        raise ValueError(
            "could hold a decimal or a thousands separator; write it with neither, or with "
            "another number of decimals"
        )
    if _THOUSANDS.fullmatch(plain):
        plain = re.sub("[ '’]", "", plain)
    if not NUMBER.fullmatch(plain := plain.replace(",", ".")):
        raise ValueError("is not a number; write plain digits, with no unit, date or time")
    return float(plain)


def number_in(text: str) -> float | None:
    try:
        return read_number(text, may_be_thousands=False)
    except ValueError:
        return None


def read_whole(text: str, low: int, high: int) -> int:
    value = read_number(text, may_be_thousands=True)
    if not low <= value <= high or value % 1:
        raise ValueError(f"must be a whole number from {low:,} to {high:,}")
    return int(value)
