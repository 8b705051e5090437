"""Scenarios on layouts from other tools: what they take from the file, and what they leave out."""

import json
import math
from pathlib import Path

import pytest
from helpers.rmf_files import YARD, YARD_LANES, nav_graph, save

from harr_ros.errors import InputError
from harr_ros.loading.draft import Draft
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.lane_list import read_lanes
from harr_ros.loading.formats.layouts.conversion import to_lanes
from harr_ros.loading.formats.layouts.imported import ImportedLayout
from harr_ros.loading.scenario import build_scenario, load_scenario
from harr_ros.model.lanes import Lane
from harr_ros.simulation.simulation import simulate

TASKS = {"sources": ["a"], "destinations": ["c"]}


def site(folder, document, **fleet):
    save(folder / "yard.yaml", document)
    spec = {"map": "yard.yaml", "fleets": {"carts": {"robots": 1} | fleet}}
    return load_scenario(
        save(folder / "site.yaml", spec), rate="120/h" if TASKS.items() <= fleet.items() else None
    )


def parking(scenario):
    return {scenario.floor.names[cell] for cell in scenario.fleets["carts"].parking}


@pytest.mark.parametrize("name", ["yard.yaml", "yard.map", "yard", "yard.json"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_content_tells_the_format(tmp_path, name, encoding):
    path = save(tmp_path / name, nav_graph())
    path.write_text(json.dumps(nav_graph()) if "json" in name else path.read_text(), encoding)
    spec = {"map": {"file": name, "level": "L1"}, "fleets": {"carts": {"robots": 1}}}
    assert build_scenario(spec, folder=tmp_path).floor.nodes == YARD


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"map": "site.yaml"}, "site.yaml: this is a scenario"),
        ({"map": "other.yaml"}, "other.yaml: has no 'layouts', 'levels', 'features' or 'image'"),
        ({"map": {"file": "yard.yaml", "levle": 1}}, "map.levle: .* did you mean 'level'"),
        ({"map": {"level": "L1"}}, "map.file: missing"),
        ({"map": {"file": "yard.yaml", "level": "L9"}}, "map.level: .* use one of: 'L1'"),
        ({"map": {"file": "yard.yaml", "vehicle_type": "x"}}, "has no vehicle types"),
        ({"map": {"file": "yard.yaml", "background": "none.yaml"}}, "map.background: no file"),
        ({"map": {"file": "hall.map", "level": 1}}, "map.level: .* is a grid"),
        ({"map": "yard.yaml", "cell_size": 1}, "cell_size: .* without cells"),
    ],
)
def test_a_wrong_map_is_refused(tmp_path, keys, words):
    save(tmp_path / "yard.yaml", nav_graph())
    save(tmp_path / "other.yaml", {"planner": 1})
    (tmp_path / "hall.map").write_text("....\n....\n")
    with pytest.raises(InputError, match=words):
        load_scenario(save(tmp_path / "site.yaml", keys | {"fleets": {"carts": {"robots": 1}}}))


def test_robots_stay_out_of_traps_and_the_header_keeps_the_whole_file(tmp_path, caplog):
    nodes = YARD | {"trap": (4, 4), "island": (30, 0), "shore": (34, 0), "alone": (40, 0)}
    scenario = site(tmp_path, nav_graph(nodes, f"{YARD_LANES} b>trap island-shore"), **TASKS)
    assert "the nodes trap, island, shore, alone" in caplog.text
    assert scenario.floor.cells["trap"] not in scenario.fleets["carts"].roadmap
    assert simulate(scenario, 200, trace=tmp_path / "run.jsonl").completed
    lanes = json.loads((tmp_path / "run.jsonl").read_text().split("\n")[0])["site"]["lanes"]
    assert lanes["nodes"] == {name: list(at) for name, at in nodes.items()}
    assert {"from": "b", "to": "trap", "one_way": True} in lanes["edges"]


def test_a_place_in_a_trap_is_refused_with_a_fix_that_needs_no_edit(tmp_path):
    document = nav_graph(YARD | {"trap": (4, 4)}, f"{YARD_LANES} b>trap")
    with pytest.raises(InputError, match=r"'trap'.* and back: .* choose another node, or in yard"):
        site(tmp_path, document, parking=["bay1"], sources=["a", "trap"])


