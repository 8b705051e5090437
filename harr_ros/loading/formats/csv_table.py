"""Reads a table from CSV text, finding its delimiter and header as spreadsheets vary them."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from harr_ros.errors import InputError
from harr_ros.loading.formats.text import NUMBER
from harr_ros.model.names import quote, tidy

_DELIMITERS = ",;\t|"
_MAX_TITLE_ROWS = 100
_LOOKALIKES = str.maketrans("−－．０１２３４５６７８９", "--.0123456789")
_UNIT = re.compile(r"[(\[]([^(\[]*)[)\]]$")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}([ '’][0-9]{3})+([.,][0-9]+)?")
_POINT_OR_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class Table:
    def __init__(self, text: str, path: Path, columns: Sequence[str]) -> None:
        """The header is the early row that names most of `columns`."""
        self._path = path
        self._known = {_squeeze(column): column for column in columns}
        self._text = io.StringIO(text)
        _, self.line, self.delimiter, cells = max(
            self._candidates(), key=lambda row: row[0], default=(0, 1, ",", [])
        )
        self._width = len(cells)
        self.header = [self._known.get(_squeeze(cell), cell) for cell in cells]
        """The columns, with the known ones in their own spelling."""
        self._cells = cells
        self.units = {
            column: unit[1]
            for column, cell in zip(self.header, cells, strict=True)
            if (unit := _UNIT.search(cell))
        }
        """What the header has in brackets after a column's name."""
        for column in columns:
            if self.header.count(column) > 1:
                raise InputError(f"{path}:{self.line}: two columns are {quote(column)}; remove one")

    def _candidates(self) -> Iterator[tuple[int, int, str, list[str]]]:
        # Line by line, so that a stray quote in a title cannot swallow the header.
        filled = ((number, line) for number, line in enumerate(self._text, 1) if line.strip())
        for number, line in islice(filled, _MAX_TITLE_ROWS):
            for delimiter in _DELIMITERS:
                row = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True))
                cells = [tidy(cell) for cell in row]
                yield len(self._known.keys() & map(_squeeze, cells)), number, delimiter, cells

    def rows(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Yield each row's line and cells. Skip empty rows, comments and repeated headers."""
        self._text.seek(0)
        lines = islice(self._text, self.line, None)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        line = self.line + 1
        try:
            for row in reader:
                cells = [tidy(cell) for cell in row]
                if self._holds_data(cells, line, row):
                    yield line, dict(zip(self.header, cells, strict=False))
                line = self.line + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{self._path}:{line}: {error}; check the quotes") from None

    def _holds_data(self, cells: list[str], line: int, row: list[str]) -> bool:
        if not any(cells) or cells == self._cells or (cells[0][:1] == "#" and not any(cells[1:])):
            return False
        if any(cells[self._width :]):
            raise InputError(
                f"{self._path}:{line}: more cells than the header's {self._width}; name the extra "
                f"column, or put quotes round values that hold {quote(self.delimiter)}"
            )
        for cell in row:
            # An unclosed quote would otherwise hide the rows below it in one cell.
            if any(part.count(self.delimiter) >= self._width - 1 for part in cell.split("\n")[1:]):
                raise InputError(f"{self._path}:{line}: a quote opens here and is not closed")
        return True


def _squeeze(column: str) -> str:
    """Drop case, spacing, punctuation, and a unit in brackets."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", column.casefold()))


def read_number(text: str, may_be_thousands: bool) -> float:
    """Read a number with a decimal point or comma. Raise ValueError with the reason."""
    if text.isascii() and text.isdigit():
        return float(text)
    plain = text.translate(_LOOKALIKES)
    if may_be_thousands and _POINT_OR_THOUSANDS.fullmatch(plain):
        raise ValueError("could hold a decimal or a thousands separator; write it with neither")
    if _THOUSANDS.fullmatch(plain):
        plain = re.sub("[ '’]", "", plain)
    if not NUMBER.fullmatch(plain := plain.replace(",", ".")):
        raise ValueError("is not a number; write plain digits, with no unit, date or time")
    return float(plain)
