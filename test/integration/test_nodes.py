"""The nodes, as separate processes that talk over real DDS."""

import json
import time

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from helpers import SITES
from helpers.processes import wait_for
from rcl_interfaces.srv import DescribeParameters

from harr_ros import msg, srv
from harr_ros.loading.scenario import load_scenario
from harr_ros.nodes.common.settings import DESCRIPTIONS, Settings
from harr_ros.nodes.common.site_nodes import NodeSpec, site_nodes
from harr_ros.simulation.results.trace_check import check_trace

WAREHOUSE = SITES / "warehouse-0.yaml"
MANAGER = NodeSpec("station_manager")


def test_nodes_started_apart_and_in_reverse_write_the_trace_of_sim(processes, tmp_path):
    parameters = {"scenario": WAREHOUSE, "policy": "harr", "seed": 3, "steps": 200, "step_time": 0}
    nodes = []
    for spec in reversed(site_nodes(Settings.parse(parameters))):
        nodes.append(processes.node(spec, trace="nodes.jsonl", **parameters))
        time.sleep(1)
    flags = [WAREHOUSE, "--policy", "harr", "--seed", 3, "--steps", 200]
    processes.start("sim", *flags, "--trace", "sim.jsonl").finish()
    assert "Throughput" in nodes[0].finish().output
    for node in nodes[1:]:
        node.interrupt()
    assert (tmp_path / "nodes.jsonl").read_text() == (tmp_path / "sim.jsonl").read_text()


@pytest.mark.parametrize(
    "flags",
    [["three_fleet.yaml"], [WAREHOUSE, "--delay", 0.2, "--stall", "upstream_1:10:60"]],
    ids=["three fleets", "disturbed"],
)
def test_up_writes_the_trace_of_sim(processes, tmp_path, flags):
    flags = [*flags, "--steps", 150, "--rate", 0.2, "--json"]
    up = processes.harr("up", *flags, "--step-time", 0, "--trace", "up.jsonl")
    sim = processes.start("sim", *flags, "--trace", "sim.jsonl")
    assert (
        json.loads(up.finish().output)["completed"] == json.loads(sim.finish().output)["completed"]
    )
    assert (tmp_path / "up.jsonl").read_text() == (tmp_path / "sim.jsonl").read_text()


def test_ctrl_c_leaves_a_whole_trace_and_a_summary(processes, tmp_path):
    trace = tmp_path / "run.jsonl"
    up = processes.harr("up", WAREHOUSE, "--step-time", 0, "--trace", trace, "--json")
    wait_for(lambda: trace.exists() and trace.read_text().count("\n") > 30)
    steps = json.loads(up.interrupt().output)["steps"]
    assert check_trace(load_scenario(WAREHOUSE), trace).steps == steps


def test_an_outside_node_follows_an_order_from_submission_to_delivery(processes, probe):
    processes.harr("up", "--rate", 0, "--step-time", 0.02)
    events = probe.listen(msg.TaskState, "task_events", latched=False)
    probe.spin_until(lambda: probe.node.count_publishers("task_events"))
    order = {"id": "größe 1", "source": msg.Location(place="press")}
    refused = probe.call(srv.SubmitTask, "submit_task", destination=msg.Location(x=17.0), **order)
    assert not refused.accepted and "destination" in refused.reason
    for _ in range(2):
        paint = msg.Location(place="paint")
        assert probe.call(srv.SubmitTask, "submit_task", destination=paint, **order).accepted
    probe.spin_until(lambda: events and events[-1].state == "done")
    states = [event.state for event in events]
    assert states[-5:] == ["assigned", "carried", "buffered", "carried", "done"]
    assert events[-3].station and events[-2].robot.startswith("downstream")

    # These subscribe late, and to a site in which nothing changes any more.
    processes.harr("site", "pause").finish()
    metrics, tasks = probe.listen(msg.Metrics, "metrics"), probe.listen(msg.Tasks, "tasks")
    stations = probe.listen(msg.Stations, "stations")
    robots = probe.listen(msg.Robots, "upstream/robots")
    plans = probe.listen(msg.Plans, "downstream/plans")
    probe.spin_until(lambda: tasks and stations and robots and plans and metrics)
    probe.spin_until(lambda: metrics[-1].paused)
    assert (metrics[-1].released, metrics[-1].completed) == (1, 1)
    assert [task.id for task in tasks[-1].tasks] == ["größe 1"]
    assert [station.fill for station in stations[-1].stations] == [0] * 4
    assert len(plans[-1].plans) == 12
    robot = robots[-1].robots[0]
    position = robot.pose.position
    assert (position.x, position.y) == (robot.cell.x + 0.5, 26 - robot.cell.y - 0.5)


