"""The MuJoCo node, with the drivers over DDS."""

import json

import pytest
from harr_ros.msg import Metrics
from helpers import SITES
from nav_msgs.msg import Odometry

from harr_ros.loading.scenario import load_scenario
from harr_ros.nodes.common.site_nodes import NodeSpec
from harr_ros.simulation.results.trace_check import check_trace

pytest.importorskip("mujoco")


@pytest.fixture
def orders(tmp_path):
    path = tmp_path / "orders.csv"
    header = "id,release,source_x,source_y,destination_x,destination_y"
    path.write_text(f"{header}\na,0,4,1,8,1\nb,0,4,5,8,5\n")
    return path


def test_two_fleets_deliver_over_dds_with_one_robot_held(processes, probe, orders):
    metrics = probe.listen(Metrics, "metrics")
    odometry = probe.listen(Odometry, "/upstream_2/odom", latched=False)
    settings = {"scenario": "small.yaml", "robots": "mujoco", "tasks": orders}
    settings |= {"stall": "upstream_2:2:5", "use_sim_time": True}
    # The clock crawls until the drivers are there, so the probe is in time for the hold.
    floor = processes.node(NodeSpec("mujoco_floor"), **settings, real_time_factor=0)
    probe.spin_until(lambda: odometry, "the first pose")
    processes.site(without="mujoco_floor", **settings)
    probe.spin_until(lambda: metrics and metrics[-1].completed == 2, "both deliveries", 400)
    assert " 0 contacts" in floor.interrupt().log
    held = [m.twist.twist.linear.x for m in odometry if 5 <= m.header.stamp.sec < 10]
    assert max(held) < 0.01 < max(m.twist.twist.linear.x for m in odometry)


def test_harr_up_delivers_and_sums_up_when_interrupted(processes, probe, orders):
    metrics = probe.listen(Metrics, "metrics")
    site = processes.harr(
        *("up", "small.yaml", "--robots", "mujoco", "--tasks", orders, "--json"),
        *("--stall", "upstream_2:2:5", "--ros-args", "-p", "real_time_factor:=0"),
    )
    probe.spin_until(
        lambda: site.poll() is not None or (metrics and metrics[-1].completed == 2), patience=400
    )
    assert json.loads(site.interrupt().output)["completed"] == 2
    assert " 0 contacts" in site.log


def test_harr_up_starts_the_floor(processes):
    site = processes.harr("up", "small.yaml", "--robots", "mujoco", "--steps", 3, "--json").finish()
    assert json.loads(site.output)["steps"] == 3
    assert " 0 contacts" in site.log


def test_the_floor_refuses_to_run_on_the_wall_clock(processes):
    floor = processes.harr("node", "mujoco_floor", "--ros-args", "-p", "robots:=mujoco")
    assert "use_sim_time:=true" in floor.finish(2).log


def test_vehicles_deliver_on_lanes_and_leave_a_valid_trace(processes, probe):
    site, trace = SITES / "lane-yard.yaml", processes.folder / "run.jsonl"
    metrics = probe.listen(Metrics, "metrics")
    run = processes.harr(
        *("up", site, "--robots", "mujoco", "--trace", trace, "--stall", "trucks_1:4s:6s"),
        *("--ros-args", "-p", "real_time_factor:=0"),
    )
    probe.spin_until(
        lambda: run.poll() is not None or (metrics and metrics[-1].completed), patience=400
    )
    assert " 0 contacts" in run.interrupt().log
    assert check_trace(load_scenario(site), trace).completed == 1
