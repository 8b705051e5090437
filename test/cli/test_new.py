"""`harr new` and the site generator."""

import json

import pytest
from helpers import SITES
from helpers.command_line import harr

from harr_ros.loading.scenario import load_scenario
from harr_ros.resources import config_file

PLANT = config_file("lane_plant.yaml")


@pytest.mark.parametrize("layout", ["empty", "warehouse"])
def test_default_layouts_are_the_benchmark_sites(tmp_path, layout):
    harr("new", tmp_path, "--layout", layout)
    new, known = load_scenario(tmp_path / "site.yaml"), load_scenario(SITES / f"{layout}-0.yaml")
    assert (new.grid.free == known.grid.free).all()
    assert new.stations == known.stations
    assert all(new.fleets[name].parking == fleet.parking for name, fleet in known.fleets.items())


@pytest.mark.parametrize(
    ("layout", "width", "height", "docks", "robots"),
    [("empty", 9, 4, 2, 1), ("warehouse", 12, 9, 1, 3), ("warehouse", 41, 17, 8, 45)],
)
def test_any_size_runs(tmp_path, layout, width, height, docks, robots):
    path = tmp_path / "new folder" / "Halle #2: Süd.yaml"
    sizes = "--width", width, "--height", height, "--docks", docks
    harr("new", path, "--layout", layout, *sizes, "--robots", f"{robots},{robots + 1}")
    site = load_scenario(path)
    assert (site.grid.width, site.grid.height, len(site.stations)) == (width, height, docks)
    assert [len(fleet.robots) for fleet in site.fleets.values()] == [robots, robots + 1]
    assert json.loads(harr("sim", path, "--steps", 120, "--json").out)["completed"] > 0


def test_the_commented_examples_are_valid(tmp_path):
    harr("new", path := tmp_path / "site.yaml")
    text = path.read_text().replace("#   ", "  ").replace("# pla", "pla")
    path.write_text(text)
    site = load_scenario(path)
    assert (site.planner.policy, dict(site.places)) == ("harr", {"press": (1, 1)})


def test_nothing_is_overwritten_unasked(tmp_path):
    (tmp_path / "site.map").write_text("mine")
    assert "--force" in harr("new", tmp_path / "site", status=2).err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    harr("new", tmp_path / "site", "--force")
    assert load_scenario(tmp_path / "site.yaml").grid.width == 34


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--docks", 14, "1 to 13 docks"),
        ("--robots", 400, "fewer robots"),
        ("--robots", 0, "at least one robot"),
        ("--width", 3, "9 or more"),
        ("--width", 10**9, "over the limit"),
        ("--capacity", 0, "from 1"),
        ("--rate", "nan", "a number from 0"),
    ],
)
def test_impossible_sites_write_nothing(tmp_path, option, value, words):
    assert words in harr("new", tmp_path, option, value, status=2).err
    assert not list(tmp_path.iterdir())


def test_a_copy_of_the_lane_plant_keeps_its_comments_and_runs(tmp_path):
    changes = "--robots", "2,4", "--capacity", 1, "--rate", "200/h"
    harr("new", path := tmp_path / "plant.yaml", "--from", "lane_plant.yaml", *changes)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text("utf-8").count("#") == PLANT.read_text("utf-8").count("#")
    site = load_scenario(path)
    assert [len(fleet.robots) for fleet in site.fleets.values()] == [2, 4]
    assert {station.capacity for station in site.stations.values()} == {1}
    assert site.rate == 200 / 3600
    assert json.loads(harr("sim", path, "--duration", "3min", "--json").out)["completed"] > 0
    assert "--force" in harr("new", path, "--from", "lane_plant", status=2).err


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--docks", 4, "--docks shapes a generated grid"),
        ("--layout", "warehouse", "--layout shapes a generated grid"),
        ("--rate", 0.1, "needs a unit"),
        ("--robots", 5, "too few parking"),
        ("--robots", "1,2,3", "one each for trucks, carts"),
        ("--from", "two_fleet.yaml", "shipped scenarios lane_plant.yaml"),
    ],
)
def test_what_a_copy_cannot_take_is_refused(tmp_path, option, value, words):
    assert words in harr("new", tmp_path, "--from", PLANT.name, option, value, status=2).err
    assert not list(tmp_path.iterdir())
