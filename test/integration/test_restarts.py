"""kill -9 at seeded points. HARR_KILLS=60 makes the long run: that many kills in each mode."""

import json
import os
import time
from random import Random

import pytest
from helpers import TESTS
from helpers.processes import wait_for
from std_srvs.srv import SetBool

from harr_ros import msg, srv
from harr_ros.nodes.common.settings import Settings
from harr_ros.nodes.common.site_nodes import site_nodes
from harr_ros.simulation.results.checker import Checker
from harr_ros.simulation.results.trace import read_trace
from harr_ros.simulation.results.trace_check import check_trace

KILLS = int(os.environ.get("HARR_KILLS", 4))
SOURCES = ("press", "lathe", "mill", "welding")
DESTINATIONS = ("paint", "assembly", "packing", "shipping")


def size_of(path):
    return path.stat().st_size if path.exists() else 0


def buffers_on_the_floor(scenario, steps):
    checker = Checker(scenario)
    for step in steps:
        cells = {robot: tuple(cell) for robot, cell in step["robots"].items()}
        checker.step(step["t"], cells, step["events"])
    lying = {task: p.place for task, p in checker.state.parcels.items() if not p.carrier}
    return {
        name: sorted(task for task, place in lying.items() if place == station.dock)
        for name, station in scenario.stations.items()
    }


@pytest.mark.parametrize("delay", [0.0, 0.2], ids=["perfect", "late"])
def test_every_acknowledged_order_is_delivered_once(processes, probe, tmp_path, delay):
    random, trace = Random(delay), tmp_path / "run.jsonl"
    parameters = {"rate": 0, "step_time": 0, "delay": delay, "state": "state", "trace": trace}
    settings = Settings.parse(parameters)
    specs = site_nodes(settings)
    nodes = {spec: processes.node(spec, **parameters) for spec in specs}
    groups = [[spec] for spec in specs] + [specs]
    orders, loaded_kills = [], 0
    for kill in range(KILLS):
        while probe.call(srv.ListTasks, "list_tasks", limit=0).total < 30:
            order = {
                "id": f"order{len(orders)}",
                "source": msg.Location(place=random.choice(SOURCES)),
                "destination": msg.Location(place=random.choice(DESTINATIONS)),
            }
            assert probe.call(srv.SubmitTask, "submit_task", **order).accepted
            orders.append(order["id"])
        grown = size_of(trace) + random.randrange(10_000, 30_000)
        wait_for(lambda grown=grown: size_of(trace) > grown, "the run to go on")
        states = {task.state for task in probe.call(srv.ListTasks, "list_tasks").tasks}
        loaded_kills += "carried" in states
        time.sleep(random.random() / 20)
        victims = groups[(kill + 2 * bool(delay)) % len(groups)]
        for spec in victims:
            assert nodes[spec].poll() is None, nodes[spec].log
            nodes[spec].crash()
        nodes |= {spec: processes.node(spec, **parameters) for spec in victims}
    assert loaded_kills >= KILLS // 2

    # A paused simulator has told the manager of one step more than it has written down.
    grown = size_of(trace) + 5_000
    wait_for(lambda: size_of(trace) > grown, "the run to go on")
    probe.call(SetBool, "pause", data=True)
    stations, metrics = probe.listen(msg.Stations, "stations"), probe.listen(msg.Metrics, "metrics")
    probe.spin_until(lambda: sum(m.paused for m in metrics) > 3 and stations[-1:])
    probe.spin_until(lambda: stations[-1].step == len(trace.read_text().splitlines()) - 1)
    paused_at, booked = (
        stations[-1].step,
        {s.name: sorted(s.payloads) for s in stations[-1].stations},
    )
    probe.call(SetBool, "pause", data=False)

    wait_for(lambda: not probe.call(srv.ListTasks, "list_tasks").total, "the last delivery")
    grown = size_of(trace) + 1_000
    wait_for(lambda: size_of(trace) > grown, "the last delivery to be written")
    for node in nodes.values():
        node.interrupt()
    summary = check_trace(settings.load(), trace)
    assert summary.released == summary.completed == len(orders)
    steps = [record for _, record in read_trace(trace)][1:]
    events = (event for step in steps for event in step["events"])
    assert {event["task"] for event in events if event["kind"] == "release"} == set(orders)
    assert buffers_on_the_floor(settings.load(), steps[: paused_at + 1]) == booked


