"""Charge in summaries and traces, and the rule that no simulated robot runs flat."""

import json

import pytest
from helpers.battery_yard import write_yard
from helpers.command_line import harr
from helpers.tiny_lanes import simulate, write_lane_site
from PIL import Image

from harr_ros.api import InputError, RuleViolation, check_trace, load_scenario
from harr_ros.execution.driving.geometry import Pose
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.results.recorder import Recorder
from harr_ros.simulation.results.trace import TraceWriter
from harr_ros.simulation.simulation import Simulation
from harr_ros.simulation.simulator import SimulatorState
from harr_ros.simulation.vehicle_simulator import make_simulator
from harr_ros.stations.manager import StationManager
from harr_ros.storage.codec import decode, encode


def read(trace):
    return list(map(json.loads, trace.read_text().splitlines()))


def test_a_trace_follows_the_charge_in_few_lines_and_the_check_agrees(tmp_path):
    site, trace = write_yard(tmp_path, rate="300/h", start=0.3), tmp_path / "run.jsonl"
    scenario, truth = load_scenario(site), {}
    simulation = Simulation(scenario, trace=(writer := TraceWriter(trace, scenario)))
    while simulation.step < 150:
        simulation.advance()
        truth[simulation.step] = dict(simulation.simulator.state.charges)
    writer.close()
    (header, *lines), known = read(trace), {}
    assert header["site"]["fleets"]["carts"]["chargers"] == [[0, -2], [8, 0]]
    assert lines[0]["charge"] == {"carts_1": 0.3, "carts_2": 0.3}
    for line in lines:
        known |= line.get("charge", {})
        assert known == pytest.approx(truth.get(line["time"], known), abs=0.006)
    assert max(known.values()) > 0.5 and sum("charge" in line for line in lines) < len(lines) / 2
    lowest = min(min(charges.values()) for charges in truth.values())
    facts = json.loads(harr("check", site, trace, "--json").out)
    assert facts["lowest_charge"] == simulation.summary().lowest_charge < 0.3
    assert facts["lowest_charge"] == pytest.approx(lowest, abs=0.003) and not facts["ran_flat"]
    assert facts["fleets"]["carts"]["chargers"] == [[0, -2], [8, 0]]
    harr("view", trace, "--duration", "2s", "--output", tmp_path / "run.gif")
    colours = Image.open(tmp_path / "run.gif").convert("RGB").getcolors()
    assert (0x14, 0x85, 0x3B) in [colour for _, colour in colours]


def test_a_site_without_batteries_says_nothing_of_them(tmp_path):
    trace, _ = simulate(site := write_lane_site(tmp_path), "10s")
    told = harr("check", site, trace).out + harr("sim", site, "--duration", "5s", "--json").out
    assert "charge" not in (trace.read_text() + told).lower()


def test_running_flat_is_told_and_is_refused_whatever_the_trace_claims(tmp_path):
    site, trace = write_yard(tmp_path, robots=1, start=0.002), tmp_path / "run.jsonl"
    run = harr("sim", site, "--duration", "20s", "--trace", trace)
    assert "0.0% at the lowest; carts_1 ran flat" in run.out and "ran flat and stopped" in run.err
    lines = [line | {"charge": {"carts_1": 0.9}} for line in read(trace)]
    trace.write_text("\n".join(map(json.dumps, lines)))
    with pytest.raises(RuleViolation, match=r"run.jsonl:\d+: at [\d.]+ s: carts_1 runs flat"):
        check_trace(load_scenario(site), trace)
    assert check_trace(load_scenario(site), trace, recorded=True).lowest_charge == 0.9
    for wrong in ({"carts_1": 90}, {"carts_1": "full"}, {"nobody": 0.5}, [0.5]):
        trace.write_text("\n".join(map(json.dumps, [lines[0], lines[1] | {"charge": wrong}])))
        with pytest.raises(InputError, match=r"run.jsonl:2: .*`charge` from 0 to 1"):
            check_trace(load_scenario(site), trace)
        assert "run.jsonl:2" in harr("view", trace, status=2).err


def test_the_lowest_charge_survives_a_restart_of_the_simulator(tmp_path):
    simulation = Simulation(scenario := load_scenario(write_yard(tmp_path, 1, rate=0, start=0.1)))
    while simulation.step < 20:
        simulation.advance()
    state = decode(SimulatorState, encode(simulation.simulator.state))
    summary = make_simulator(scenario, state, Disturbances()).summary()
    assert (
        summary == simulation.summary() and summary.lowest_charge < 0.1 < state.charges["carts_1"]
    )


def test_a_robot_that_starts_empty_on_a_charger_has_not_run_flat(tmp_path):
    robots = [{"name": "cart", "start": "plug_2"}]
    site, trace = write_yard(tmp_path, robots, start=0), tmp_path / "run.jsonl"
    facts = json.loads(harr("sim", site, "--duration", "20s", "--trace", trace, "--json").out)
    assert (facts["lowest_charge"], facts["ran_flat"]) == (0, [])
    assert "a battery for 600 m, 2 h of standby, 1 min to charge" in harr("check", site, trace).out


def test_the_recorder_begins_with_every_charge_and_goes_on_after_a_restart(tmp_path):
    manager = StationManager(load_scenario(write_yard(tmp_path, rate=0)), ordered=True)
    trace, poses = tmp_path / "run.jsonl", {"carts_1": Pose(-2, 0, 0), "carts_2": Pose(-2, 6, 0)}
    for reports in (
        [{"carts_1": 0.9}, {"carts_2": 0.4}, {"carts_1": 0.898}],
        [{"carts_1": 0.897}, {"carts_2": 0.0}],
    ):
        recorder = Recorder(manager, lambda: 1.0, 1.0, 0)
        recorder.start(trace, "run")
        manager.open_step(manager.opened + 1, [], [])
        for charges in reports:
            recorder.hear_charges(charges)
            recorder.hear(poses, [])
        recorder.close()
    lines = read(trace)[1:]
    assert lines[0]["charge"] == {"carts_1": 0.9, "carts_2": 0.4}
    assert [line["charge"] for line in lines[1:] if "charge" in line] == [{"carts_2": 0}]
    assert check_trace(manager.scenario, trace).ran_flat == ("carts_2",)
