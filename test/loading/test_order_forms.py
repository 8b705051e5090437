"""Random orders give the same tasks in every form, and damaged files only a refusal."""

import csv
import io
from datetime import datetime, timedelta, timezone
from random import Random

import pytest
from helpers.order_files import GATE, PRESS, load_orders, unzipped, workbook, zipped

from harr_ros.errors import InputError
from harr_ros.model.scenario import NO_DEADLINE, Task

NAMES = {PRESS: "Presse Süd", GATE: "gate"}
HEADINGS = [
    ["id", "Order No.", "Task ID", "JOB"],
    ["source", "From", "Pick-up location"],
    ["destination", "To", "Drop off"],
    ["priority", "Prio"],
]
EAST = timezone(timedelta(hours=5, minutes=30))
TEXT_CLOCKS = {
    "": [
        datetime.isoformat,
        lambda at: at.replace(tzinfo=timezone.utc).astimezone(EAST).isoformat(),
        lambda at: f"{at:%d.%m.%Y %H:%M:%S}",
        lambda at: f"{at:%d %b %Y, %H:%M:%S}",
        lambda at: f"{at:%H:%M:%S}",
        lambda at: f"{at:%I:%M:%S %p}",
        lambda at: f"{(at - datetime(1899, 12, 30)) / timedelta(1):.6f}",
    ],
    " (mm/dd/yyyy)": [lambda at: f"{at.month}/{at.day}/{at:%y %I:%M:%S %p}"],
    " (dd/mm/yyyy)": [lambda at: f"{at:%d/%m/%Y %H:%M:%S}"],
}


def random_tasks(random):
    releases = [0, *sorted(random.choices(range(9 * 3600), k=random.randint(1, 8)))]
    return tuple(
        Task(
            f"Öl, {number}",
            release,
            *random.sample([PRESS, GATE], 2),
            random.randint(-3, 3),
            random.choice([NO_DEADLINE, release + random.randrange(8 * 3600)]),
        )
        for number, release in enumerate(releases)
    )


def time_form(random, is_sheet):
    """Return the endings of a time's headings, and a function from seconds to its cells."""
    start = datetime(2026, 1, 1) + timedelta(random.randrange(800), random.randrange(86400))
    kind = random.choice(["unit", "clock", "clock", "two columns"])
    if kind == "unit":
        ending, unit = random.choice([("", 1), (" [min]", 60), (" (h)", 3600), ("_s", 1)])
        return [ending], lambda seconds: [seconds / unit if is_sheet else f"{seconds / unit:.9f}"]
    if kind == "two columns":
        endings = [" date", " time"]
        parts = [datetime.date, datetime.time]
    elif is_sheet and random.random() < 0.6:
        endings, parts = [""], [random.choice([datetime.time, lambda at: at])]
    else:
        endings = random.choices(list(TEXT_CLOCKS), [7, 1, 1])
        parts = [random.choice(TEXT_CLOCKS[endings[0]])]
    return endings, lambda seconds: [part(start + timedelta(0, seconds)) for part in parts]


def write(tasks, random):
    is_sheet = random.random() < 0.4
    endings, cells = time_form(random, is_sheet)
    header = [random.choice(headings) for headings in HEADINGS]
    for names in (["release", "Ready"], ["deadline", "Due"]):
        header += [random.choice(names) + ending for ending in endings]
    case = random.choice([str, str.upper, str.lower])
    rows = [
        [task.id, case(NAMES[task.source]), case(NAMES[task.destination]), task.priority]
        + cells(task.release)
        + ([None] * len(endings) if task.deadline == NO_DEADLINE else cells(task.deadline))
        for task in tasks
    ]
    blank = [None] * len(header)
    rows = random.sample([*rows, blank], len(rows) + 1) if endings[0] else [*rows, blank]
    rows = [header, *rows, *[["Total", *blank[1:]]] * random.randint(0, 1)]
    order = random.sample(range(len(header)), len(header))
    rows = [["Orders of week 9"], []][: random.randint(0, 2)] + [
        [*(row[index] for index in order), "Qty" if row is header else None] for row in rows
    ]
    if is_sheet:
        return workbook(rows, from_1904=random.random() < 0.5)
    csv.writer(text := io.StringIO(), delimiter=random.choice(",;\t|")).writerows(rows)
    return text.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


@pytest.mark.parametrize("seed", range(10))
def test_every_form_gives_the_same_tasks(tmp_path, seed):
    random = Random(seed)
    tasks = random_tasks(random)
    for _ in range(15):
        assert load_orders(tmp_path, write(tasks, random)) == tasks


def damage(data, random):
    data = bytearray(data)
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(data) + 1)
        junk = random.choice([b"", b'"', b"\n", b"9" * 12, b"-", b":", b"e9", random.randbytes(2)])
        data[at : at + random.choice([0, 1, 1, 9])] = junk
    return bytes(data)


@pytest.mark.parametrize("seed", range(5))
def test_damaged_files_are_read_or_refused(tmp_path, seed):
    random, refused = Random(seed), 0
    for _ in range(40):
        data = write(random_tasks(random), random)
        if data.startswith(b"PK") and random.random() < 0.8:
            parts = unzipped(data)
            name = random.choice([*parts, *["xl/worksheets/sheet1.xml"] * 9])
            data = zipped(parts | {name: damage(parts[name], random)})
        else:
            data = damage(data, random)
        try:
            load_orders(tmp_path, data, vehicles=random.random() < 0.8)
        except InputError as error:
            assert str(error).startswith(str(tmp_path / "orders"))
            refused += 1
    assert refused > 10
