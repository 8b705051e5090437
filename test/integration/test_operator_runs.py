"""An operator's commands, wrong requests and jumps of the clock, against real nodes."""

import json
import re
import shlex
from random import Random

import pytest
from helpers import SITES
from helpers.processes import wait_for
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from harr_ros import msg, srv
from harr_ros.nodes.common.settings import Settings
from harr_ros.nodes.common.site_nodes import NodeSpec

SITE = SITES / "one-station.yaml"
HUGE = 2**63 - 1


def order(probe, name, source="press", destination="ship", **more):
    ends = {"source": msg.Location(place=source), "destination": msg.Location(place=destination)}
    return probe.call(srv.SubmitTask, "submit_task", id=name, **ends, **more)


def state_of(probe, name):
    return probe.call(srv.ListTasks, "list_tasks", ids=[name]).tasks[0].state


def test_the_commands_that_status_names_cure_a_stuck_robot_and_an_edit(processes, probe, tmp_path):
    def harr(*words):
        return processes.harr(*words).finish().output

    (site := tmp_path / "site.yaml").write_text(SITE.read_text())
    flags = ["up", site, "--state", "state", "--step-time", 0.02]
    up = processes.harr(*flags, "--stall", "e1:0")
    assert order(probe, "a b/c").accepted and order(probe, "local", "lathe", "store").accepted
    wait_for(lambda: len(probe.call(srv.SiteStatus, "site_status").problems) > 0)
    command = wait_for(lambda: re.search("floor: harr (site remove .*)", harr("site", "status")))[1]
    assert processes.start(*shlex.split(command)).finish().output == "off the floor\n"
    wait_for(lambda: state_of(probe, "local") == "done")
    assert order(probe, "later", "lathe", "store", release=10**6).accepted
    up.crash()

    text = (
        SITE.read_text().replace(", {name: w2, start: [3, 4]}", "").replace(", store: [5, 3]", "")
    )
    site.write_text(
        text.replace("  .......@.......\n" * 2, "  .......@.......\n  .....@.@.......\n", 1)
    )
    up = processes.harr(*flags, "--delay", 1e-9)
    status = json.loads(harr("site", "status", "--json", "--wait", 60))
    assert status["closures"]["removed"] == ["e1"] and "task later is held" in up.log
    [problem] = [each for each in status["problems"] if each["subject"] == "task later"]
    aborted = processes.start(*shlex.split(problem["fixes"][0]["command"])[1:]).finish()
    assert aborted.output == "later: aborted\n"
    harr("site", "open", "--robot", "e1")
    wait_for(lambda: state_of(probe, "a b/c") == "done")
    up.interrupt()


def test_status_shows_a_held_payload_on_its_robot(processes, probe, tmp_path):
    site, orders = tmp_path / "site.yaml", tmp_path / "orders.csv"
    site.write_text(text := SITE.read_text() + "tasks: {file: orders.csv}\n")
    orders.write_text("id,source,destination\nfar,press,ship\n")
    flags = ["up", site, "--state", "state", "--step-time", 0.01, "--delay", 1e-9]
    processes.harr(*flags, "--steps", 8).finish()

    walled = text.replace("  ...............", "  .............@.")
    site.write_text(walled.replace(" ship: [13, 1],", ""))
    orders.write_text("id,source,destination\n")
    up = processes.harr(*flags)
    wait_for(lambda: probe.call(srv.SiteStatus, "site_status").step > 30)
    [task] = probe.call(srv.ListTasks, "list_tasks", ids=["far"]).tasks
    assert task.state == "carried" and task.reason

    def carriers():
        robots = probe.call(srv.SiteStatus, "site_status").robots
        return {robot.name: robot.payload for robot in robots if robot.payload}

    wait_for(lambda: carriers() == {task.robot: "far"})
    up.interrupt()


