"""`harr capacity` in metres and seconds: known limits, and runs that may not beat them."""

import json
import math
from dataclasses import replace
from itertools import cycle, islice

import pytest
from helpers import SITES
from helpers.command_line import harr
from helpers.random_lanes import random_plant

from harr_ros.analysis import demand, timing
from harr_ros.analysis.capacity import FlowModel, find_limit
from harr_ros.analysis.overload import overload_warning, plain_rate
from harr_ros.loading.scenario import build_scenario, load_scenario
from harr_ros.model.scenario import Task
from harr_ros.resources import config_file
from harr_ros.simulation.simulation import simulate

QUICK = {"speed": 1, "acceleration": 1, "turn_rate": math.pi / 2, "reverse": True}


def build(spec):
    return build_scenario(spec, name="site", folder=SITES)


def bottlenecks(limit):
    return [(resource.kind, resource.name) for resource in limit.resources if resource.bottleneck]


def ring(*vehicles):
    """A one-way square of 10 m, with the source and the destination on neighbouring corners."""
    nodes = {"a": [0, 0], "b": [10, 0], "c": [10, 10], "d": [0, 10]}
    edges = [{"from": a, "to": b, "one_way": True} for a, b in ("ab", "bc", "cd", "da")]
    bays = {"p": [12, 10], "q": [-2, 10]}
    robots = [{"name": p, "start": p, "vehicle": v} for p, v in zip(bays, vehicles, strict=False)]
    fleet = {"robots": robots, "parking": list(bays), "vehicle": QUICK}
    fleet |= {"sources": ["a"], "destinations": ["b"], "load_time": "2.5 s"}
    lanes = {"nodes": nodes | bays, "edges": [*edges, ["c", "p"], ["d", "q"]]}
    return build({"lanes": lanes, "fleets": {"f": fleet}})


def two_halls(west=QUICK, east=QUICK, **station):
    """A grid on which six robots share one dock that is slow to work at."""
    fleets = {
        "west": {"parking": [[0, 0], [0, 4], [2, 0]], "sources": [[1, 1], [1, 3]]},
        "east": {"parking": [[8, 0], [8, 4], [6, 0]], "destinations": [[7, 1], [7, 3]]},
    }
    fleets["west"] |= {"robots": 3, "vehicle": west}
    fleets["east"] |= {"robots": 3, "vehicle": east}
    grid = "....@.... " * 2 + "......... " + "....@.... " * 2
    stations = {"h": {"dock": [4, 2], "load_time": "7 s", "unload_time": "3 s"} | station}
    times = {"load_time": "1 s", "unload_time": "1 s"}
    return build({"grid": grid, "fleets": fleets, "stations": stations} | times)


def dead_end():
    """Three robots that all load at the end of one lane of 8 m."""
    nodes = {"press": [0, 8], "j": [0, 0], "w": [-3, 0], "e": [3, 0]}
    nodes |= {"p": [-3, -2], "q": [0, -2], "r": [3, -2], "x": [-5, 0], "y": [5, 0]}
    edges = [["press", "j"], *map(list, ("jw", "je", "wp", "jq", "er", "wx", "ey"))]
    fleet = {"robots": 3, "parking": list("pqr"), "vehicle": QUICK | {"reverse": False}}
    fleet |= {"sources": ["press"], "destinations": list("xy")}
    return build({"lanes": {"nodes": nodes, "edges": edges}, "fleets": {"f": fleet}})


@pytest.mark.parametrize(("number", "per_hour"), [(0, 163), (1, 155), (2, 142)])
def test_benchmark_limits(number, per_hour):
    facts = json.loads(harr("capacity", SITES / f"lanes-{number}.yaml", "--json").out)
    assert facts["max_tasks_per_hour"] == pytest.approx(per_hour, rel=0.01)
    assert facts["max_rate"] * 3600 == pytest.approx(facts["max_tasks_per_hour"])
    gain = facts["one_more_robot_per_hour"]["trucks"]
    assert 0 < gain == pytest.approx(facts["one_more_robot"]["trucks"] * 3600)


