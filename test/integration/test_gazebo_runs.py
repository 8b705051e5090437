"""The real Gazebo, which `make setup-gazebo` installs."""

import signal
from contextlib import suppress
from pathlib import Path

import pytest
from geometry_msgs.msg import Twist, Vector3
from harr_ros.msg import Commands, Metrics
from helpers import SITES
from helpers.network import can_make_hosts
from helpers.processes import wait_for
from nav_msgs.msg import Odometry

from harr_ros.errors import InputError
from harr_ros.loading.scenario import load_scenario
from harr_ros.nodes.common.site_nodes import NodeSpec
from harr_ros.resources import config_file
from harr_ros.simulation.results.trace_check import check_trace
from harr_ros.simulation.worlds.gazebo.process import find_gazebo

ORDERS = "id,release,source_x,source_y,destination_x,destination_y\na,0,4,1,8,1\n"


@pytest.fixture(autouse=True)
def real_gazebo(monkeypatch):
    if not can_make_hosts():
        pytest.skip("needs a network of its own, and so root, iproute2 and nftables")
    monkeypatch.delenv("DISPLAY", raising=False)
    try:
        find_gazebo()
    except InputError:
        pytest.skip("needs Gazebo: make setup-gazebo")


def gazebos():
    """Return the ids of the test's Gazebo servers and bridges."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            words = (process / "cmdline").read_bytes()
            ours = (process / "ns/net").samefile("/proc/thread-self/ns/net")
            if ours and (b"world.sdf" in words or b"gazebo.bridge" in words):
                found.append(int(process.name))
    return found


def test_robots_stop_in_their_cells_when_the_driver_is_killed_and_then_deliver(
    processes, probe, tmp_path
):
    (tmp_path / "orders.csv").write_text(ORDERS)
    settings = {"scenario": "small.yaml", "robots": "gazebo", "tasks": tmp_path / "orders.csv"}
    grid = load_scenario(config_file("small.yaml")).grid
    metrics, commands = probe.listen(Metrics, "metrics"), []
    probe.node.create_subscription(Commands, "upstream/commands", commands.append, 1)
    poses = {
        name: probe.listen(Odometry, f"/{name}/odom", latched=False)
        for name in ("upstream_1", "upstream_2", "upstream_3")
    }
    nodes = processes.site(**settings, use_sim_time=True)

    def fast():
        return next((n for n, p in poses.items() if p and p[-1].twist.twist.linear.x > 0.4), None)

    robot = probe.spin_until(lambda: commands and fast(), "a robot at speed", 200)
    nodes["upstream/driver"].crash()
    killed_at = poses[robot][-1].header.stamp.sec
    probe.spin_until(lambda: poses[robot][-1].header.stamp.sec > killed_at + 3)
    last = poses[robot][-1]
    assert abs(last.twist.twist.linear.x) < 0.01
    granted = next(command.path for command in commands[-1].robots if command.name == robot)
    at = last.pose.pose.position
    assert grid.cell_at(at.x, at.y) in {(cell.x, cell.y) for cell in granted}

    processes.node(NodeSpec("driver", "upstream"), **settings, use_sim_time=True)
    probe.spin_until(lambda: metrics and metrics[-1].completed == 1, "the delivery", 400)
    assert " 0 contacts" in nodes["gazebo_floor"].interrupt().log
    assert not gazebos()


def test_a_robot_driven_into_a_wall_ends_the_run_with_an_error(processes, probe):
    floor = processes.node(
        NodeSpec("gazebo_floor"), scenario="small.yaml", robots="gazebo", use_sim_time=True
    )
    wheels = probe.node.create_publisher(Twist, "/downstream_1/cmd_vel", 1)
    probe.node.create_timer(0.02, lambda: wheels.publish(Twist(linear=Vector3(x=0.5))))
    probe.spin_until(lambda: floor.poll() is not None, "the contact", 200)
    assert "downstream_1 touched a wall" in floor.finish(1).log
    assert not gazebos()


@pytest.mark.parametrize("end", [None, signal.SIGINT, signal.SIGKILL])
def test_nothing_is_left_running(processes, probe, end):
    poses = probe.listen(Odometry, "/upstream_1/odom", latched=False)
    site = processes.harr("up", "small.yaml", "--robots", "gazebo", "--steps", 1000 if end else 2)
    probe.spin_until(lambda: poses, "Gazebo's poses", 200)
    assert len(gazebos()) >= 2
    if end:
        site.send_signal(end)
    site.finish(-end if end == signal.SIGKILL else 0)
    wait_for(lambda: not gazebos(), "Gazebo to end")


def test_vehicles_deliver_on_lanes_and_leave_a_valid_trace(processes, probe):
    site, trace = SITES / "lane-yard.yaml", processes.folder / "run.jsonl"
    metrics = probe.listen(Metrics, "metrics")
    run = processes.harr("up", site, "--robots", "gazebo", "--trace", trace)
    probe.spin_until(
        lambda: run.poll() is not None or (metrics and metrics[-1].completed), patience=400
    )
    assert " 0 contacts" in run.interrupt().log
    assert check_trace(load_scenario(site), trace).completed == 1
