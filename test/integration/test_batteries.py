"""Batteries over DDS: a real driver's reports and switches, and the operator's request."""

import json
import math
import os

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from helpers import TESTS
from helpers.battery_yard import NODES, write_yard
from helpers.driving_desk import Desk
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import BatteryState
from std_srvs.srv import SetBool
from visualization_msgs.msg import MarkerArray

from harr_ros import msg
from harr_ros.api import check_trace, load_scenario
from harr_ros.nodes.common.site_nodes import NodeSpec

OLD_ADAPTER = """
from helpers.gliding import GlidingRobot

class Robot(GlidingRobot):
    def __init__(self, node, name):
        super().__init__(node, name)
        self.battery = self._battery = self.charging = self._charging = "its own"
        if not node.scenario.vehicles:
            assert self.parameters.get("battery_topic", "volts", "Its own") == "volts"
            self.read_battery = self.stop_charging = lambda volts: None
"""


@pytest.fixture(autouse=True)
def old_adapter(monkeypatch, tmp_path):
    (tmp_path / "old.py").write_text(OLD_ADAPTER)
    monkeypatch.setenv("PYTHONPATH", str(TESTS), prepend=os.pathsep)


class Cart:
    """The battery of carts_1, which only plug_2 charges. The clock moves on with each pose."""

    def __init__(self, probe):
        self.percent, self.now, self.is_on, self.is_silent = 15.0, 100.0, False, False
        self.at, self.tried, self.switched, node = "", {}, [], probe.node
        self._clock = node.create_publisher(Clock, "/clock", 1)
        topic = "/carts_1/battery_state"
        self._state = node.create_publisher(BatteryState, topic, qos_profile_sensor_data)
        node.create_subscription(msg.Poses, "carts/poses", self._moved, 1)
        node.create_service(SetBool, "/carts_1/charge", self._switch)
        node.create_timer(0.3, self._tick)

    def _switch(self, request, response):
        self.is_on, response.success = request.data, True
        self.switched.append(request.data)
        return response

    def _moved(self, poses):
        here = (name for name, at in NODES.items() if math.dist(at, (*poses.x, *poses.y)) < 0.1)
        at = next(here, "")
        if self.is_on and self.at.startswith("plug"):
            assert at == self.at, "it drove off while charging"
            self.tried[at] = None
        self.at = at
        self._tick()

    def _tick(self):
        self.now += 0.25
        charging = self.is_on and self.at == "plug_2"
        self.percent = min(self.percent + charging, 100.0)
        if not self.is_silent:
            state = BatteryState(percentage=self.percent, power_supply_status=2 - charging)
            self._state.publish(state)
        self._clock.publish(Clock(clock=Time(seconds=self.now).to_msg()))


def test_a_real_robot_is_believed_and_leaves_a_dead_charger_for_another(processes, probe, tmp_path):
    site, trace = write_yard(tmp_path, robots=1, rate=0, start=0.9), tmp_path / "run.jsonl"
    cart, robots = Cart(probe), probe.listen(msg.Robots, "carts/robots")
    diagnostics = probe.listen(DiagnosticArray, "/diagnostics", latched=False)
    words = "up", site, "--robots", "old:Robot", "--trace", trace, "--json", "--ros-args"
    words += "-p", "use_sim_time:=true", "-p", "charging_service:=/{robot}/charge"
    run = processes.harr(*words)

    def until(condition):
        probe.spin_until(lambda: run.poll() is not None or condition())
        assert run.poll() is None, run.log

    def reported(text):
        return any(text in f"{s.name}: {s.message}" for d in diagnostics for s in d.status)

    until(lambda: cart.percent == 100 and not cart.is_on and robots[-1].robots[0].charge == 1)
    assert list(cart.tried) == ["plug 1", "plug_2"]
    assert cart.switched == [False, True, False, True, False]
    until(lambda: reported("charger plug 1: did not charge carts_1"))
    cart.is_silent = True
    until(lambda: reported("nothing on /carts_1/battery_state for 30 s"))
    until(lambda: 0.8 < robots[-1].robots[0].charge < 1)
    assert json.loads(run.interrupt().output)["lowest_charge"] == 0.15
    assert check_trace(load_scenario(site), trace).lowest_charge == 0.15
    cart.is_silent, run = False, processes.harr(*words)
    until(lambda: robots[-1].robots[0].charge == 1)
    assert json.loads(run.interrupt().output)["lowest_charge"] == 0.15


