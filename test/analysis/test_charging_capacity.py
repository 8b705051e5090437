"""`harr capacity` with batteries: known limits, and runs that may not beat them."""

import csv
import json
import math

import pytest
import yaml
from helpers.battery_yard import write_yard
from helpers.command_line import harr

from harr_ros.analysis import timing
from harr_ros.analysis.overload import overload_warning
from harr_ros.api import find_limit, load_scenario, simulate
from harr_ros.loading.scenario import build_scenario

ROUND_TRIP = 32  # Metres for each task of the yard
WEAK = {"range": 200, "charge_time": "150 s", "start": 0.8}


def capacity(site):
    return json.loads(harr("capacity", site, "--json").out)


def test_one_charger_limits_the_rate_to_the_charge_that_it_gives(tmp_path):
    facts = capacity(site := write_yard(tmp_path, 3, 1, "200/h", **WEAK))
    # One robot always charges, and the other two drain on standby.
    spare = 3600 / 150 - 2 * 3600 / 7200
    assert facts["max_tasks_per_hour"] == pytest.approx(spare * 200 / ROUND_TRIP, rel=1e-4)
    assert [r["kind"] for r in facts["resources"] if r["bottleneck"]] == ["chargers"]
    assert facts["charging_share"] == {"carts": pytest.approx(1 / 3)}
    assert (facts["chargers_needed"], facts["one_more_robot"]) == ({"carts": 2}, {"carts": 0})
    text = harr("capacity", site).out
    assert "Bottleneck            chargers of carts" in text and "carts 2 (has 1), for " in text
    assert "how many more chargers" in overload_warning(load_scenario(site))
    enough = capacity(write_yard(tmp_path, 3, 2, **WEAK))
    rate = facts["max_tasks_per_hour_with_chargers_needed"]
    assert enough["max_tasks_per_hour"] == pytest.approx(rate) and rate > 1.2 * spare * 200 / 32
    assert [r["kind"] for r in enough["resources"] if r["bottleneck"]] == ["fleet"]


def test_a_robot_works_for_the_time_that_it_does_not_charge(tmp_path):
    endless = capacity(write_yard(tmp_path, 1, range=10**7, charge_time="1 s", standby=None))
    facts = capacity(write_yard(tmp_path, 1, standby=None, **WEAK))
    seconds = 1 / endless["max_rate"] + ROUND_TRIP / 200 * 150
    assert facts["max_rate"] == pytest.approx(1 / seconds, rel=1e-4)


@pytest.mark.parametrize("chargers", [1, 2])
def test_a_saturated_run_stays_below_the_limit_and_near_it(tmp_path, chargers):
    scenario = load_scenario(write_yard(tmp_path, 3, chargers, "400/h", **WEAK))
    limit, run = find_limit(scenario), simulate(scenario, 1500, warmup=300)
    assert 0.6 * limit.max_rate < run.throughput < limit.max_rate and not run.ran_flat


def test_metres_are_those_of_the_shortest_way_even_if_it_is_slow_or_round(tmp_path):
    site = yaml.safe_load(write_yard(tmp_path).read_text())
    site["lanes"]["edges"].append(
        {"from": "d", "to": "c", "one_way": True, "speed": 0.01, "via": [[3, 4]]}
    )
    scenario = build_scenario(site, name="yard", folder=tmp_path)
    times, cells = timing.Timing(scenario, ()), scenario.floor.cells
    metres = times.metres(times.kinds["carts"][0], cells["rack"], cells["line"], back=True)
    assert metres == pytest.approx(4 + 2 * math.hypot(3, 2), abs=0.01)
    fleet = {"robots": 1, "parking": [[0, 2]], "vehicle": {"rounds_corners": True}}
    grid = build_scenario(
        {"grid": "... .@. .@.", "fleets": {"f": fleet}}, name="g", folder=tmp_path
    )
    times = timing.Timing(grid, ())
    assert times.metres(times.kinds["f"][0], (0, 0), (2, 2)) == pytest.approx(3 + math.pi / 4)


def test_mixed_batteries_that_are_merged_only_raise_the_limit(tmp_path, monkeypatch):
    site = yaml.safe_load(write_yard(tmp_path, chargers=1, **WEAK).read_text())
    fleet = site["fleets"]["carts"]
    usual = fleet["vehicle"].pop("battery")
    vehicles = {"battery": usual}, {"battery": usual | {"standby": None}}, {}
    fleet["robots"] = [
        {"name": start, "start": start, "vehicle": vehicle}
        for start, vehicle in zip("pqr", vehicles, strict=True)
    ]
    scenario = build_scenario(site, name="yard", folder=tmp_path)
    exact = find_limit(scenario).max_rate
    monkeypatch.setattr(timing, "MAX_KINDS", 2)
    assert 0 < exact < find_limit(scenario).max_rate


def test_chargers_that_cannot_cover_standby_are_refused(tmp_path):
    site = write_yard(tmp_path, 3, 1, charge_time="70 min", range=10_000)
    words = "keep 1.11 chargers busy by their standby drain alone, and it has 1"
    assert words in harr("capacity", site, status=2).err
    assert words in harr("sim", site, "--duration", "1s", "--rate", 0).err
    assert words in harr("sweep", site, "--out", tmp_path / "results", status=2).err


def test_a_sweep_has_the_lowest_charge_and_counts_running_flat_as_a_broken_rule(tmp_path):
    def sweep(start):
        site, out = write_yard(tmp_path, 1, start=start), tmp_path / "results"
        harr("sweep", site, "--seeds", 1, "--duration", "20s", "--jobs", 1, "--out", out)
        return next(csv.DictReader((out / "runs.csv").read_text("utf-8-sig").splitlines()))

    assert 0.4 < float(sweep(0.5)["lowest_charge"]) < 0.5
    assert sweep(0.002)["violation"] == "carts_1 ran flat"
