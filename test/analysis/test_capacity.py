"""`harr capacity` and the overload warning."""

import csv
import json
from dataclasses import replace
from random import Random

import pytest
from helpers import SITES
from helpers.command_line import harr
from helpers.random_sites import random_site
from helpers.tiny_site import write_site

from harr_ros.analysis import demand
from harr_ros.analysis.capacity import FlowModel, find_limit
from harr_ros.analysis.overload import overload_warning, plain_rate
from harr_ros.loading.formats.yaml_file import read_document
from harr_ros.loading.scenario import build_scenario, load_scenario
from harr_ros.model.scenario import Task
from harr_ros.simulation.simulation import simulate

LIMITS = list(csv.reader((SITES / "limits.tsv").read_text().splitlines()[1:], delimiter="\t"))


def bottlenecks(limit):
    return [(resource.kind, resource.name) for resource in limit.resources if resource.bottleneck]


@pytest.mark.parametrize(("name", "rate", "service_time"), LIMITS)
def test_benchmark_limits(name, rate, service_time):
    limit = find_limit(load_scenario(SITES / name))
    assert limit.max_rate == pytest.approx(float(rate), rel=1e-3)
    assert limit.min_service_time == pytest.approx(float(service_time), rel=1e-3)
    assert not limit.approximate


def test_the_smaller_fleet_is_the_bottleneck(tmp_path):
    # Source, dock and destination are 5 steps apart: a round trip with handling takes 14.
    site = write_site(tmp_path, ("robots: 2", "robots: 1"))
    facts = json.loads(harr("capacity", site, "--json").out)
    assert facts["max_rate"] == pytest.approx(1 / 14)
    assert facts["min_service_time"] == 19
    assert facts["one_more_robot"] == pytest.approx({"west": 1 / 14, "east": 0})
    assert [each["utilisation"] for each in facts["resources"][:2]] == pytest.approx([1, 0.5])
    assert "Bottleneck            fleet west\n" in harr("capacity", site).out


def test_a_dock_is_the_bottleneck_of_large_fleets(tmp_path):
    edits = [("2\n    parking: [[0, 0]", "3\n    parking: [[2, 0], [0, 0]")]
    edits += [("2\n    parking: [[10, 0]", "3\n    parking: [[8, 0], [10, 0]")]
    model = FlowModel(load_scenario(write_site(tmp_path, *edits)))
    assert model.limit.max_rate == pytest.approx(1 / 6)
    assert bottlenecks(model.limit) == [("dock", "h1")]
    assert model.one_more_robot() == {"west": 0, "east": 0}


def test_return_loads_fill_the_empty_trips(tmp_path):
    site = load_scenario(write_site(tmp_path, ("robots: 2", "robots: 1")))
    both_ways = Task("out", 0, (1, 2), (9, 2)), Task("back", 0, (9, 2), (1, 2))
    assert find_limit(replace(site, tasks=both_ways)).max_rate == pytest.approx(1 / 9)


def test_one_source_serves_one_robot_at_a_time():
    fleet = {"robots": 6, "sources": ["press"], "destinations": [[3, 2], [2, 3]]}
    spec = {"grid": "...... " * 6, "places": {"press": [2, 2]}, "fleets": {"a": fleet}}
    limit = find_limit(build_scenario(spec, name="s", folder=SITES))
    assert (limit.max_rate, limit.min_service_time) == pytest.approx((1 / 3, 5))
    assert bottlenecks(limit) == [("cell", "press")]


def test_a_network_carries_the_sum_of_its_routes():
    # Four halls in a ring. The slow ones each pass a payload in 2 * 4 + 4 steps.
    fleets = {
        "a": {"robots": 2, "parking": [[0, 0], [1, 0]], "sources": [[2, 2]]},
        "b": {"robots": 1, "parking": [[6, 0]]},
        "c": {"robots": 1, "parking": [[0, 6]]},
        "d": {"robots": 2, "parking": [[6, 6], [5, 6]], "destinations": [[4, 4]]},
    }
    docks = {"ab": [3, 1], "ac": [1, 3], "bd": [5, 3], "cd": [3, 5]}
    hall = "...@... ....... ...@... "
    spec = {"grid": hall + "@.@@@.@ " + hall, "fleets": fleets}
    spec["stations"] = {name: {"dock": dock} for name, dock in docks.items()}
    limit = find_limit(build_scenario(spec, name="s", folder=SITES))
    assert limit.max_rate == pytest.approx(2 / 12)
    assert bottlenecks(limit) == [("fleet", "b"), ("fleet", "c")]


def test_one_more_robot_is_the_limit_of_the_larger_fleet():
    spec = read_document(SITES / "chain3-0.yaml").value
    model = FlowModel(build_scenario(spec, name="s", folder=SITES))
    spec["fleets"]["zone2"]["robots"] += 1
    gain = find_limit(build_scenario(spec, name="s", folder=SITES)).max_rate - model.limit.max_rate
    assert model.one_more_robot()["zone2"] == pytest.approx(gain)
    assert gain > 0


@pytest.mark.parametrize("seed", range(6))
def test_the_limit_lies_between_the_quick_bound_and_any_run(seed):
    site = replace(random_site(seed, fleets=1 + seed % 3, two_way=True), tasks=())
    limit = find_limit(site)
    assert plain_rate(site, demand.task_mix(site)) <= limit.max_rate * (1 + 1e-6)
    run = simulate(replace(site, rate=limit.max_rate), 400)
    # The margin is for the chance of a short run drawing easier tasks.
    assert 0 < run.throughput <= limit.max_rate * 1.15


def test_merging_cells_changes_the_limit_little(monkeypatch):
    draw = Random(0).randint
    tasks = tuple(
        Task(str(n), 0, (draw(1, 18), draw(1, 18)), (draw(22, 38), draw(1, 18))) for n in range(300)
    )
    site = replace(load_scenario(SITES / "empty-0.yaml"), tasks=tasks)
    exact = find_limit(site)
    monkeypatch.setattr(demand, "_MAX_EXACT_SIZE", 1100)
    monkeypatch.setattr(demand, "_COARSE_SIZE", 1100)
    merged = find_limit(site)
    assert (exact.approximate, merged.approximate) == (False, True)
    assert merged.max_rate == pytest.approx(exact.max_rate, rel=0.03)
    assert merged.min_service_time == exact.min_service_time


def test_a_site_without_tasks_is_refused(tmp_path):
    site = write_site(tmp_path, ("    destinations: [gate]\n", ""), ("tasks: {rate: 0.05}", ""))
    assert "depends on its tasks" in harr("capacity", site, status=2).err


def test_only_a_rate_above_the_limit_is_warned_of():
    path = SITES / "empty-0.yaml"
    assert overload_warning(load_scenario(path, rate=0.3353)) == ""
    run = harr("sim", path, "--rate", 0.34, "--steps", 1, "--json")
    assert "exceeds this site's limit of 0.3353" in run.err
    assert json.loads(run.out)["steps"] == 1