def test_the_station_services_say_which_rule_refuses(processes, probe):
    processes.node(MANAGER, rate=0, policy="harr")

    def check(kind, start):
        operation = msg.Operation(kind=kind, station="h1", start=start, end=start + 2)
        return probe.call(srv.CheckBuffer, "check_buffer", operations=[operation])

    assert check("unload", 10).accepted
    assert set(check("unload", 10).projection) == {0}
    assert (check("load", 10).rule, check("unload", 10**6).rule) == ("guard", "window")
    assert "rule 3" in check("load", 10).reason
    operation = msg.Operation(id="a", task="none", kind="unload", start=5, end=7)
    assert probe.call(srv.ReserveDock, "reserve_dock", operations=[operation]).rule == "invalid"
    assert probe.call(srv.ReleaseDock, "release_dock", ids=["unknown"]).origin.run
    names = list(DESCRIPTIONS)
    described = probe.call(DescribeParameters, "station_manager/describe_parameters", names=names)
    assert [d.description for d in described.descriptors] == list(DESCRIPTIONS.values())


def test_strangers_are_refused_and_the_site_goes_on(processes, probe):
    processes.node(MANAGER)
    assert probe.call(srv.ListTasks, "list_tasks").total == 0
    second = processes.node(MANAGER)
    other_site = processes.node(NodeSpec("simulator"), scenario=WAREHOUSE)
    assert "already running" in second.finish(2).log
    assert "the same scenario" in other_site.finish(2).log
    diagnostics = probe.listen(DiagnosticArray, "/diagnostics", latched=False)
    wanted = f"/{processes.namespace}/station_manager: upstream/planner"
    probe.spin_until(
        lambda: any(
            s.name == wanted and "silent" in s.message for d in diagnostics for s in d.status
        )
    )


def test_task_and_site_commands(processes):
    processes.node(MANAGER, rate=0)

    def harr(*words, status=0):
        command = processes.harr(*words, "--wait", 60).finish(status)
        return command.log if status else command.output

    assert harr("task", "submit", "press", "29,5", "--id", "a", "--priority", 2) == "a: waiting\n"
    assert "did you mean" in harr("task", "submit", "pres", "paint", status=2)
    assert harr("task", "cancel", "a") == "a: cancelled\n"
    (task,) = json.loads(harr("task", "list", "a", "--json"))["tasks"]
    assert (task["state"], task["destination"], task["priority"]) == ("cancelled", [29, 5], 2)
    assert "cancelled" in harr("task", "list", "--all")
    assert harr("site", "close", "--station", "h1", "--cell", "8,8") == "out of service\n"


@pytest.mark.parametrize(
    ("words", "fix"),
    [
        (["task", "list", "--wait", 0.2], "start the site"),
        (["up", "--policy", "mono-sbtp"], "global token"),
        (["up", "--robots", "nav2", "--delay", 0.1], "for the simulator"),
        (["node", "planner", "upstraem"], "did you mean"),
        (["node", "simulator", "--ros-args", "-p", "seed:=many"], "whole number"),
        (["node", "simulator", "--ros-args", "--params-file", "missing.yaml"], "params file"),
    ],
)
def test_bad_input_is_refused_with_its_cure(processes, words, fix):
    assert fix in processes.harr(*words).finish(2).log
