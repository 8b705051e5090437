"""`harr check`: summaries, plots, and traces that break each rule."""

import json

import numpy as np
import pytest
from helpers import SITES
from helpers.command_line import harr
from helpers.tiny_site import write_site
from PIL import Image

LINE = """\
grid: ..... ..@..
load_time: 1
unload_time: 1
fleets:
  a: {robots: [{name: p, start: [0, 0]}, {name: q, start: [0, 1]}], parking: [[0, 1], [1, 1]]}
  b: {robots: [{name: r, start: [4, 1]}], parking: [[4, 1]]}
stations:
  h: {dock: [2, 0]}
"""


def release(task, source=(0, 0)):
    return {"kind": "release", "task": task, "source": source, "destination": [4, 0]}


def load(robot, task="x"):
    return {"kind": "load", "robot": robot, "task": task}


def unload(robot, task="x"):
    return load(robot, task) | {"kind": "unload"}


# Each step has the robots that move, and its events.
DELIVERY = [
    ({"p": [0, 0], "q": [0, 1], "r": [4, 1]}, [release("x"), release("y", (1, 0))]),
    ({}, [load("p")]),
    ({"p": [1, 0]}, []),
    ({"p": [2, 0], "r": [4, 0]}, []),
    ({"r": [3, 0]}, [unload("p")]),
    ({"p": [1, 0], "r": [2, 0]}, []),
    ({}, [load("r")]),
    ({"r": [3, 0]}, [{"kind": "from a later version"}]),
    ({"r": [4, 0]}, []),
    ({}, [unload("r")]),
]


def check(folder, steps, status, edit=lambda text: text):
    records, cells = [{"format": "harr-trace", "version": 1}], {}
    for step, (moves, events) in enumerate(steps):
        cells = cells | moves
        records.append({"t": step, "robots": cells, "events": events})
    (folder / "line.yaml").write_text(LINE)
    (folder / "run.jsonl").write_text(edit("\n".join(map(json.dumps, records))))
    return harr("check", folder / "line.yaml", folder / "run.jsonl", "--json", status=status)


def test_a_lawful_trace_gives_its_figures(tmp_path):
    facts = json.loads(check(tmp_path, DELIVERY, 0).out)
    assert [facts[key] for key in ("completed", "service_time", "backlog")] == [1, 9, 1]


@pytest.mark.parametrize(
    ("lawful", "doctored", "words"),
    [
        (1, [({"q": [0, 0]}, [])], "p and q share cell"),
        (1, [({"p": [0, 1], "q": [0, 0]}, [])], "swap cells"),
        (1, [({"p": [1, 1]}, [])], "p jumps"),
        (4, [({"p": [2, 1]}, [])], "outside its fleet's region"),
        (4, [({"p": [3, 0]}, [])], "outside its fleet's region"),
        (1, [({"s": [3, 1]}, [])], "robot s is not in both"),
        (1, [({"p": [1, 0]}, [load("p", "y")])], "cuts its load at cell [1, 0] short"),
        (3, [({"p": [2, 0]}, [unload("p")])], "cuts its unload at station h short"),
        (1, [({}, [release("z"), load("p", "z")])], "it is not there"),
        (1, [({}, [load("p", "y")])], "it is not there"),
        (3, [({}, [load("p", "y")])], "while carrying x"),
        (1, [({}, [unload("p")])], "without carrying it"),
        (3, [({}, [unload("p")])], "not its destination"),
        (1, [({}, [load("s")])], "no robot s"),
        (1, [({}, [release("x")])], "released twice"),
        (10, [({}, [release("x")])], "released twice"),
        (10, [({}, [load("r")])], "it is not there"),
        (1, [({}, [release("z", (2, 0))])], "starts or ends on a dock"),
        (2, [({}, [{"kind": "cancel", "task": "x"}])], "cancelled when not at its source"),
        (
            5,
            [
                ({"p": [1, 0]}, []),
                ({}, [load("p", "y")]),
                ({"p": [2, 0]}, []),
                ({}, [unload("p", "y")]),
            ],
            "the buffer of station h overflows",
        ),
    ],
)
def test_each_broken_rule_is_named_with_its_step(tmp_path, lawful, doctored, words):
    steps = DELIVERY[:lawful] + doctored
    message = check(tmp_path, steps, 1).err
    assert f"run.jsonl:{len(steps) + 1}: step {len(steps) - 1}: " in message
    assert words in message


@pytest.mark.parametrize(
    ("old", "new", "status", "words"),
    [
        ('"t": 2', '"t": 3', 1, "no step may be missing"),
        ("harr-trace", "other", 2, ":1: not a trace"),
        ('"version": 1', '"version": 3', 2, "upgrade"),
        ('"version": 1', '"version": 2', 2, ":2: not a moment"),
        ('"t": 2,', '"t": 2', 2, ":4: not a JSON object"),
        ('"q": [0, 1]', '"q": "here"', 2, ":2: not a step"),
        ('"task": "y"', '"task": "y", "deadline": "soon"', 2, ":2: not a step"),
    ],
)
def test_damaged_traces(tmp_path, old, new, status, words):
    assert words in check(tmp_path, DELIVERY, status, lambda text: text.replace(old, new)).err


def test_a_simulated_trace_gives_the_run_s_own_figures(tmp_path):
    site, trace = SITES / "chain3-0.yaml", tmp_path / "run.jsonl"
    options = "--json", "--warmup", 50
    run = json.loads(harr("sim", site, "--steps", 200, "--trace", trace, *options).out)
    checked = json.loads(harr("check", site, trace, *options).out)
    assert run["completed"] > 0
    assert all(checked[key] == run[key] for key in run if not key.startswith("planning"))


def red_pixels(path):
    with Image.open(path) as image:
        red, green, blue = np.asarray(image.convert("RGB")).T
    return ((red > 200) & (green < 100) & (blue < 130)).sum()


def test_the_plot_marks_faults_only_when_refused(tmp_path):
    plot = tmp_path / "site.png"
    site = write_site(tmp_path, ("h1", "$a_{$ <b>"))
    assert "west: 2 robots, 25 cells" in harr("check", site, "--plot", plot).out
    assert red_pixels(plot) == 0
    harr("check", write_site(tmp_path, ("[0, 4]", "[4, 1]")), "--plot", plot, status=2)
    assert red_pixels(plot) > 500


def test_the_plot_never_replaces_another_image(tmp_path):
    Image.new("L", (4, 4)).save(image := tmp_path / "map.png")
    before = image.read_bytes()
    assert (
        "not an earlier plot" in harr("check", write_site(tmp_path), "--plot", image, status=2).err
    )
    assert image.read_bytes() == before


def test_a_map_on_its_own():
    facts = json.loads(harr("check", SITES / "empty.map", "--json").out)
    assert (facts["width"], facts["height"], facts["free_cells"]) == (40, 20, 784)