def test_the_way_back_follows_one_way_lanes():
    # A side takes 11 s from rest to rest, and each of the two corners on the way back 1 s more.
    limit = find_limit(ring({}))
    assert limit.min_service_time == pytest.approx(2.5 + 11 + 4)
    assert 1 / limit.max_rate == pytest.approx(17.5 + 35)


def test_each_kind_of_robot_counts_with_its_own_times(monkeypatch):
    quick, slow = (find_limit(ring(each)) for each in ({}, {"speed": 0.5}))
    model = FlowModel(ring({}, {"speed": 0.5}))
    assert slow.max_rate < 0.7 * quick.max_rate
    assert model.limit.max_rate == pytest.approx(quick.max_rate + slow.max_rate)
    assert model.limit.min_service_time == quick.min_service_time
    assert model.one_more_robot()["f"] == pytest.approx(quick.max_rate)
    assert bottlenecks(model.limit) == [("fleet", "f")]
    monkeypatch.setattr(timing, "MAX_KINDS", 1)
    assert find_limit(ring({}, {"speed": 0.5})).max_rate == pytest.approx(2 * quick.max_rate)


def test_a_dock_is_held_while_robots_enter_turn_and_leave():
    straight = QUICK | {"rounds_corners": False}
    limit = find_limit(two_halls(straight, straight))
    assert bottlenecks(limit) == [("dock", "h")]
    # 1.75 s to roll in, and 1.3 s until a body of 0.3 m is out of the cell.
    assert 1 / limit.max_rate == pytest.approx(7 + 3 + 2 * (1.75 + 1.3))
    turning = find_limit(two_halls(straight, straight | {"reverse": False}))
    assert 1 / turning.max_rate == pytest.approx(1 / limit.max_rate + 2)


def test_a_dead_end_serves_one_robot_at_a_time():
    limit = find_limit(dead_end())
    assert bottlenecks(limit) == [("cell", "press")]
    assert 1 / limit.max_rate == pytest.approx(8.5 + 4 + 2 + 8.5)


def share_of_limit(site, count):
    """Release tasks all at once. Return the least time for them, over the time that they take."""
    pairs = islice(cycle(demand.task_mix(site)), count)
    site = replace(site, tasks=tuple(Task(str(n), 0, *pair) for n, pair in enumerate(pairs)))
    limit = find_limit(site)
    assert plain_rate(site, demand.task_mix(site)) <= limit.max_rate * (1 + 1e-6)
    run = simulate(site, 9000, keep_going=lambda s: s.simulator.state.tally.completed < count)
    assert run.completed == count
    # The limit counts a trip after each robot's last task too, which a run does not make.
    last_trip = max(fleet.roadmap.diameter() for fleet in site.fleets.values())
    return count / limit.max_rate / (run.steps + last_trip)


@pytest.mark.parametrize(
    "make",
    [
        lambda: ring({"speed": 2}, {"speed": 1.5, "turn_rate": 3, "acceleration": 0.5}),
        lambda: two_halls(QUICK | {"speed": 2}, {"turn_rate": 3}, capacity=2),
        dead_end,
    ],
    ids=["fleet", "dock", "place"],
)
def test_a_saturated_run_comes_near_the_limit_and_never_beats_it(make):
    assert 0.6 < share_of_limit(make(), 16) <= 1


@pytest.mark.parametrize("seed", range(3))
def test_no_run_on_a_random_plant_beats_the_limit(seed):
    assert share_of_limit(random_plant(seed, tasks=3)[0], 9) <= 1


def test_the_words_are_tasks_an_hour_and_places():
    text = harr("capacity", "lane_plant.yaml").out
    assert "step" not in text
    assert all(words in text for words in ("tasks an hour", " s on average", "place rack_"))
    path = config_file("lane_plant.yaml")
    per_hour = find_limit(site := load_scenario(path)).max_tasks_per_hour
    assert 0.5 < site.rate * 3600 / per_hour < 0.7
    assert overload_warning(load_scenario(path, rate=f"{per_hour - 1}/h")) == ""
    warning = overload_warning(load_scenario(path, rate="300/h"))
    assert f"a rate of 300 exceeds this site's limit of {per_hour:.4g} tasks an hour" in warning


def test_a_site_in_steps_has_no_figures_by_the_hour():
    assert "hour" not in harr("capacity", "small.yaml", "--json").out
