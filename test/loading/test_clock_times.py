"""Clock times in task files."""

import pytest
from helpers.order_files import load_orders

from harr_ros.errors import InputError


def load(folder, headings, rows, options=""):
    """Return the tasks in the order of their rows, which `|` parts."""
    lines = "".join(f"press;gate;{row}\n" for row in rows.split("|"))
    tasks = load_orders(folder, f"From;To;{headings}\n{lines}", options)
    return sorted(tasks, key=lambda task: int(task.id))


@pytest.mark.parametrize(
    ("headings", "rows", "minutes"),
    [
        ("release", "06:00", [0]),
        ("release", "2026-03-02 06:00:00", [0]),
        ("release", "2026-03-29T01:50+01:00|2026-03-29T03:10+02:00|2026-03-29T01:30Z", [0, 20, 40]),
        ("release", "20260302T0600|20260302063000|2026-W10-1T07:00", [0, 30, 60]),
        ("release", "2026-03-02 06:00 CET|2026/03/02 06:30 CET", [0, 30]),
        ("release", "01.03.2026 23:00|2.3.26, 01.00 Uhr", [0, 120]),
        ("release", "3/12/2026 11:30 PM|3/13/2026 12:15 AM|3/13/26 12:15 p.m.", [0, 45, 765]),
        ("release", "03/02/2026 6 AM|03/02/2026 7pm", [0, 780]),
        ("release", "Mon, 2 Mar 2026 06:00|March 2, 2026 at 7:00 AM|02-Mar-26 08:00", [0, 60, 120]),
        ("release", "2026-03-03|2026-03-02 24:00|2026-03-02", [1440, 1440, 0]),
        ("release (mm/dd/yyyy hh:mm)", "03/02/2026 06:00|03/03/2026 06:00", [0, 1440]),
        ("release (TT.MM.JJJJ)", "02/03/2026 06:00|03/03/2026 06:00", [0, 1440]),
        ("release (hhmm)", "2330|15|0100", [0, 45, 90]),
        ("release (hh.mm)", "6.3|7|07.15", [0, 30, 45]),
        ("release", "46083,25|46083,2708333|46084", [0, 30, 1080]),
        ("release", "0.25|0.2708333", [0, 30]),
        ("Date;Time", "13.03.2026;23:00|14.03.2026;6:00 AM", [0, 420]),
        ("Release date;Release time", "20260302;23:00|20260304;23:00", [0, 2880]),
        ("Date;Time", "20260302;060000|20260302;131500", [0, 435]),
        ("Date;Time", "46083;0.25|46084;0", [0, 1080]),
        ("Release date;Time", "2026-03-02 06:00;45|2026-03-02 06:10;30", [0, 10]),
        ("release", "22:00|23:30|00:30|05:00", [0, 90, 150, 420]),
        ("release", "00:30|22:00|05:00|23:30", [150, 0, 420, 90]),
        ("release", "00:30|05:00|22:00|23:30", [150, 420, 0, 90]),
        ("release", "06:00|14:00|22:00", [0, 480, 960]),
        ("release", "06:00|19:00", [0, 780]),
        ("release", "06:00|14:00|22:00|05:00", [0, 480, 960, 1380]),
        ("release", "20:00|02:00|08:00|14:00|20:00|01:00", [0, 360, 720, 1080, 1440, 1740]),
        ("release", "09:00|08:00|12:00", [60, 0, 240]),
        ("release", "23:00|25:30", [0, 150]),
    ],
)
def test_releases_count_from_the_first(tmp_path, headings, rows, minutes):
    assert [task.release / 60 for task in load(tmp_path, headings, rows)] == minutes


@pytest.mark.parametrize(
    ("headings", "rows", "seconds"),
    [
        ("release;Due", "23:00;23:30|23:50;00:20|00:10;", [1800, 4800, -1]),
        ("release;Due", "2026-03-02 23:00;01:00|2026-03-02 23:00;2026-03-02", [7200, 3600]),
        ("release;Due date;Due time", "2026-03-02 23:00;03.03.2026;23:00", [86400]),
        ("release;Due", "2026-03-02 23:00;2026-03-01 08:00", [0]),
    ],
)
def test_deadlines(tmp_path, headings, rows, seconds):
    assert [task.deadline for task in load(tmp_path, headings, rows)] == seconds


def test_an_unclear_order_of_day_and_month_must_be_chosen(tmp_path):
    rows = "03/02/2026 06:00|03/03/2026 06:00"
    with pytest.raises(
        InputError, match=r":2: .*`dates: day-first` or `dates: month-first`.*dd/mm"
    ):
        load(tmp_path, "release", rows)
    assert load(tmp_path, "release", rows, "dates: month-first")[1].release == 86400
    assert load(tmp_path, "release", rows, "dates: day-first")[1].release == 28 * 86400


def test_a_doubtful_shift_is_pointed_out_and_can_be_chosen(tmp_path, caplog):
    load(tmp_path, "release", "22:00|23:00|02:00")
    assert load(tmp_path, "release", "06:00|19:00", "shift_start: 18:00")[0].release == 11 * 3600
    assert not caplog.text
    load(tmp_path, "release", "06:00|19:00")
    assert "13.0 h that begin at '06:00'" in caplog.text and "shift_start" in caplog.text


@pytest.mark.parametrize(
    ("headings", "rows", "words"),
    [
        ("release", "13/02/2026 06:00|02/14/2026 06:00", ":3: .* does not fit .* on line 2"),
        ("release (dd/mm/yyyy)", "02/14/2026 06:00", ":2: .* does not fit the order"),
        ("release", "2026-02-28 06:00|2026-02-30 06:00", ":3: .* is no date or time"),
        ("release", "06:00|13:00 PM", ":3: .* is no date or time"),
        ("release", "06:00|90", ":3: release '90' is no clock time"),
        ("release", "90|06:00", ":3: release '06:00' is a clock time, but"),
        ("release", "06:00|", ":3: release is empty"),
        ("release", "2026-03-02 06:00|07:00", ":3: .* give every release a date"),
        ("release", "2026-03-02 06:00Z|2026-03-02 07:00", ":3: .* differ in their time zones"),
        ("release", "1926-03-02|2026-03-02", ":3: .* over 31 years after '1926-03-02'"),
        ("release;Due [min]", "06:00;30", ":2: deadline '30' is no clock time"),
        ("Date;Time", "2026-03-02;06:00|2026-03-02;", ":3: release is empty"),
    ],
)
def test_refusals(tmp_path, headings, rows, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, headings, rows)
