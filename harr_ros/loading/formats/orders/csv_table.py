"""Reads a table from CSV text, finding its delimiter and header as spreadsheets vary them."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from harr_ros.errors import InputError
from harr_ros.loading.formats.orders.headings import Vocabulary
from harr_ros.loading.formats.orders.table import MAX_TITLE_ROWS, Row, Table
from harr_ros.model.names import quote, tidy

_DELIMITERS = ",;\t|"
_MAX_HEADER_LINES = 30
_MAX_HEADER_LENGTH = 100_000


def read_csv(text: str, name: str, vocabulary: Vocabulary) -> Table:
    """The header is the early row that names most of the columns."""
    stream = io.StringIO(text)
    line, last, delimiter, header = max(_candidates(stream), key=lambda c: vocabulary.fit(c[3]))
    if not vocabulary.fit(header)[0] and re.match(
        r"\s*<(\?xml|html|!doctype|table)", text, re.IGNORECASE
    ):
        raise InputError(f"{name}: this is XML or a web page; open it and save it as .xlsx or CSV")
    stream.seek(0)
    rows = _rows(islice(stream, last, None), name, last, delimiter, len(header))
    return Table(name, line, header, rows, has_decimal_points=delimiter == ",")


def _candidates(stream: io.StringIO) -> Iterator[tuple[int, int, str, list[str]]]:
    """Yield the first and last line, the delimiter and the cells of what may be the header."""
    filled = (line for line in enumerate(stream, 1) if line[1].strip())
    lines = [(n, text[:_MAX_HEADER_LENGTH]) for n, text in islice(filled, MAX_TITLE_ROWS)]
    for index, (number, line) in enumerate(lines):
        # First the line alone, so that a stray quote in a title cannot swallow the header.
        for length in (1, _MAX_HEADER_LINES)[: 1 + line.count('"') % 2]:
            for delimiter in _DELIMITERS:
                texts = (text for _, text in lines[index : index + length] if len(text) < 2000)
                reader = csv.reader(
                    texts if length > 1 else [line], delimiter=delimiter, skipinitialspace=True
                )
                cells = [tidy(cell) for cell in next(reader, [])]
                yield number, lines[index + reader.line_num - 1][0], delimiter, cells


def _rows(lines: Iterator[str], name: str, above: int, delimiter: str, width: int) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = above + 1
    try:
        for row in reader:
            cells = list(map(tidy, row))
            end = above + reader.line_num
            if any(cells) and (cells[0][:1] != "#" or any(cells[1:])):
                if len(cells) > width and any(cells[width:]):
                    raise InputError(
                        f"{name}:{line}: more cells than the header's {width}; name the extra "
                        f"column, or put quotes round values that hold {quote(delimiter)}"
                    )
                # An unclosed quote would otherwise hide the rows below it in one cell.
                if end > line and any(
                    part.count(delimiter) >= width - 1
                    for cell in row
                    for part in cell.split("\n")[1:]
                ):
                    raise InputError(f"{name}:{line}: a quote opens here and is not closed")
                yield line, cells if len(cells) == width else (cells + [""] * width)[:width]
            line = end + 1
    except csv.Error as error:
        raise InputError(f"{name}:{line}: {error}; check the quotes") from None
