"""Groups of lanes that admit one vehicle."""

import json
from itertools import pairwise

import pytest
from helpers.edited_lanes import edges, nodes, without, write_lanes
from helpers.rmf_files import YARD, YARD_LANES, nav_graph, save

from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.lane_list import read_lanes
from harr_ros.loading.scenario import build_scenario, load_scenario
from harr_ros.model.fingerprint import fingerprint
from harr_ros.model.polyline import project
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.simulation import simulate


def grouped(members):
    return "fleets:", f"  groups: {{hall: {members}}}\nfleets:"


def most_inside(scenario, folder, ways, **options):
    """Return the most robots that are ever on the ways at once, the ways' ends excepted."""
    assert simulate(scenario, 200, trace=folder / "run.jsonl", **options).completed > 2
    lines = [[scenario.floor.nodes[name] for name in way.split()] for way in ways]

    def is_inside(point):
        return any(
            min(project(point, a, b)[1] for a, b in pairwise(line)) < 0.002
            and all(abs(complex(*point) - complex(*end)) > 0.01 for end in (line[0], line[-1]))
            for line in lines
        )

    inside, most = {}, 0
    for line in (folder / "run.jsonl").read_text().splitlines()[1:]:
        inside |= {robot: is_inside(pose[:2]) for robot, pose in json.loads(line)["poses"].items()}
        most = max(most, sum(inside.values()))
    return most


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("ways", [("a b", "c d"), ("b a d",)])
def test_two_robots_are_never_in_one_group(tmp_path, ways, seed):
    lanes = {f"{a}-{b}" for way in ways for a, b in pairwise(way.split())}
    lanes |= {lane[::-1] for lane in lanes}
    most = {}
    for mutex in ("hall", ""):
        document = nav_graph(
            YARD | {"bay1": (3, 3)},
            YARD_LANES.replace("a-bay1", "b-bay1"),
            {lane: {"mutex": mutex} for lane in lanes},
        )
        save(tmp_path / "yard.yaml", document)
        fleet = {"robots": 3, "parking": ["bay1", "bay2", "bay3"], "vehicle": {"speed": 1}}
        fleet |= {"sources": ["a", "c"], "destinations": ["b", "d"]}
        spec = {"map": "yard.yaml", "fleets": {"carts": fleet}}
        scenario = build_scenario(spec, folder=tmp_path, rate="300/h", seed=seed)
        most[mutex] = most_inside(
            scenario, tmp_path, ways, disturbances=Disturbances(delay=seed / 10)
        )
    assert most["hall"] == 1 < most[""]


def test_a_group_holds_on_lanes_that_are_joined_before_a_dock(tmp_path):
    edits = without("w3-d1"), nodes(before=(8, 2)), edges("w2>before", "before>d1", "d1>w3")
    path = write_lanes(tmp_path, *edits, grouped("[[before, d1], [w4, w1]]"))
    scenario = load_scenario(path, rate="300/h")
    assert most_inside(scenario, tmp_path, ["before d1", "w4 w1"]) == 1
    assert read_lanes(Field(scenario.floor.as_document(), "header")).groups["hall"]


def test_groups_are_in_the_fingerprint(tmp_path):
    variants = (), [grouped("[w1, w3]")], [grouped("[w2, w4]")]
    assert len({fingerprint(load_scenario(write_lanes(tmp_path, *v))) for v in variants}) == 3


def test_a_dock_alone_may_be_a_group_of_two_fleets(tmp_path):
    assert load_scenario(write_lanes(tmp_path, grouped("[d1]"))).floor.groups == {"hall": ("d1",)}


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ("[w1, e2]", r"lanes.groups.hall: .* west and east both drive in it"),
        ("[d1, [w1, w2]]", "west and east both drive in it"),
        ("[wp1, w3]", r"stays on 'wp1'.* closes the group 'hall'"),
        ("[wp1, wp2]", "closes the group 'hall'"),
        ("[w9]", "unknown node 'w9'"),
        ("[[w1, w3]]", "no edge joins 'w1' and 'w3'"),
        ("w1", "expected a list of nodes and lanes"),
    ],
)
def test_a_group_that_cannot_be_honoured_is_refused(tmp_path, members, words):
    with pytest.raises(InputError, match=words):
        load_scenario(write_lanes(tmp_path, grouped(members)))
