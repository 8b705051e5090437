"""Reads a table from the sheet of an .xlsx workbook that holds the orders."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from itertools import chain, islice
from typing import Any

from openpyxl import load_workbook
from openpyxl.utils.datetime import to_excel

from harr_ros.errors import InputError
from harr_ros.loading.formats.orders.archive import Survey, unpack
from harr_ros.loading.formats.orders.clock import DAY
from harr_ros.loading.formats.orders.headings import Vocabulary
from harr_ros.loading.formats.orders.table import (
    MAX_TITLE_ROWS,
    NOT_CALCULATED,
    Numeral,
    Row,
    Table,
)
from harr_ros.loading.formats.text import warn
from harr_ros.model.names import quote, shortened, suggest, tidy

_BATCH = 1000


def read_workbook(data: bytes, name: str, vocabulary: Vocabulary, choice: str | None) -> Table:
    with _refusing_damage(name):
        archive, surveys = unpack(data, name)
        book = load_workbook(archive, read_only=True, data_only=True, keep_links=False)
        sheets = {tidy(sheet.title): sheet for sheet in book.worksheets}
        surveyed = {title: surveys[sheet._worksheet_path] for title, sheet in sheets.items()}
    titles = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
    if choice and not (titles := [t for t in sheets if t.casefold() == choice.casefold()]):
        raise InputError(
            f"{name}: no sheet {quote(choice)} (tasks.sheet); {suggest(choice, sheets)}"
        )
    found = {}
    for title in titles:
        label = f"{name}[{title[:40]}]" if len(sheets) > 1 and title.isprintable() else name
        rows = _rows(sheets[title], surveyed[title], name)
        if top := list(islice(rows, MAX_TITLE_ROWS + 1)):
            line, header = max(top[:MAX_TITLE_ROWS], key=lambda row: vocabulary.fit(row[1]))
            below = [row for row in top if row[0] > line]
            has_ends, *names = vocabulary.fit(header)
            table = Table(label, line, header, chain(below, rows))
            found[title] = (has_ends, bool(below), names), table
    if not found:
        raise InputError(
            f"{name}: the workbook is empty, or is Strict Open XML; save it again as an ordinary "
            ".xlsx workbook, or as CSV"
        )
    if len(full := [title for title, (fit, _) in found.items() if fit[0] and fit[1]]) > 1:
        raise InputError(
            f"{name}: the sheets {_listed(full)} all hold orders; choose one with "
            f"`sheet: {quote(full[0])}` under `tasks:` in the scenario"
        )
    best = max(found, key=lambda title: found[title][0])
    others = [title for title in sheets if title != best and surveyed[title].height]
    if others and not choice:
        warn(f"{name}: reading the sheet {quote(best)}, and ignoring {_listed(others)}")
    return found[best][1]


def _listed(titles: list[str]) -> str:
    return shortened(map(quote, titles), 20)


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about what saving the workbook would lose.
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part happens to raise.
        raise InputError(
            f"{name}: this is not a text file, nor a sound .xlsx workbook ({quote(str(error))}); "
            "save it again as .xlsx or CSV"
        ) from None


def _rows(sheet: Any, survey: Survey, name: str) -> Iterator[Row]:
    rows = _filled_rows(sheet, survey)
    while True:
        # In batches, so that the filter of warnings is not left on while the caller runs.
        with _refusing_damage(name):
            batch = list(islice(rows, _BATCH))
        if not batch:
            return
        yield from batch


def _filled_rows(sheet: Any, survey: Survey) -> Iterator[Row]:
    if not survey.height:
        return
    epoch = sheet.parent.epoch
    ends = {(top, column): bottom for top, bottom, column in survey.merged}
    merged: dict[int, tuple[int, str]] = {}
    for line, row in enumerate(sheet.iter_rows(1, survey.height, 1, survey.width), 1):
        cells = [
            _text(cell, epoch)
            if cell.value is not None
            else NOT_CALCULATED * ((line, column) in survey.formulas)
            for column, cell in enumerate(row, 1)
        ]
        if not any(cells) or (cells[0][:1] == "#" and not any(cells[1:])):
            continue
        for column, text in enumerate(cells, 1) if ends else ():
            if (line, column) in ends:
                merged[column] = ends[line, column], text
            elif column in merged and line <= merged[column][0]:
                cells[column - 1] = merged[column][1]
        yield line, cells


def _text(cell: Any, epoch: datetime) -> str:
    """Write a value as a text file would hold it, so that one reader serves both."""
    value = cell.value
    if isinstance(value, str | bool):
        return tidy(str(value))
    if isinstance(value, int | float):
        text = f"{value:.15g}" if isinstance(value, float) else str(value)
        padded = re.fullmatch("00+", cell.number_format) and text.isdigit()
        return Numeral(text.zfill(len(cell.number_format)) if padded else text)
    if isinstance(value, datetime):
        if value.year <= epoch.year + 1 and (days := to_excel(value, epoch)) < 40:
            value = timedelta(days)  # A time of day that a formula has carried past midnight.
        elif value.time() == time() and "h" not in cell.number_format.lower():
            value = value.date()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value / timedelta(1) * DAY, 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return str(value)
