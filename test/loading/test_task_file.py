"""Task files, as spreadsheets save them."""

import pytest
from helpers.edited_lanes import edges, nodes, write_lanes
from helpers.tiny_site import write_site

from harr_ros.errors import InputError
from harr_ros.loading.scenario import load_scenario
from harr_ros.model.scenario import Task

HEADER = "id,release,source,destination,priority,deadline\n"
ROWS = ["Öl 2,3,Presse Süd,gate,,\n", "Öl 10,3,gate,Presse Süd,5,90\n"]
CLEAN = HEADER + "".join(ROWS)
TASKS = Task("Öl 2", 3, (1, 2), (9, 2)), Task("Öl 10", 3, (9, 2), (1, 2), 5, 90)
CELLS = "id,release,source_x,source_y,destination_x,destination_y\n"


def load(folder, data, *edits):
    (folder / "orders.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    site = write_site(folder, ("rate: 0.05", "file: orders.csv"), *edits)
    return load_scenario(site).tasks


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "cp1252", "cp850")},
    "mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(";3;", ";3,00;"),
    "floats": CLEAN.replace(",3,", ",3.0,"),
    "wide digits": CLEAN.replace("90", "９０"),
    "header": " ID , Release (step),SOURCE,Destination,Priority,Dead line\n" + "".join(ROWS),
    "title": 'Orders, week 3 "draft\n,,,,,\n' + CLEAN,
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": HEADER + "\n" + ROWS[0] + ",,,,,\n" + ROWS[1] + "\n\n",
    "unsorted": HEADER + ROWS[1] + ROWS[0],
    "extra column": "note," + HEADER + "".join('"a, b\nc",' + row for row in ROWS),
    "padded": CLEAN.replace(",", " , "),
    "cells": CELLS[:-1] + ",priority,deadline\nÖl 2,3,1,2,9,2\nÖl 10,3,9,2,1,2,5,90",
}


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_tasks(tmp_path, name):
    assert load(tmp_path, SAVED[name]) == TASKS


def test_place_names_reveal_the_code_page(tmp_path):
    data = (HEADER + "заказ,0,Presse,склад").encode("cp1251")
    edits = [("gate", "склад"), ("Presse Süd", "Presse")] * 2
    assert load(tmp_path, data, *edits) == (Task("заказ", 0, (1, 2), (9, 2)),)


def test_a_guessed_code_page_and_a_misspelt_column_are_pointed_out(tmp_path, caplog):
    load(tmp_path, (CELLS[:-1] + ",prioirty\né,0,1,2,9,2,1").encode("cp1252"))
    assert "read as cp1252" in caplog.text
    assert "did you mean 'priority'" in caplog.text


def test_metres_with_decimal_commas(tmp_path):
    (tmp_path / "t.csv").write_text(CELLS.replace(",", ";") + "a;0;0,75;0,2;1,250;0,7")
    (tmp_path / "s.yaml").write_text(
        "grid: ... ...\ncell_size: 0.5\ncoordinates: metres\ntasks: {file: t.csv}\n"
        "fleets: {a: {robots: 1, parking: [[0.1, 0.1]]}}"
    )
    assert load_scenario(tmp_path / "s.yaml").tasks == (Task("a", 0, (1, 1), (2, 0)),)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (CLEAN + ROWS[0], ":4: duplicate id 'Öl 2', first on line 2"),
        (CLEAN + "a,0,gat,gate", ":4: unknown place 'gat'; did you mean 'gate'"),
        (CLEAN + ",0,gate,gate", ":4: id is empty"),
        (CLEAN + "a\x1b,0,gate,gate", ":4: id .* printable"),
        (CLEAN + "a,1.500,gate,gate", ":4: release '1.500' could hold a decimal or a thousands"),
        (CLEAN + "a,2.5,gate,gate", ":4: release '2.5' must be a whole number"),
        (CLEAN + "a,-1,gate,gate", ":4: release '-1' must be a whole number from 0"),
        (CLEAN + "a,08:30,gate,gate", ":4: release '08:30' is not a number"),
        (CLEAN.encode() + b"\xe9,0,gate,gate", ":4: this line is in another encoding"),
        (HEADER + '"' + ROWS[0] + ROWS[1], ":2: a quote opens here"),
        (CELLS + "a,0,5,3,9,2", r":2: source \[5, 3\] is in a wall"),
        (CELLS + "a,0,1,2,5,1", r":2: destination \[5, 1\] is the dock of h1"),
        (CELLS + "a,0,0,0,9,2", r":2: source \[0, 0\] is a parking cell"),
        (CELLS + "a,0,1,5,2,9,2", ":2: more cells than the header"),
        (CLEAN.replace("release", "relase"), r":1: no column 'release' \(rename 'relase'\?\)"),
        (CLEAN.replace("priority", "ID"), ":1: two columns are 'id'"),
        (b"PK\x03\x04\x14\x00\x00", ": this is not a text file.*CSV"),
    ],
    ids=range(17),
)
def test_refusals_name_the_line_and_the_cause(tmp_path, data, words):
    with pytest.raises(InputError, match="orders.csv" + words):
        load(tmp_path, data)


@pytest.mark.parametrize("limit", ["MAX_TASKS", "MAX_TASK_FILE_BYTES"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(f"harr_ros.loading.formats.task_file.{limit}", 1)
    with pytest.raises(InputError, match="than the limit"):
        load(tmp_path, CLEAN)


def load_on_lanes(folder, text):
    (folder / "orders.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    edits = ("rate: 60/h", "file: orders.csv"), nodes(Süd=(21, 3)), edges("out-Süd")
    return load_scenario(write_lanes(folder, *edits)).tasks


@pytest.mark.parametrize(
    "text",
    [
        "id,release,source,destination,deadline\na,90,press,Süd,3600",
        "id,release,source,destination,deadline\na,89.125,press,Süd,1h",
        "id;release;source;destination;deadline\na;1,5 min;press;Süd;3600 s".encode("cp850"),
        "id,release (min),source,destination,deadline [h]\na,1.5,press,Süd,60 min",
        f"{CELLS[:-1]},deadline\na,90,9.5,-0.5,21,3.25,3600",
    ],
)
def test_on_lanes_times_are_seconds_and_nodes_are_places(tmp_path, text):
    assert load_on_lanes(tmp_path, text) == (Task("a", 90, (9000, 0), (21000, 3000), 0, 3600),)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,release (step),source,destination\na,1,press,out", "1: release is in 'step'"),
        (HEADER + "a,00:61:30,press,out", "2: release '00:61:30' must be a time since the start"),
        (HEADER + "a,0 days,press,out", "2: release '0 days' must be a time"),
        (HEADER + 'a,"1,500",press,out', "thousands separator"),
        (HEADER + "a,0,pres,out", "did you mean 'press'"),
        (HEADER + "a,0,wp1,out", "is a parking node of west"),
        (CELLS[:-1] + ",source\na,0,9,0,21,6,w2", "source is both 'w2'"),
    ],
)
def test_on_lanes_a_bad_row_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        load_on_lanes(tmp_path, text)