def wild(random, kind, words):
    """Return a message with any values that its types can hold."""
    message = kind()
    for name, text in kind.get_fields_and_field_types().items():
        each = re.fullmatch(r"(sequence<)?([\w/]+)>?", text)

        def value(base=each[2]):
            if "/" in base:
                return wild(random, getattr(msg, base.split("/")[1]), words)
            if base.startswith(("int", "uint")):
                top = 2 ** (int(base[-2:]) - base.startswith("i")) - 1
                return random.choice([0, 1, 3, 7, top, -top * base.startswith("i")])
            choices = {"double": [0.0, 1.0, -1e308, float("nan"), float("inf")], "string": words}
            return random.choice(choices.get(base, [True, False]))

        if name != "origin" and random.random() < 0.7:
            setattr(
                message, name, [value() for _ in range(random.randrange(3))] if each[1] else value()
            )
    return message


@pytest.mark.parametrize("robots", ["sim", "diff_drive"])
def test_no_value_in_any_request_ends_the_manager(processes, probe, robots):
    parameters = {"scenario": SITE, "robots": robots, "state": "state"}
    manager = processes.node(NodeSpec("station_manager"), **parameters)
    origin, random = msg.Origin(site=Settings.parse(parameters).site), Random(robots)
    assert "1,000,000,000" in order(probe, "job", priority=HUGE).reason
    assert order(probe, "job").accepted
    words = ["", "job", "west", "west", "east", "w1", "e1", "h", "press", "ship", "load", "unload"]
    words += ["booked", "done", "9" * 5000, "1e999 s", "`x`\n"]
    services = {
        "submit_task": srv.SubmitTask,
        "cancel_task": srv.CancelTask,
        "abort_task": srv.AbortTask,
        "remove_robot": srv.RemoveRobot,
        "set_in_service": srv.SetInService,
        "send_to_charge": srv.SendToCharge,
        "list_tasks": srv.ListTasks,
        "read_task_events": srv.TaskEvents,
        "reserve_dock": srv.ReserveDock,
        "check_buffer": srv.CheckBuffer,
        "release_dock": srv.ReleaseDock,
        "sync_fleet": srv.SyncFleet,
    } | ({"open_step": srv.OpenStep} if robots == "sim" else {})
    for name in [*services, "sync_fleet"] * 25:
        request = wild(random, services[name].Request, words)
        values = {field: getattr(request, field) for field in request.get_fields_and_field_types()}
        assert manager.poll() is None, manager.log
        probe.call(
            services[name], name, **values | {"origin": origin} if "origin" in values else values
        )
    status = probe.call(srv.SiteStatus, "site_status")
    assert status.step < 1000
    assert any(problem.subject.startswith("requests of") for problem in status.problems)

    load = msg.Operation(id="x", task="job", robot="w1", kind="load")
    origin.fleet = "east"
    answer = probe.call(srv.ReserveDock, "reserve_dock", origin=origin, operations=[load])
    assert "not its robot" in answer.reason
    manager.interrupt()


def test_the_manager_is_back_at_once_after_its_clock_jumps(processes, probe, tmp_path):
    (tmp_path / "orders.csv").write_text(
        "id,release,source,destination\nmissed,500000,press,ship\n"
    )
    parameters = {"scenario": SITE, "robots": "diff_drive", "state": "state", "step_time": 1.0}
    parameters |= {"tasks": tmp_path / "orders.csv", "use_sim_time": True}
    processes.node(NodeSpec("station_manager"), **parameters)
    clock, origin = probe.node.create_publisher(Clock, "/clock", 1), msg.Origin()
    origin.site = Settings.parse(parameters).site

    def step_at(seconds, claimed=0):
        clock.publish(Clock(clock=Time(seconds=seconds).to_msg()))
        report = msg.FleetReport(fleet="west", step=claimed)
        return probe.call(srv.SyncFleet, "sync_fleet", origin=origin, report=report).view.step

    start = iter(range(100, 10**6))
    wait_for(lambda: step_at(next(start), claimed=5000) > 0)
    now = next(start)
    assert step_at(now, claimed=5000) < 5000
    # Step by step, this would take days.
    wait_for(lambda: step_at(now + 10**7) >= 10**7)
    assert state_of(probe, "missed") == "waiting"
