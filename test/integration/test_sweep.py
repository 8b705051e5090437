"""`harr sweep`: its results, its resuming, and its refusals."""

import csv
import json
import os
import shutil
import signal
import statistics
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import pytest
import yaml
from helpers.battery_yard import write_yard
from helpers.command_line import harr
from helpers.tiny_site import write_site
from PIL import Image

from harr_ros.analysis.sweep.experiment import read_experiment
from harr_ros.analysis.sweep.runs import plan_runs
from harr_ros.analysis.sweep.variants import Variants
from harr_ros.resources import config_file


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def sweep(experiment, *words, status=0):
    out = experiment.parent / "out"
    return harr("sweep", experiment, "--jobs", 1, "--out", out, *words, status=status)


def test_the_paper_in_quick_mode(tmp_path):
    harr("sweep", "paper", "--quick", "--out", tmp_path)
    runs, report = rows(tmp_path / "runs.csv"), (tmp_path / "report.md").read_text("utf-8")
    studies = {run["study"] for run in runs}
    assert studies >= {"load", "docks", "buffer", "fleet", "horizon", "max-tasks", "max-docks"}
    for study in studies:
        assert f"]({study}.png)" in report
        with Image.open(tmp_path / f"{study}.png") as image:
            assert len(image.getcolors()) > 10
    assert {run["policy"] for run in runs if run["violation"]} == {"start-res-buf"}
    assert all("station" in run["violation"] for run in runs if run["violation"])
    assert "Broke a rule" in report


def test_results_are_those_of_harr_sim_with_student_intervals(tmp_path):
    site = write_site(tmp_path, name="=1+1.yaml")
    sweep(site, "--seeds", 3, "--steps", 200, "--set", "policy=harr", "--set", "load=0.3")
    runs, (point,) = rows(tmp_path / "out/runs.csv"), rows(tmp_path / "out/summary.csv")
    options = "--policy", "harr", "--rate", 0.05, "--steps", 200, "--warmup", 50, "--seed", 2
    alone = json.loads(harr("sim", site, *options, "--json").out)
    assert float(runs[2]["service_time"]) == pytest.approx(alone["service_time"], rel=1e-5)
    times = [float(run["service_time"]) for run in runs]
    assert float(point["service_time"]) == pytest.approx(statistics.mean(times), rel=1e-4)
    margin = 4.303 * statistics.stdev(times) / 3**0.5
    assert float(point["service_time_ci95"]) == pytest.approx(margin, rel=1e-3)
    assert float(point["max_rate"]) == pytest.approx(2 / 14, rel=1e-5)
    assert point["site"] == "'=1+1"


def test_only_identical_runs_are_reused(tmp_path):
    site = write_site(tmp_path)
    (orders := tmp_path / "orders.csv").write_text("id,release,source,destination\na,0,gate,gate")
    write_site(tmp_path, ("rate: 0.05", "file: orders.csv"), name="orders.yaml")
    (experiment := tmp_path / "e.yaml").write_text(
        "{site: [site.yaml, orders.yaml], seeds: 1, steps: 40, studies: {a: {}, b: {capacity: 1}}}"
    )
    keys = partial(run_keys, experiment)

    first = keys()
    assert len(first) == 2
    assert not first & (keys(steps=41) | keys(policy="harr") | keys(horizon=99))
    site.write_text(site.read_text("utf-8").replace("  ...........", "  ..@........"), "utf-8")
    assert len(first & keys()) == 1
    orders.write_text(orders.read_text().replace("a,0", "a,1"))
    assert not first & keys()


def test_settings_reshape_a_user_s_site():
    point = {"site": config_file("two_fleet.yaml"), "docks": 2, "capacity": 3, "robots": 9}
    site = Variants().build(point | {"load": 0.3, "max_docks": 1}, 0)
    assert [(s.name, s.capacity) for s in site.stations.values()] == [("h1", 3), ("h2", 3)]
    assert not site.grid.is_free((17, 16))
    assert [len(fleet.robots) for fleet in site.fleets.values()] == [4, 5]
    assert (site.rate, site.planner.max_docks) == (0.1, 1)
    site = Variants().build(point | {"robots.upstream": 7}, 0)
    assert [len(fleet.robots) for fleet in site.fleets.values()] == [7, 5]


