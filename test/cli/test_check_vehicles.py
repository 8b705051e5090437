"""`harr check` on sites in metres and seconds: summaries, traces and plots."""

import json

import numpy as np
import pytest
from helpers.command_line import harr
from helpers.tiny_site import write_site
from PIL import Image

from harr_ros.resources import config_file

PLANT = config_file("lane_plant.yaml")


def edited(folder, old, new):
    text = PLANT.read_text("utf-8")
    assert old in text
    (path := folder / "plant.yaml").write_text(text.replace(old, new), "utf-8")
    return path


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A trace of the shipped plant, and the figures of its run."""
    trace = tmp_path_factory.mktemp("run") / "run.jsonl"
    options = "--duration", "5min", "--warmup", "1min", "--rate", "170/h", "--json"
    return trace, json.loads(harr("sim", PLANT, "--trace", trace, *options).out)


def test_lanes_are_described_in_metres_and_seconds():
    text, facts = harr("check", PLANT).out, json.loads(harr("check", PLANT, "--json").out)
    assert "step" not in text and "cell" not in text
    assert "4 of radius 0.7 m, 1 m/s, 0.5 m/s², 0.8 rad/s, can reverse" in text
    assert "dock on 'south_door' at [19, 3] m" in text
    trucks, carts = facts["fleets"].values()
    assert trucks["robots"]["trucks_1"] == facts["lanes"]["nodes"]["truck_park_1"]
    assert (trucks["vehicles"]["trucks_1"]["radius"], trucks["load_time"]) == (0.7, 10)
    assert trucks["lane_metres"] + carts["lane_metres"] == pytest.approx(facts["lane_metres"], 1e-4)
    assert facts["stations"][0]["dock"] == [19, 3]
    assert f"random, {facts['rate_per_hour']:g} an hour" in text


def test_a_grid_with_vehicles_adds_to_the_released_keys(tmp_path):
    before = json.loads(harr("check", write_site(tmp_path), "--json").out)
    edits = ("  west:\n", "  west:\n    vehicle: {speed: 1}\n"), ("rate: 0.05", "rate: 90/h")
    after = json.loads(harr("check", write_site(tmp_path, *edits), "--json").out)
    assert after.keys() - before.keys() == {"rate_per_hour"}
    assert after["fleets"]["west"].items() > before["fleets"]["west"].items()
    assert (after["rate_per_hour"], after["stations"]) == (90, before["stations"])


def test_a_trace_gives_the_run_s_own_figures(run):
    trace, figures = run
    checked = json.loads(harr("check", PLANT, trace, "--warmup", "1min", "--json").out)
    assert figures["tasks_per_hour"] > 0
    assert all(checked[key] == figures[key] for key in figures if not key.startswith("planning"))
    assert "needs a unit" in harr("check", PLANT, trace, "--warmup", 60, status=2).err


def test_a_recorded_run_is_not_held_to_the_vehicles_limits(tmp_path, run):
    slower = edited(tmp_path, "speed: 1.2", "speed: 0.9")
    assert "over its speed of 0.9" in harr("check", slower, run[0], status=1).err
    assert "every rule holds" in harr("check", slower, run[0], "--recorded").out


def test_recorded_needs_a_trace_in_seconds(tmp_path):
    harr("sim", "small.yaml", "--steps", 2, "--trace", trace := tmp_path / "run.jsonl")
    assert "is in steps" in harr("check", "small.yaml", trace, "--recorded", status=2).err
    assert "name one" in harr("check", "small.yaml", "--recorded", status=2).err


def test_the_plot_names_nodes_and_speed_limits(tmp_path):
    harr("check", edited(tmp_path, "rack_a", "$a_$ <b>"), "--plot", plot := tmp_path / "site.svg")
    drawn = plot.read_text("utf-8")
    shown = "one-way", "0.5 m/s", "hall_ne", "middle", "&lt;b&gt;", "robot, to scale"
    assert [text for text in shown if text not in drawn] == []
    assert "at fault" not in drawn


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[south_1, rack_a]", "{from: south_1, to: rack_a, one_way: true}"),
        ("dock: south_door", "dock: [60, 3]"),
    ],
    ids=["trap", "off the lanes"],
)
def test_a_refused_plant_is_drawn_with_its_fault(tmp_path, old, new):
    harr("check", edited(tmp_path, old, new), "--plot", plot := tmp_path / "site.png", status=2)
    with Image.open(plot) as image:
        red, green, blue = np.asarray(image.convert("RGB")).T
    # The legend's own red is paler.
    assert ((red > 200) & (green < 40) & (blue < 60)).sum() > 300
