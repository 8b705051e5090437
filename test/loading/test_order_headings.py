"""The headings, units, names and extra rows of exported orders."""

import pytest
from helpers.order_files import GATE, PRESS, load_orders

from harr_ros.errors import InputError
from harr_ros.loading.scenario import load_scenario
from harr_ros.model.scenario import Task
from harr_ros.resources import scenario_file

PLAIN = "id,release,source,destination"
POINTS = "id,release,source_x{0},source_y{0},destination_x{0},destination_y{0}\n"
A1 = Task("A1", 0, PRESS, GATE)


def on_steps(folder, text, options="", *edits):
    return load_orders(folder, text, options, *edits, vehicles=False)


@pytest.mark.parametrize(
    ("text", "task"),
    [
        (f"{PLAIN}\nA1,0,PRESS,Gate", A1),
        (f"{PLAIN}\nA1,0,PRESSE SÜD,gate", A1),
        ("Order,Release,From,To\nA1,0,press,gate", A1),
        ("Auftrag;Start;Ziel\nA1;press;gate", A1),
        ("Order #,Start,From,To\nA1,7,press,gate", Task("A1", 7, PRESS, GATE)),
        ("release,source,destination\n0,press,gate", Task("1", 0, PRESS, GATE)),
        ("id,source,destination\nA1,press,gate", A1),
        ('"Order\nNo.","Release\n(step)",From,To\nA1,0,press,gate', A1),
        (f"From:,Monday,To:,Friday\n{PLAIN}\nA1,0,press,gate", A1),
        (f"{PLAIN}\nA1,0,press,gate\nTotal,1,,", A1),
        (f"{PLAIN},kg\nA1,0,press,gate,5\n,,,,5", A1),
        (f"{PLAIN}\nTotal,0,press,gate", Task("Total", 0, PRESS, GATE)),
        (f"{PLAIN},Prio\nA1,0,press,gate,High", Task("A1", 0, PRESS, GATE, 1)),
    ],
)
def test_exports_are_read(tmp_path, text, task):
    assert on_steps(tmp_path, text) == (task,)


def test_sums_of_positions_are_no_order(tmp_path):
    text = POINTS.format("") + "a,0,1,1,3,1\nb,0,2,1,4,1\nTotal,0,3,2,7,2"
    assert [task.id for task in on_steps(tmp_path, text)] == ["a", "b"]


def test_ignored_columns_are_named_once(tmp_path, caplog):
    text = f"{PLAIN},Prio,Due,Quantity\nA1,0,press,gate,5,10,12\nA2,0,press,gate,,,1"
    for _ in range(2):
        assert on_steps(tmp_path, text)[0] == Task("A1", 0, PRESS, GATE, 5, 10)
    assert [line.split(": ")[-1] for line in caplog.messages] == ["ignoring the column 'Quantity'"]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Order No.,From,To,Time,Date", "7,gate,press,06:00,2026-03-02"),
        ("Due", "2026-03-02"),
        ("Prio", "A"),
        ("Due,Due by", "5,6"),
        ("Delivery date", "20260302"),
        ("release_min,From X,From Y", "5,9,2"),
    ],
)
def test_extra_columns_that_release_0_1_0_ignored_are_only_named(tmp_path, caplog, headings, cells):
    assert on_steps(tmp_path, f"{PLAIN},{headings}\nA1,0,press,gate,{cells}") == (A1,)
    assert all(repr(heading) in caplog.text for heading in headings.split(","))


def test_rival_columns_are_refused_until_one_is_chosen(tmp_path):
    text = "Order,Task,Origin,From,Nach Lager\nA1,x,gate,press,gate"
    with pytest.raises(InputError, match=r"two columns are 'source'.*columns: \{source: 'Origin'"):
        on_steps(tmp_path, text)
    chosen = "columns: {id: order, source: From, destination: Nach Lager}"
    assert on_steps(tmp_path, text, chosen) == (A1,)


def test_repeated_order_numbers_can_be_left_out(tmp_path):
    text = "Order,From,To\nA,press,gate\nA,press,gate"
    with pytest.raises(InputError, match=r":3: duplicate id.*id: 'none'"):
        on_steps(tmp_path, text)
    assert [task.id for task in on_steps(tmp_path, text, "columns: {id: none}")] == ["1", "2"]


def test_an_exact_name_wins_and_an_unclear_one_is_refused(tmp_path):
    twin = "places:", "places:\n  Press: [2, 3]"
    assert on_steps(tmp_path, f"{PLAIN}\nA1,0,Press,gate", "", twin)[0].source == (2, 3)
    with pytest.raises(InputError, match=":2: 'PRESS' could be 'Press' or 'press'"):
        on_steps(tmp_path, f"{PLAIN}\nA1,0,PRESS,gate", "", twin)


@pytest.mark.parametrize(
    "header", [f"{PLAIN}\n-,[min],-,", "id,release （min）,From,To", "id,Release in min,From,To"]
)
def test_other_ways_to_give_a_unit(tmp_path, header):
    assert load_orders(tmp_path, f"{header}\nA1,2,press,gate")[0].release == 120


def test_units_of_time_are_converted_or_refused(tmp_path):
    text = "id,release (h),source,destination,deadline [min]\nA1,8,press,gate,600"
    assert load_orders(tmp_path, text) == (Task("A1", 28800, PRESS, GATE, 0, 36000),)
    with pytest.raises(InputError, match=":1: release is in 'h', but a site without vehicles"):
        on_steps(tmp_path, text)


@pytest.mark.parametrize(
    ("unit", "cells"),
    [(" (m)", "4,1,8,1"), ("_mm", "4000,1000,8000,1000"), (" [cell]", "5,5,10,5")],
)
def test_units_of_length_are_converted(tmp_path, unit, cells):
    (tmp_path / "t.csv").write_text(POINTS.format(unit) + "A1,0," + cells)
    tasks = load_scenario(scenario_file("small.yaml"), tasks=tmp_path / "t.csv").tasks
    assert tasks == (Task("A1", 0, (5, 5), (10, 5)),)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"{PLAIN}\nA1,06:00,press,gate", ":2: .*clock times need a site with vehicles"),
        (f"{PLAIN}\nA1,2026-03-02 06:00:00,press,gate", "clock times need a site with vehicles"),
        (f"{PLAIN}\nA1,5 min,press,gate", ":2: release '5 min' has a unit"),
        (f"{PLAIN}\nTotal,0,pres,gate", ":2: unknown place"),
        (f"{PLAIN},Prio\na,0,press,gate,1\nb,0,press,gate,l", ":3: priority 'l' is not a number"),
        (POINTS.format(" (px)") + "a,0,1,2,9,2", ":1: source_x and source_y are in 'px'"),
        (POINTS.format("") + "a,0,1,,9,2", ":2: source_y is empty"),
        ("Order,Whence,To\na,press,gate", ":1: no column 'source'.*columns:"),
        ("<html><table>", "web page; open it and save it as .xlsx or CSV"),
    ],
)
def test_refusals(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        on_steps(tmp_path, text)