def test_the_largest_part_is_not_taken_if_it_is_all_one_way(tmp_path):
    chain = {f"n{k}": (k, 9) for k in range(12)}
    lanes = " ".join(f"n{k}>n{k + 1}" for k in range(11))
    assert parking(site(tmp_path, nav_graph(YARD | chain, f"{YARD_LANES} {lanes}"))) < YARD.keys()


@pytest.mark.parametrize("bay", ["bay1", "bay2", "bay3"])
def test_the_files_parking_is_used_unless_it_closes_the_way(tmp_path, bay):
    marks = {bay: {"is_parking_spot": True, "is_charger": True}, "a": {"is_parking_spot": True}}
    scenario = site(tmp_path, nav_graph(marks=marks))
    assert parking(scenario) == {bay}
    assert scenario.floor.file.chargers == (bay,)


def test_stations_become_parking_only_for_lack_of_room_and_with_a_warning(tmp_path, caplog):
    scenario = site(tmp_path, nav_graph(), robots=2, sources=["bay1"], destinations=["d"])
    assert parking(scenario) == {"bay2", "bay3"}
    assert "park on or before the stations bay2, bay3" in caplog.text


def test_coincident_nodes_are_a_junction_only_if_a_lane_joins_them(tmp_path):
    nodes = YARD | {"b2": YARD["b"], "over": YARD["c"], "far": (14, -12)}
    floor = site(tmp_path, nav_graph(nodes, f"{YARD_LANES} b-b2 over-far a>a")).floor
    assert floor.cells["b"] == floor.cells["b2"]
    assert floor.cells["c"] != floor.cells["over"]
    assert math.dist(floor.nodes["over"], YARD["c"]) < 0.0015
    assert read_lanes(Field(floor.as_document(), "header")).nodes == floor.nodes


def test_repeats_keep_the_lowest_limit_for_each_direction():
    lanes = [Lane("a", "b", speed=0.8), Lane("a", "b", True, 0.3), Lane("b", "a", True)]
    floor = to_lanes(ImportedLayout(dict(YARD), lanes), Path("yard"), None)
    assert set(floor.lanes) == {Lane("a", "b", True, 0.3), Lane("b", "a", True, 0.8)}


def test_a_share_is_of_the_slowest_vehicles_speed(tmp_path):
    lanes = [Lane(*lane.split("-")) for lane in YARD_LANES.split()]
    layout = ImportedLayout(dict(YARD), lanes, speed_shares={("a", "b"): 0.25})
    floor = to_lanes(layout, Path("yard"), None)
    for speed in (0.8, 1.2):
        robots = [
            {"name": "p", "start": "bay1", "vehicle": {"speed": speed}},
            {"name": "q", "start": "bay2"},
        ]
        spec = {"fleets": {"carts": {"robots": robots, "vehicle": {"speed": 2}}}}
        floor = build_scenario(spec, folder=tmp_path, draft=Draft(floor.uncut)).floor
        limits = {(e.start, e.end): e.speed for e in floor.lanes if e.speed < math.inf}
        assert limits == {("a", "b"): speed / 4}


def test_two_fleets_meet_at_a_dock_on_an_imported_layout(tmp_path):
    nodes = YARD | {"e": (14, 0), "out": (17, 0), "bay4": (14, 3), "trap": (14, -3)}
    save(tmp_path / "yard.yaml", nav_graph(nodes, f"{YARD_LANES} bay2-e e-out e-bay4 e>trap"))
    fleets = {
        "west": {"robots": 1, "sources": ["d"], "vehicle": {"speed": 1.5}},
        "east": {"robots": 1, "destinations": ["out"], "parking": ["bay4"]},
    }
    spec = {"map": "yard.yaml", "fleets": fleets, "stations": {"h1": {"dock": "bay2"}}}
    assert simulate(build_scenario(spec, folder=tmp_path, rate="200/h"), 200).completed
