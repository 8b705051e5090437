"""Traces of physical robots. These are a released adapter's, with only pose, drive and stop."""

import json
import os
from collections import Counter

import pytest
from harr_ros.msg import Metrics
from helpers import SITES, TESTS

from harr_ros.loading.scenario import load_scenario
from harr_ros.nodes.common.site_nodes import NodeSpec
from harr_ros.resources import config_file
from harr_ros.simulation.results.trace_check import check_trace

GLIDING = "helpers.gliding:GlidingRobot"


@pytest.fixture(autouse=True)
def find_the_adapter(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(TESTS), prepend=os.pathsep)


def events_in(trace):
    lines = [json.loads(line) for line in trace.read_text().splitlines()[1:]]
    return Counter(event["kind"] for line in lines for event in line["events"])


def test_a_released_adapter_drives_lanes_and_is_told_of_their_speed_limits(processes, probe):
    site, trace = SITES / "lane-yard.yaml", processes.folder / "run.jsonl"
    metrics = probe.listen(Metrics, "metrics")
    run = processes.harr(
        "up", site, "--robots", GLIDING, "--trace", trace, "--warmup", "1s", "--json"
    )
    probe.spin_until(lambda: run.poll() is not None or (metrics and metrics[-1].completed))
    summary = json.loads(run.interrupt().output)
    assert run.log.count("GlidingRobot may drive faster than a lane's limit of 0.6 m/s") == 1
    assert check_trace(load_scenario(site), trace).completed == summary["completed"] == 1
    assert summary["warmup"] == 1
    assert summary["tasks_per_hour"] == pytest.approx(3600 / (summary["steps"] - 1))


def test_a_trace_goes_on_when_the_manager_is_killed(processes, probe):
    orders, trace = processes.folder / "orders.csv", processes.folder / "run.jsonl"
    header = "id,release,source_x,source_y,destination_x,destination_y"
    orders.write_text(f"{header}\na,0,4,1,8,1\nb,0,4,5,8,5\nc,20,1,3,4,3\n")
    settings = {"scenario": "small.yaml", "robots": GLIDING, "tasks": orders, "step_time": 0.25}
    settings |= {"trace": trace, "state": processes.folder / "state"}
    metrics, nodes = probe.listen(Metrics, "metrics"), processes.site(**settings)
    probe.spin_until(lambda: trace.exists() and b'"kind": "load"' in trace.read_bytes())
    nodes["station_manager"].crash()
    manager = processes.node(NodeSpec("station_manager"), **settings)
    probe.spin_until(lambda: manager.poll() is not None or (metrics and metrics[-1].completed == 3))
    manager.interrupt()
    assert check_trace(load_scenario(config_file("small.yaml")), trace).completed == 3
    assert events_in(trace) == {"release": 3, "load": 5, "unload": 5}
