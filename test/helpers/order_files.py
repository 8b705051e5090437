"""Writes order files, and loads them on a small site with or without vehicles."""

import io
import zipfile

from openpyxl import Workbook
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from harr_ros.loading.scenario import load_scenario
from helpers.tiny_site import write_site

PRESS, GATE = (1, 2), (9, 2)


def load_orders(folder, data, options="", *edits, vehicles=True):
    """`options` are further keys of `tasks`. The file's name never tells its kind."""
    (folder / "orders").write_bytes(data if isinstance(data, bytes) else data.encode())
    site = write_site(
        folder,
        ("rate: 0.05", f"file: orders, {options}"),
        ("places:", "places:\n  press: [1, 2]"),
        *[("robots: 2", "robots: 2\n    vehicle: {speed: 1}")] * vehicles,
        *edits,
    )
    return load_scenario(site).tasks


def workbook(*sheets, from_1904=False, edit=None):
    """Return the bytes of a workbook whose sheets, S1, S2 and so on, hold these rows."""
    book = Workbook()
    book.remove(book.active)
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    for number, rows in enumerate(sheets, 1):
        sheet = book.create_sheet(f"S{number}")
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(data := io.BytesIO())
    return data.getvalue()


def unzipped(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(parts):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()
