"""The checker of traces in metres and seconds names each broken rule."""

import json

import pytest
from helpers import SITES

from harr_ros.api import RuleViolation, check_trace, load_scenario, simulate
from harr_ros.loading.scenario import build_scenario

LANES = {
    "nodes": {"p": [0, 2], "q": [4, 2], "a": [0, 0], "b": [4, 0], "c": [2, -3]},
    "edges": [
        ["p", "a"],
        ["q", "b"],
        {"from": "a", "to": "b", "one_way": True, "speed": 0.2},
        ["b", "c"],
        ["c", "a"],
    ],
}
FLEET = {"robots": 2, "parking": ["p", "q"], "load_time": "1 s"}
SITE = build_scenario({"lanes": LANES, "fleets": {"f": FLEET}}, name="site", folder=SITES)
RELEASE = {"kind": "release", "task": "j", "source": [0, 0], "destination": [4, 0]}
LOAD = {"kind": "load", "task": "j", "robot": "f_1"}
UP = 1.571


def check(tmp_path, poses, events=None, *, interval=0.25, site=SITE, other=(4, 2, 0), **header):
    lines = [{"format": "harr-trace", "version": 2} | header]
    for number, pose in enumerate(poses):
        robots = {"f_1": pose} | ({} if number else {"f_2": other})
        lines.append(
            {"time": number * interval, "poses": robots, "events": (events or {}).get(number, [])}
        )
    (path := tmp_path / "run.jsonl").write_text("\n".join(map(json.dumps, lines)))
    return check_trace(site, path)


@pytest.mark.parametrize(
    ("poses", "words"),
    [
        ([(0, 0, UP), (0, 0.05, UP), (0, 0.16, UP), (0, 0.31, UP)], "over its speed of 0.5"),
        ([(0, 0, UP), (0, 0.12, UP)], "speeds up faster"),
        ([(0, 0, 0), (0, 0, 0.5)], "turns faster"),
        ([(0, 0, 0), (0, 0.04, 0)], "the way that it faces"),
        ([(0, 1, UP), (0, 0.96, UP)], "the way that it faces"),
        ([(1, 1, 0)], "off its fleet's lanes"),
        ([(2, 0, 3.14), (1.96, 0, 3.14)], "against a one-way lane"),
        ([(2, 0, 0), (2.04, 0, 0), (2.12, 0, 0)], "over its lane's limit of 0.2"),
        ([(4, 1.36, UP), (4, 1.41, UP)], "f_1 touches f_2"),
    ],
)
def test_each_rule_of_motion(tmp_path, poses, words):
    with pytest.raises(RuleViolation, match=f"run.jsonl:{len(poses) + 1}: at .* s: .*{words}"):
        check(tmp_path, poses)


def test_a_body_must_stay_within_its_cells(tmp_path):
    fleet = {"robots": 2, "parking": [[0, 0], [2, 0]], "vehicle": {}}
    site = build_scenario({"grid": "...\n...", "fleets": {"f": fleet}}, name="s", folder=SITES)
    check(tmp_path, [(0.31, 0.5, 0)], site=site, other=(2.5, 1.5, 0))
    with pytest.raises(RuleViolation, match="outside its fleet's region"):
        check(tmp_path, [(0.29, 0.5, 0)], site=site, other=(2.5, 1.5, 0))


def test_a_load_takes_its_fleets_time_standing_at_the_place(tmp_path):
    assert check(tmp_path, [(0, 0, 0)] * 5, {0: [RELEASE], 4: [LOAD]}).released == 1
    with pytest.raises(RuleViolation, match=r"cuts its load at 'a' .* short"):
        check(tmp_path, [(0, 0, 0), *[(0, 0, 0.2)] * 4], {0: [RELEASE], 4: [LOAD]})
    with pytest.raises(RuleViolation, match="but it is not there"):
        check(tmp_path, [(0, 0.3, 0)] * 5, {0: [RELEASE], 4: [LOAD]})


def test_only_a_recorded_run_may_have_gaps_and_its_own_dynamics(tmp_path):
    poses = [(0, 0, 0), (0, 1.5, 0)]
    assert check(tmp_path, poses, interval=1, recorded=True).steps == 1
    with pytest.raises(RuleViolation, match="times must rise"):
        check(tmp_path, poses, interval=1)


def test_a_simulated_trace_gives_the_figures_of_its_run(tmp_path):
    scenario = load_scenario(SITES / "lanes-0.yaml", rate="150/h")
    run = simulate(
        scenario, 400, warmup=60, trace=tmp_path / "run.jsonl", stalls=["carts_1:0:1min"]
    )
    checked = check_trace(scenario, tmp_path / "run.jsonl", warmup=60)
    assert checked.tasks_per_hour == run.tasks_per_hour > 0
    assert checked.service_seconds == run.service_seconds


def test_a_node_counts_where_another_lane_is_cut_on_top_of_it():
    nodes = {"p": [0, 3], "a": [0, 0], "m": [2, 0], "b": [4, 0]}
    edges = [["p", "a"], ["a", "m"], ["m", "b"], ["b", "a"]]
    fleet = {"robots": 1, "parking": ["p"], "sources": ["b"], "destinations": ["m"]}
    spec = {"lanes": {"nodes": nodes, "edges": edges}, "fleets": {"f": fleet}}
    fleet["vehicle"] = {"radius": 0.9}
    assert simulate(build_scenario(spec, name="s", folder=SITES, rate="200/h"), 120).completed