def test_repeating_harr_up_resumes_the_run(processes, tmp_path):
    trace = tmp_path / "run.jsonl"
    flags = ["--rate", 0.4, "--steps", 200, "--step-time", 0, "--state", "state", "--json"]
    for size in (30_000, 70_000):
        up = processes.harr("up", *flags, "--trace", trace)
        wait_for(lambda size=size: size_of(trace) > size)
        up.crash()
    before = trace.read_text().splitlines()[:-2]
    summary = json.loads(processes.harr("up", *flags, "--trace", trace).finish().output)
    assert trace.read_text().splitlines()[: len(before)] == before
    checked = check_trace(Settings(rate=0.4).load(), trace)
    assert (checked.steps, checked.completed) == (200, summary["completed"])

    kept = {path: path.read_bytes() for path in [trace, *(tmp_path / "state").iterdir()]}
    refused = processes.harr("up", *flags, "--trace", trace, "--seed", 1).finish(2)
    assert "another scenario" in refused.log
    assert {path: path.read_bytes() for path in kept} == kept

    processes.start("sim", "--steps", 400, "--trace", "other.jsonl").finish()
    assert "not the trace" in processes.harr("up", *flags, "--trace", "other.jsonl").finish(2).log


def test_a_full_disk_stops_the_site_and_loses_nothing(processes, tmp_path):
    flags = ["up", "--rate", 0.3, "--steps", 100, "--step-time", 0, "--state", "state"]
    flags += ["--trace", "run.jsonl", "--namespace", processes.namespace]
    # The limit is above DDS's shared-memory files, and below what SQLite's log grows to.
    limited = processes.start(*flags, prefix=["prlimit", "--fsize=700000"]).finish(2)
    assert "make room" in limited.log
    processes.start(*flags).finish()
    assert check_trace(Settings(rate=0.3).load(), tmp_path / "run.jsonl").steps == 100


def test_operator_actions_outlast_kills_with_driven_robots(processes, probe, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(TESTS), prepend=os.pathsep)
    random, trace = Random(0), tmp_path / "run.jsonl"
    parameters = {"rate": 0, "robots": "helpers.gliding:GlidingRobot", "step_time": 0.2}
    parameters |= {"state": "state", "trace": trace}
    settings = Settings.parse(parameters)
    nodes = {spec: processes.node(spec, **parameters) for spec in site_nodes(settings)}
    # A restarted driver would find these robots back on their start, whoever stands there.
    mortal = [spec for spec in nodes if spec.executable != "driver"]
    robots, orders, ended = sorted(settings.load().fleet_of), [], {}

    def tasks(**wanted):
        return probe.call(srv.ListTasks, "list_tasks", **wanted).tasks

    for kill in range(KILLS):
        for _ in range(2):
            ends = {"source": random.choice(SOURCES), "destination": random.choice(DESTINATIONS)}
            order = {key: msg.Location(place=place) for key, place in ends.items()}
            orders.append(f"order{len(orders)}")
            assert probe.call(srv.SubmitTask, "submit_task", id=orders[-1], **order).accepted
        stage = ["carried", "assigned", "carried", "buffered"][kill % 4]
        task = wait_for(
            lambda s=stage: tasks(states=[s]) or (not tasks() and tasks(finished=True))
        )[0]
        if kill % 4 == 2 and kill < len(robots) and task.state == "carried":
            answer = probe.call(srv.RemoveRobot, "remove_robot", robots=[task.robot])
            ended |= dict.fromkeys(answer.aborted, "aborted")
        else:
            verb = "cancel" if stage == "assigned" else "abort"
            answer = probe.call(getattr(srv, f"{verb.title()}Task"), f"{verb}_task", id=task.id)
            ended |= {task.id: answer.task.state} if answer.accepted else {}
        for spec in mortal if kill % 2 else [mortal[kill // 2 % len(mortal)]]:
            assert nodes[spec].poll() is None, nodes[spec].log
            nodes[spec].crash()
            nodes[spec] = processes.node(spec, **parameters)

    wait_for(lambda: not tasks(), "the last delivery", 300)
    assert "aborted" in ended.values()
    assert {t.id: t.state for t in tasks(finished=True)} == dict.fromkeys(orders, "done") | ended
    stations = probe.call(srv.SiteStatus, "site_status").stations
    assert not any(station.payloads for station in stations)
    for node in nodes.values():
        node.interrupt()
    summary = check_trace(settings.load(), trace)
    assert (summary.released, summary.backlog) == (len(orders), 0)
    assert summary.completed >= len(orders) - len(ended)
