"""`harr new --map` and `harr check`, on a user's own layout or map."""

import json
from itertools import product
from random import Random

import numpy as np
import pytest
import yaml
from helpers.command_line import harr
from helpers.rmf_files import YARD, YARD_LANES, nav_graph, save
from PIL import Image

from harr_ros.loading.scenario import load_scenario


def new(folder, document, *flags):
    harr("new", folder / "plant.yaml", "--map", save(folder / "yard.yaml", document), *flags)
    return yaml.safe_load((folder / "plant.yaml").read_text())["fleets"]["carts"]


def unnamed(document):
    for vertex in document["levels"]["L1"]["vertices"]:
        del vertex[2]["name"]
    return document


def occupancy_map(path, pixels, **keys):
    Image.fromarray(np.array(pixels, np.uint8)).save(path.with_suffix(".png"))
    spec = {"image": path.with_suffix(".png").name, "resolution": 0.5, "origin": [-4, -8, 0]}
    return save(path, spec | {"free_thresh": 0.19, "occupied_thresh": 0.65} | keys)


def test_the_files_places_and_parking_are_used(tmp_path):
    marks = {
        **{bay: {"is_parking_spot": True} for bay in ("bay1", "bay2")},
        "bay3": {"dropoff_ingestor": "chute"},
        "d": {"pickup_dispenser": "feeder"},
    }
    fleet = new(tmp_path, nav_graph(marks=marks), "--robots", 2, "--rate", "90/h")
    assert sorted(fleet["parking"]) == ["bay1", "bay2"]
    assert "d" in fleet["sources"]
    assert "bay3" in fleet["destinations"]
    scenario = load_scenario(tmp_path / "plant.yaml")
    assert scenario.rate == 90 / 3600
    assert dict(scenario.places)["chute"] == scenario.floor.cells["bay3"]


@pytest.mark.parametrize("seed", range(6))
def test_a_scenario_for_any_layout_runs_and_its_trace_is_valid(tmp_path, seed):
    random, spacing = Random(seed), (0.5, 3, 6)[seed % 3]
    nodes = {f"{x}.{y}0": (spacing * x, spacing * y) for x, y in product(range(4), repeat=2)}
    lanes = [
        f"{x}.{y}0{random.choice('--->')}{x + dx}.{y + dy}0"
        for x, y, (dx, dy) in product(range(4), range(4), ((0, 1), (1, 0)))
        if max(x + dx, y + dy) < 4
    ]
    marks = {lane: {"speed_limit": 0.4, "mutex": "hall"} for lane in random.sample(lanes, 2)}
    marks |= {name: {"is_parking_spot": True} for name in random.sample(list(nodes), 3)}
    document = nav_graph(nodes, " ".join(lanes), marks)
    fleet = new(tmp_path, unnamed(document) if seed % 2 else document, "--rate", "200/h")
    assert fleet["robots"] == len(fleet["parking"]) > 1
    assert (fleet["vehicle"]["radius"] < 0.3) == (spacing < 1)
    files = tmp_path / "plant.yaml", tmp_path / "run.jsonl"
    harr("sim", files[0], "--duration", "3min", "--trace", files[1])
    assert json.loads(harr("check", *files, "--json").out)["completed"] > 0


def test_a_layout_with_no_room_for_tasks_gets_a_scenario_without_any(tmp_path, caplog):
    assert new(tmp_path, nav_graph({"a": (0, 0), "b": (5, 0)}, "a-b"))["sources"] == []
    assert "no two nodes are left for a task" in caplog.text


@pytest.mark.parametrize(
    ("lanes", "flags", "words"),
    [
        (YARD_LANES, ["--robots", 40], "has room to park"),
        (YARD_LANES, ["--robots", "2,3"], "give one number"),
        (YARD_LANES, ["--rate", 60], "--rate"),
        (YARD_LANES, ["--docks", 2], "--docks does not go with --map"),
        (YARD_LANES, ["--level", "L2"], "use one of: 'L1'"),
        ("a>b b>c", [], "form no loop"),
    ],
)
def test_nothing_is_written_for_a_wrong_request(tmp_path, lanes, flags, words):
    layout = save(tmp_path / "yard.yaml", nav_graph(YARD, lanes))
    assert words in harr("new", tmp_path / "plant.yaml", "--map", layout, *flags, status=2).err
    assert not (tmp_path / "plant.yaml").exists()


