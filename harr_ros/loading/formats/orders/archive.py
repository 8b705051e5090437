"""Unpacks a workbook within limits, and surveys its sheets before openpyxl is given them."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from string import digits
from xml.parsers import expat

from openpyxl.utils.cell import column_index_from_string, range_boundaries

from harr_ros.errors import InputError
from harr_ros.model.limits import (
    MAX_SHEET_CELLS,
    MAX_SHEET_ROWS,
    MAX_WORKBOOK_BYTES,
    MAX_WORKBOOK_DEPTH,
    MAX_WORKBOOK_EXTRAS,
    MAX_WORKBOOK_PACKING,
    MAX_WORKBOOK_PARTS,
)

_SMALL = 1_000_000
"""Bytes below which a part may be packed however tightly."""
_OTHER_KINDS = {
    "content.xml": "an OpenDocument file (.ods)",
    "xl/workbook.bin": "a binary workbook (.xlsb)",
}
_NEEDED = re.compile(r"(?!xl/(calcchain|pivotcache|externallinks)).*\.(xml|rels)")
_TABLE_TAGS = {"v", "is", "f", "t", "si"}
_COPY = "copy the orders alone into a new workbook, or save them as CSV"


@dataclass
class Survey:
    """What openpyxl does not tell of a sheet that it reads row by row."""

    height: int = 0
    width: int = 0
    """As far as there are values. The size that a sheet states is often wrong."""
    formulas: set[tuple[int, int]] = field(default_factory=set)
    """The row and column of each formula whose result, if it was saved, cannot be empty."""
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    """The first row, last row and column of cells that are merged downwards."""


def unpack(data: bytes, name: str) -> tuple[io.BytesIO, dict[str, Survey]]:
    """Return an archive of the checked parts alone, and the survey of each."""
    checked, surveys = io.BytesIO(), {}
    with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(checked, "w") as plain:
        surveyor = _Surveyor(name)
        for part in _parts(packed, name):
            with packed.open(part) as file:
                content = file.read(part.file_size)  # Never more than the size that was checked.
            surveys[part.filename] = surveyor.run(part.filename, content)
            plain.writestr(part.filename, content)
    return checked, surveys


def _parts(packed: zipfile.ZipFile, name: str) -> list[zipfile.ZipInfo]:
    everything = {part.filename: part for part in packed.infolist()}
    kind = next((kind for part, kind in _OTHER_KINDS.items() if part in everything), None)
    if kind or "[Content_Types].xml" not in everything:
        raise InputError(
            f"{name}: this is {kind or 'a zip archive with no workbook'}; save the orders as "
            ".xlsx or CSV"
        )
    parts = [part for path, part in everything.items() if _NEEDED.fullmatch(path.lower())]
    size = sum(part.file_size for part in parts)
    if len(everything) > MAX_WORKBOOK_PARTS:
        problem = f"has more parts than the limit of {MAX_WORKBOOK_PARTS:,}"
    elif size > MAX_WORKBOOK_BYTES:
        problem = f"unpacks to more than the limit of {MAX_WORKBOOK_BYTES // 10**6} MB"
    elif size > _SMALL + MAX_WORKBOOK_PACKING * sum(part.compress_size for part in parts):
        problem = f"unpacks to more than the limit of {MAX_WORKBOOK_PACKING} times its size"
    elif any(p.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for p in parts):
        problem = "is packed in a way that no spreadsheet program uses"
    else:
        return parts
    raise InputError(f"{name}: the workbook {problem}; {_COPY}")


class _Surveyor:
    def __init__(self, name: str) -> None:
        self._name, self._part = name, ""
        self._survey = Survey()
        self._depth = self._row = self._column = 0
        self._earlier_cells = self._other_elements = 0
        self._is_text = False

    def run(self, part: str, content: bytes) -> Survey:
        self._earlier_cells += self._survey.height * self._survey.width
        self._part, self._survey, self._row, self._column = part[:100], Survey(), 0, 0
        if content.count(b"<row") > MAX_SHEET_ROWS + 1:
            raise self._refuse(f"has more rows than the limit of {MAX_SHEET_ROWS:,}")
        if content.count(b"<c ") + content.count(b"<c>") + content.count(b"<c/") > MAX_SHEET_CELLS:
            raise self._refuse(f"has more cells than the limit of {MAX_SHEET_CELLS:,}")
        parser = expat.ParserCreate()
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        if content:
            parser.Parse(content, True)
        return self._survey

    def _refuse(self, problem: str) -> InputError:
        return InputError(f"{self._name}: {self._part!r} {problem}; {_COPY}")

    def _doctype(self, *_: object) -> None:
        raise self._refuse("has a DOCTYPE, which may define XML entities and is not allowed")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_WORKBOOK_DEPTH:
            raise self._refuse(f"is nested deeper than the limit of {MAX_WORKBOOK_DEPTH} levels")
        tag, survey = tag.rpartition(":")[2], self._survey
        if tag == "c" and self._depth == 4:
            letters = attributes.get("r", "").rstrip(digits)
            self._column = column_index_from_string(letters) if letters else self._column + 1
            self._is_text = attributes.get("t") == "str"
        elif tag in ("v", "is", "f") and self._depth == 5 and self._column:
            if self._row > survey.height or self._column > survey.width:
                self._grow()
            if tag == "f" and not self._is_text:
                survey.formulas.add((self._row, self._column))
        elif tag == "row" and self._depth == 3:
            self._row, self._column = int(float(attributes.get("r", self._row + 1))), 0
        elif tag not in _TABLE_TAGS:
            self._other_elements += 1
            if self._other_elements > MAX_WORKBOOK_EXTRAS:
                raise self._refuse(
                    f"has more styles and other extras than the limit of {MAX_WORKBOOK_EXTRAS:,}"
                )
            if tag == "mergeCell":
                column, top, _, bottom = range_boundaries(attributes["ref"])
                survey.merged += [(top, bottom, column)] if top != bottom else []

    def _grow(self) -> None:
        survey = self._survey
        survey.height, survey.width = max(survey.height, self._row), max(survey.width, self._column)
        cells = self._earlier_cells + survey.height * survey.width
        if survey.height > MAX_SHEET_ROWS or cells > MAX_SHEET_CELLS:
            raise self._refuse(
                f"has values in {survey.height:,} rows by {survey.width:,} columns or more, over "
                f"the limit of {MAX_SHEET_ROWS:,} rows and {MAX_SHEET_CELLS:,} cells in all sheets"
            )

    def _end(self, _: str) -> None:
        self._depth -= 1