def test_a_sweep_of_vehicles_speaks_tasks_an_hour_and_seconds(tmp_path):
    harr("new", site := tmp_path / "plant.yaml", "--from", "lane_plant.yaml")
    settings = "--set", "speed.trucks=0.5,1", "--set", "rate=150/h"
    text = sweep(site, "--seeds", 1, "--duration", "4min", *settings).out
    assert "step" not in text
    assert all(words in text for words in ("rate 150/h; 4 min, 1 min of", "0.5 m/s", "an hour"))
    slow, usual = rows(tmp_path / "out/summary.csv")
    options = "--rate", "150/h", "--duration", "4min", "--warmup", "1min"
    alone = json.loads(harr("sim", site, *options, "--json").out)
    assert float(usual["tasks_per_hour"]) == pytest.approx(alone["tasks_per_hour"], rel=1e-5)
    assert float(usual["service_seconds"]) == pytest.approx(alone["service_seconds"], rel=1e-5)
    assert float(slow["max_tasks_per_hour"]) < float(usual["max_tasks_per_hour"])
    assert float(usual["rate_per_hour"]) == 150


def test_settings_reshape_a_plant_on_lanes():
    point = {"site": config_file("lane_plant.yaml"), "docks": 2, "robots.trucks": 2, "rate": 90.0}
    point |= {"speed.carts": 2.0, "speed": 0.7, "reverse": False, "horizon": 400.0}
    site = Variants().build(point | {"load_time.south": 9.0, "load_time": 1.5}, 0)
    assert list(site.stations) == ["south", "middle"]
    assert "north_door" not in site.floor.nodes
    assert [vehicle.speed for vehicle in site.vehicles.values()] == [0.7, 0.7, 2, 2, 2]
    assert not site.vehicles["trucks_1"].reverse
    assert [site.handling_time("load", "trucks", at) for at in ("", "south")] == [1.5, 9]
    assert (site.handling_time("unload", "trucks"), site.planner.horizon) == (10, 400)
    assert site.rate == 90 / 3600


def run_keys(path, **overrides):
    studies = read_experiment(path, {"seeds": 1} | overrides, quick=False)
    return {run.key for study in studies for run in plan_runs(study, Variants())}


def test_other_vehicles_or_lanes_make_other_runs(tmp_path):
    harr("new", site := tmp_path / "plant.yaml", "--from", "lane_plant.yaml")
    same = {"horizon": "400 s"}
    first = run_keys(site, **same)
    assert first == run_keys(site, **same)
    assert first != run_keys(site, **same, turn_rate=1)
    assert first != run_keys(site, **same, **{"load_time.north": "1 s"})
    site.write_text(site.read_text("utf-8").replace("speed: 0.5", "speed: 0.51"), "utf-8")
    assert first != run_keys(site, **same)


def test_an_edited_policy_makes_other_runs(tmp_path, monkeypatch):
    code = "from harr_ros.api import Policy\nclass Idle(Policy):\n    def plan(self): ...\n"
    (module := tmp_path / "swept_policy.py").write_text(code)
    monkeypatch.syspath_prepend(tmp_path)
    site, policy = write_site(tmp_path), "swept_policy:Idle"
    first = run_keys(site, policy=policy)
    assert first == run_keys(site, policy=policy)
    module.write_text(code.replace("...", "return"))
    assert first != run_keys(site, policy=policy)


def test_every_shipped_experiment_can_start():
    for path in config_file("experiments").iterdir():
        for study in read_experiment(path, {"seeds": 1}, quick=False):
            assert len(list(plan_runs(study, Variants()))) == len(study.points()) > 1