def test_the_map_is_never_overwritten(tmp_path):
    layout = save(tmp_path / "yard.yaml", nav_graph())
    assert "the map itself" in harr("new", layout, "--map", layout, "--force", status=2).err


def test_a_grid_map_gets_a_scenario_that_runs(tmp_path):
    hall = occupancy_map(tmp_path / "hall.yaml", np.full((24, 32), 254))
    plant = tmp_path / "sites" / "plant.yaml"
    harr("new", plant, "--map", hall, "--cell-size", 1.5, "--rate", 0.1)
    assert load_scenario(plant).floor.cell_size == 1.5
    assert json.loads(harr("sim", plant, "--steps", 150, "--json").out)["completed"] > 0


def test_a_bare_layout_is_described_and_is_no_scenario(tmp_path):
    document = nav_graph(
        YARD | {"trap": (4, 4)}, f"{YARD_LANES} b>trap", {"bay1": {"is_charger": 1}}
    )
    layout = save(tmp_path / "yard.yaml", document)
    text = harr("check", layout).out
    for words in ("a valid layout", "8 nodes, 8 lanes (1 one-way)", "1: bay1", "and back: trap"):
        assert words in text
    assert "harr new plant.yaml --map" in harr("sim", layout, status=2).err


@pytest.mark.parametrize("name", ["hall.yaml", "yard.yaml"])
def test_the_occupancy_map_is_drawn_under_the_lanes(tmp_path, name):
    """It is found by its name beside the layout, or else by --background."""
    layout, plot = save(tmp_path / "yard_graph.yaml", nav_graph()), tmp_path / "site.png"
    pixels = np.full((20, 32), 254)
    pixels[:10] = 0
    background = occupancy_map(tmp_path / name, pixels)
    harr("check", layout, "--plot", plot, *["--background", background] * (name == "hall.yaml"))
    top, bottom = np.array_split(np.asarray(Image.open(plot).convert("L")) < 200, 2)
    assert top.mean() > 0.4 > 0.2 > bottom.mean()


@pytest.mark.parametrize(
    ("pixels", "keys", "cause"),
    [
        ([[254] * 4] * 4, {"negate": 1}, "'negate' makes white a wall"),
        ([[254] * 4] * 4, {"mode": "raw"}, "remove 'mode'"),
        ([[205] * 4] * 4, {}, "darker than 'free_thresh' allows"),
        ([[254, 0] * 2] * 4, {}, "use a smaller cell size"),
    ],
)
def test_a_map_with_no_free_cell_gets_its_likely_cause(tmp_path, caplog, pixels, keys, cause):
    assert "valid" not in harr("check", occupancy_map(tmp_path / "m.yaml", pixels, **keys)).out
    assert cause in caplog.text


def test_rows_with_no_free_cell_get_a_warning(tmp_path, caplog):
    (tmp_path / "hall.map").write_text("@@\nTT\n")
    assert "valid" not in harr("check", tmp_path / "hall.map").out
    assert "write '.' for a free cell" in caplog.text


@pytest.mark.parametrize("name", ["1.10", "1e3", "007"])
def test_a_place_may_look_like_a_number(tmp_path, name):
    (tmp_path / "site.yaml").write_text(
        "grid: |\n  .....\n  .....\n"
        f"places: {{{name}: [1, 1], 1.1: [2, 1], 1000: [3, 1], 7: [4, 1]}}\n"
        f"fleets: {{carts: {{robots: 1, sources: [{name}]}}}}\n"
    )
    facts = json.loads(harr("check", tmp_path / "site.yaml", "--json").out)
    assert facts["fleets"]["carts"]["sources"] == [facts["places"][name]] == [[1, 1]]
