"""Orders in .xlsx workbooks."""

from datetime import date, datetime, time, timedelta

import pytest
from helpers.order_files import GATE, PRESS, load_orders, unzipped, workbook, zipped

from harr_ros.errors import InputError
from harr_ros.model.scenario import Task

HEADER = ["Order No.", "Release time", "From", "To", "Prio", "Due"]
ROWS = [HEADER, [1, 0, "press", "gate", 5]]
TASKS = (Task("1", 0, PRESS, GATE, 5),)
SHEET = "xl/worksheets/sheet1.xml"


def edited(old, new, rows=ROWS, part=SHEET):
    parts = unzipped(workbook(rows))
    assert old in parts[part]
    return zipped(parts | {part: parts[part].replace(old, new, 1)})


def test_the_sheet_with_orders_is_found_and_the_others_are_named(tmp_path, caplog):
    def hide(book):
        book["S3"].sheet_state = "hidden"

    data = workbook([["Read me"]], ROWS, ROWS, [HEADER], [], edit=hide)
    assert load_orders(tmp_path, data) == TASKS
    assert "reading the sheet 'S2', and ignoring 'S1', 'S3', 'S4'\n" in caplog.text


def test_one_of_several_sheets_of_orders_must_be_chosen(tmp_path):
    data = workbook([HEADER, [2, 0, "press", "nowhere"]], ROWS)
    assert load_orders(tmp_path, data, "sheet: s2") == TASKS
    for options, words in [
        ("", "'S1', 'S2' all hold orders.*sheet: 'S1'"),
        ("sheet: S1", r"orders\[S1\]:2: unknown place"),
        ("sheet: S22", "no sheet 'S22'.*did you mean 'S2'"),
    ]:
        with pytest.raises(InputError, match=words):
            load_orders(tmp_path, data, options)


def test_merged_cells_fill_downwards(tmp_path):
    def merge(book):
        book["S1"].merge_cells("A1:F2")
        book["S1"].merge_cells("E4:E5")

    rows = [["Orders"], [], *ROWS, [2, 0, "press", "gate"], [3, 0, "press", "gate"]]
    assert [task.priority for task in load_orders(tmp_path, workbook(rows, edit=merge))] == [
        5,
        5,
        0,
    ]


def test_a_formula_may_give_empty_text(tmp_path):
    data = edited(b'<c r="F2"', b'<c r="F2" t="str"', [HEADER, [*ROWS[1], '=""']])
    assert load_orders(tmp_path, data) == TASKS


def test_a_formula_gives_its_saved_result_or_is_refused(tmp_path):
    rows = [HEADER, [1, 0, "press", "gate", "=2+3"], ["Total", "=SUM(B2:B2)"]]
    assert load_orders(tmp_path, edited(b"2+3</f>", b"2+3</f><v>5</v>", rows)) == TASKS
    with pytest.raises(InputError, match=":2: priority is a formula with no saved result"):
        load_orders(tmp_path, workbook(rows))


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize(
    "times",
    [
        (datetime(2026, 3, 2, 22), datetime(2026, 3, 3), date(2026, 3, 2)),
        (datetime(2026, 3, 2, 22), "03.03.2026 00:00", datetime(2026, 3, 3)),
        (time(22), time(0), time(0)),
        (timedelta(hours=23), timedelta(hours=25), timedelta(hours=25)),
    ],
)
def test_dates_and_times(tmp_path, from_1904, times):
    rows = [HEADER, [1, times[0], "press", "gate", 0, times[2]], [2, times[1], "press", "gate"]]
    first, second = load_orders(tmp_path, workbook(rows, from_1904=from_1904))
    assert (first.release, second.release, first.deadline) == (0, 7200, 7200)


def test_numbers_are_not_mistaken_for_text(tmp_path):
    def pad(book):
        book["S1"]["A2"].number_format = "0000"

    data = workbook([["id", "release [min]", "From", "To"], [12, 1.125, 7, 1.1]], edit=pad)
    places = "places:", "places:\n  '007': [1, 2]\n  '1.10': [9, 2]"
    assert load_orders(tmp_path, data, "", places) == (Task("0012", 68, PRESS, GATE),)


def test_the_size_that_a_sheet_states_is_not_believed(tmp_path):
    for size in (b"A1:A1", b"A1:XFD1048576"):
        assert load_orders(tmp_path, edited(b"A1:F2", size)) == TASKS


ENTITY = b'<!DOCTYPE a [<!ENTITY b "c">]>'
FAR = b'<row r="900000"><c r="XFD900000"><v>1</v></c></row></sheetData>'
REFUSED = {
    "old .xls workbook.*save it as .xlsx": lambda: b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(99),
    r"\(.ods\); save the orders as .xlsx": lambda: zipped({"content.xml": ""}),
    "zip archive with no workbook": lambda: zipped({"orders.csv": ""}),
    "workbook is empty": lambda: workbook([]),
    "sheet1.xml' has a DOCTYPE": lambda: edited(b"<worksheet", ENTITY + b"<worksheet"),
    "styles.xml' has a DOCTYPE": lambda: edited(
        b"<styleS", ENTITY + b"<styleS", part="xl/styles.xml"
    ),
    "100 times its size": lambda: edited(b"<sheetData>", b"<sheetData>" + b" " * 5_000_000),
    "nested deeper": lambda: edited(b"<sheetData>", b"<a>" * 99),
    "900,000 rows by 16,384 columns": lambda: edited(b"</sheetData>", FAR),
    "more parts than": lambda: zipped(
        unzipped(workbook(ROWS)) | dict.fromkeys(map(str, range(2001)), "")
    ),
}


@pytest.mark.parametrize("words", REFUSED)
def test_refusals(tmp_path, words):
    with pytest.raises(InputError, match=f"orders: .*{words}"):
        load_orders(tmp_path, REFUSED[words]())


@pytest.mark.parametrize(
    "limit", ["MAX_WORKBOOK_BYTES", "MAX_SHEET_ROWS", "MAX_SHEET_CELLS", "MAX_WORKBOOK_EXTRAS"]
)
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(f"harr_ros.loading.formats.orders.archive.{limit}", 1)
    with pytest.raises(InputError, match="the limit"):
        load_orders(tmp_path, workbook(ROWS))