def test_ctrl_c_stops_cleanly_and_the_sweep_resumes(tmp_path):
    write_site(tmp_path)
    text = "{site: site.yaml, seeds: 1, steps: 30, studies: {a: {}, b: {rate: 0.01, steps: %d}}}"
    (experiment := tmp_path / "e.yaml").write_text(text % 10**9)
    journal = tmp_path / "out/journal.jsonl"
    command = [sys.executable, "-m", "harr_ros", "sweep", experiment, "--out", journal.parent]
    process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True)
    try:
        deadline = time.monotonic() + 120
        while not (journal.exists() and journal.stat().st_size):
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
        os.killpg(process.pid, signal.SIGINT)
        messages = process.communicate(timeout=120)[1]
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 130
    assert messages.splitlines()[1:] == ["Stopped after 1 of 2 runs; the same command resumes"]
    with journal.open("a") as file:
        file.write('\n{"run": "cut sh')
    experiment.write_text(text % 30)
    resumed = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "2 runs, 1 of them already done" in resumed.stderr
    assert len(rows(tmp_path / "out/runs.csv")) == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("site: empty\nrobot: [4]", "e.yaml:2: robot: unknown key; did you mean 'robots'?"),
        ("seeds: 2", "site: missing"),
        ("site: emty", "one of: empty, warehouse"),
        ("site: empty\nrate: 1\nload: 1", "either 'rate' or 'load'"),
        ("site: empty\npolicy: [harr, best]", "e.yaml:2: policy: unknown value 'best'"),
        ("site: empty\nrobots: []", "robots: missing"),
        ("site: empty\nsteps: 10\nwarmup: 10", "leaves none of the 10 steps"),
        ("site: empty\nseeds: 60000\ndocks: [1, 2]", "120,000 runs, over the limit"),
        ("site: empty\nstudies:\n  ../a: {}", "use only letters"),
        ("site: site.yaml\nrobots: [4, 6]", "robots 6, seed 0: "),
        ("site: site.yaml\nrobots: 1", "leaves west no robot"),
        ("site: site.yaml\nrobots.wets: 1", "did you mean 'west'?"),
        ("site: site.yaml\ndocks: 2", "only 1 station"),
        ("site: site.yaml\nrate: 0", "no tasks"),
        ("site: site.yaml\nspeed: 1", "e.yaml:2: speed: the site has no vehicles"),
        ("site: site.yaml\nduration: 1 h", "give 'steps' instead"),
        ("site: site.yaml\nrate: 60/h", "has a unit, but"),
        ("site: [site.yaml, plant.yaml]", "give each sort its own study"),
        ("site: plant.yaml\nrate: [60/h, 90]", "e.yaml:2: rate: on a site with vehicles a rate"),
        ("site: plant.yaml\nsteps: 100", "give 'duration' instead"),
        ("site: plant.yaml\nduration: 100", "needs a unit"),
        ("site: plant.yaml\nload_time: 5", "needs a unit"),
        ("site: plant.yaml\nload: 0.3", "give 'rate'"),
        ("site: plant.yaml\nspeed.truck: 1", "did you mean 'trucks'?"),
        ("site: plant.yaml\nload_time.nort: 1 s", "did you mean 'north'?"),
        ("site: plant.yaml\nrounds_corners: true", "only has a meaning on grids"),
        ("site: plant.yaml\nradius: [3, 4]", "with radius 3 m, seed 0: "),
    ],
)
def test_a_bad_experiment_is_refused_before_anything_runs(tmp_path, text, words):
    write_site(tmp_path)
    shutil.copy(config_file("lane_plant.yaml"), tmp_path / "plant.yaml")
    (tmp_path / "e.yaml").write_text(text)
    assert words in sweep(tmp_path / "e.yaml", status=2).err
    assert not (tmp_path / "out").exists()


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/report.md").write_text("mine")
    assert "--out" in sweep(write_site(tmp_path), status=2).err
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["mine"]


def test_runs_are_not_resumed_after_a_charger_is_taken_away(tmp_path):
    def keys():
        (study,) = read_experiment(site, {}, quick=True)
        return {run.key for run in plan_runs(study, Variants())}

    site = write_yard(tmp_path, 3, 2, "60/h")
    before, document = keys(), yaml.safe_load(site.read_text())
    for fleet in document["fleets"].values():
        del fleet["chargers"][1:]
    site.write_text(yaml.safe_dump(document, sort_keys=False))
    assert before.isdisjoint(keys())