def test_a_robot_stays_until_its_charging_is_known_to_be_off(processes, probe):
    text = """
lanes:
  nodes: {start: [0.5, 1.5], end: [2.0, 1.5], rest: [-1, 1.5]}
  edges: [[rest, start], [start, end]]
fleets:
  a:
    robots: [{name: rob, start: start}]
    vehicle: {battery: {range: 500, charge_time: 1 min}}
    parking: [rest]
    chargers: [rest]
"""
    desk = Desk(processes, probe, text, robots="old:Robot", charging_service="/{robot}/charge")
    state, jammed = probe.node.create_publisher(BatteryState, "/rob/battery_state", 1), True
    desk.on_tick = lambda: state.publish(BatteryState(percentage=0.5, present=True))
    ahead = next(end for start, end in desk.scenario.floor.moves if start == desk.start)
    desk.command(desk.start, ahead)
    desk.reports("cannot stop charging: /rob/charge is not there")

    def switch(request, response):
        response.success, response.message = not (jammed or request.data), "contacts welded"
        return response

    probe.node.create_service(SetBool, "/rob/charge", switch)
    desk.reports("cannot stop charging: /rob/charge failed: contacts welded")
    desk.sees(cell=desk.start, fault="failed")
    jammed = False
    desk.sees(cell=ahead, fault="", charge=0.5)


def test_a_released_adapter_keeps_its_own_parameter_of_that_name(processes, probe):
    Desk(processes, probe, robots="old:Robot").sees(cell=(0, 1), fault="", charge=-1)


def test_one_battery_topic_for_a_whole_fleet_is_refused(processes, tmp_path):
    given = {"scenario": write_yard(tmp_path), "robots": "diff_drive", "battery_topic": "/battery"}
    log = processes.node(NodeSpec("driver", "carts"), **given).finish(2).log
    assert "battery_topic is the same for the whole fleet; put {robot} in it" in log


def test_a_request_to_charge_outlives_the_manager_and_ends_when_full(processes, probe, tmp_path):
    settings = {"scenario": write_yard(tmp_path, rate=0, start=0.95, standby=None)}
    settings |= {"state": tmp_path / "state", "step_time": 0}
    closures, robots = (
        probe.listen(msg.Closures, "closures"),
        probe.listen(msg.Robots, "carts/robots"),
    )
    poses, arrays = probe.listen(msg.Poses, "carts/poses"), probe.listen(MarkerArray, "markers")
    manager = processes.node(NodeSpec("station_manager"), **settings)

    def harr(*words, status=0):
        return processes.harr("site", *words, "--wait", 60).finish(status)

    assert "did you mean" in harr("charge", "--robot", "cart_1", status=2).log
    assert harr("charge", "--robot", "carts_1", "carts_2").output == "sent to charge\n"
    manager.crash()
    settings["step_time"] = 0.03
    processes.node(NodeSpec("station_manager"), **settings)
    harr("open", "--robot", "carts_1")
    probe.spin_until(lambda: closures and closures[-1].to_charge == ["carts_2"])
    processes.site(without="station_manager", **settings)
    probe.spin_until(lambda: not closures[-1].to_charge and robots and poses)
    probe.spin_until(lambda: robots[-1].robots[1].charge > 0.97 and poses[-1].charge[1] > 0.97)
    assert robots[-1].robots[0].charge == poses[-1].charge[0] == 0.95

    def markers(name):
        return [marker for array in arrays for marker in array.markers if marker.ns == name]

    probe.spin_until(lambda: "1 95%" in [marker.text for marker in markers("carts/names")])
    assert [(p.x, p.y) for p in markers("carts/chargers")[0].points] == [(0, -2), (8, 0)]
