"""Each planner on a host of its own. HARR_PARTITION sets how many seconds one is cut off."""

import json
import os
import time

import pytest
from helpers import TESTS
from helpers.network import Network, can_make_hosts
from helpers.processes import wait_for

from harr_ros.nodes.common.settings import Settings
from harr_ros.nodes.common.site_nodes import NodeSpec, site_nodes
from harr_ros.resources import config_file

pytestmark = pytest.mark.skipif(not can_make_hosts(), reason="needs root, iproute2 and nftables")
HOSTS = ["office", "upstream", "downstream"]
PARTITION = float(os.environ.get("HARR_PARTITION", 0))


@pytest.fixture
def network(processes, monkeypatch):
    monkeypatch.setenv("FASTDDS_DEFAULT_PROFILES_FILE", str(config_file("lossy_network.xml")))
    hosts = Network(processes.namespace, HOSTS)
    try:
        hosts.build()
        yield hosts
    finally:
        processes.end_all()
        hosts.remove()


def start_site(processes, network, parameters):
    return {
        spec.name: processes.node(spec, network.on(spec.fleet or "office"), **parameters)
        for spec in site_nodes(Settings.parse(parameters))
    }


def lines_of(path):
    return path.read_text().count("\n") if path.exists() else 0


def test_packet_loss_and_a_partition_change_nothing_in_the_trace(processes, network, tmp_path):
    trace = tmp_path / "hosts.jsonl"
    for host in HOSTS:
        network.lose(host, 20)
    parameters = {"rate": 0.25, "steps": 120, "step_time": 0, "trace": trace}
    nodes = start_site(processes, network, parameters)
    wait_for(lambda: lines_of(trace) > 50, "the first steps")
    assert all(map(network.dropped, HOSTS))

    earlier = len(nodes["station_manager"].log)
    network.lose("upstream", 100)
    wait_for(lambda: "upstream/planner: silent" in nodes["station_manager"].log[earlier:])
    stopped_at = lines_of(trace)
    time.sleep(1 + PARTITION)
    assert lines_of(trace) <= stopped_at + 1 < 120
    network.lose("upstream", 20)

    nodes["simulator"].finish()
    processes.start("sim", "--rate", 0.25, "--steps", 120, "--trace", "sim.jsonl").finish()
    assert trace.read_text() == (tmp_path / "sim.jsonl").read_text()


def test_with_real_robots_a_fleet_that_is_cut_off_stops_no_other(processes, network, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(TESTS), prepend=os.pathsep)
    parameters = {"scenario": "small.yaml", "rate": 0, "robots": "helpers.gliding:GlidingRobot"}
    nodes = start_site(processes, network, parameters | {"step_time": 0.25})

    def task(*words):
        words = ["task", *words, "--json", "--wait", 60, "--namespace", processes.namespace]
        return json.loads(processes.start(*words, prefix=network.on("office")).finish().output)

    def state(name):
        return task("list", name)["tasks"][0]["state"]

    task("submit", "1,3", "11,3", "--id", "across")
    wait_for(lambda: state("across") != "waiting")
    network.lose("upstream", 100)
    task("submit", "1,3", "9,6", "--id", "later")
    task("submit", "11,3", "9,6", "--id", "local")
    wait_for(lambda: state("local") == "done", "the local task")
    assert state("later") == "waiting"

    # It comes back to a manager that has meanwhile been killed.
    nodes["station_manager"].crash()
    processes.node(NodeSpec("station_manager"), network.on("office"), step_time=0.25, **parameters)
    network.lose("upstream", 20)
    wait_for(lambda: not task("list")["total"], "the tasks that cross")
    assert [done["state"] for done in task("list", "--all")["tasks"]] == ["done"] * 3
