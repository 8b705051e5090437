"""VDA 5050 master control under the real planner and manager, one event at a time."""

import json
import math
from dataclasses import replace

import pytest
from helpers import SITES
from helpers.vda_rig import VdaRig

from harr_ros.execution.protocol import RobotCommand
from harr_ros.loading.scenario import build_scenario
from harr_ros.model.scenario import Task
from harr_ros.stations.control import Control

NODES = {"p": [0, 0], "a": [3, 0], "rack": [21, 0], "line": [21, 6], "b": [3, 6], "q": [0, 6]}
EDGES = [
    *(["p", "a"], ["b", "q"], ["a", "b"], ["line", "b"], ["a", "rack"]),
    {"from": "rack", "to": "line", "one_way": True, "speed": 0.6, "via": [[22, 2], [22, 4]]},
]


def plant(robots=1, jobs=1, **options):
    """Vehicle v_1 starts on p, and has a long straight before it on its way to the rack."""
    starts = [{"name": f"v_{n + 1}", "start": "pq"[n]} for n in range(robots)]
    fleet = {"robots": starts, "parking": ["p", "q"], "vehicle": {"speed": 1.0}}
    lanes = {"nodes": NODES, "edges": EDGES}
    site = build_scenario({"lanes": lanes, "fleets": {"v": fleet}}, name="plant", folder=SITES)
    cells, folder = site.floor.cells, options.pop("folder", None)
    tasks = tuple(Task(f"job{n}", 0, cells["rack"], cells["line"]) for n in range(jobs))
    rig = VdaRig(replace(site, tasks=tasks), lambda name: options, folder=folder)
    return rig, rig.vehicles["v_1"], rig.radios["v_1"]


def under_way(**options):
    rig, vehicle, radio = plant(**options)
    rig.run_until(lambda: vehicle.point[0] > 6.2, 60)
    return rig, vehicle, radio


def orders(radio):
    return [message for topic, message in radio.sent if topic == "order"]


def instants(radio, kind):
    actions = (m["actions"][0] for topic, m in radio.sent if topic == "instantActions")
    return [action for action in actions if action["actionType"] == kind]


def picks(radio):
    actions = (action for order in orders(radio) for action in order["nodes"][0]["actions"])
    return [action["actionId"] for action in actions if action["actionType"] == "pick"]


def held(rig, robot="v_1"):
    """Return the points of the cells that the planner keeps for a robot."""
    planner = rig.planners["v"]
    route = planner.token.routes[robot]
    cells = map(planner.token.roadmap.cell, route.vertices[: route.granted + 1])
    return list(map(rig.scenario.floor.centre, cells))


def problem(rig, robot="v_1"):
    return rig.executor(robot).problem


def doubt(rig):
    return rig.executor("v_1").handling.attempt.doubt


def send_state(rig, vehicle, **changes):
    state = vehicle.header() | vehicle.state() | changes
    rig.executor("v_1").hear("state", json.dumps(state).encode(), rig.now)


def halt(rig):
    """Have the driver stop v_1, while the planner is away."""
    rig.away.add("v")
    rig.run(0.3)
    rig.executor("v_1").follow(replace(rig.executor("v_1").command, halt=True))


# Base and horizon


@pytest.mark.parametrize("options", [{}, {"visualizes": False, "early": 0.4}, {"has_pose": False}])
def test_the_base_grows_in_time_for_the_vehicle_to_drive_on(options):
    rig, vehicle, radio = under_way(**options)
    radio.delay = 0.45
    while vehicle.point[0] < 20.5:
        rig.tick()
        assert vehicle.driving
    rig.finish()
    assert not vehicle.rejections


@pytest.mark.parametrize("has_pose", [True, False])
def test_a_cell_stays_reserved_until_the_body_has_left_it(has_pose):
    rig, vehicle, _ = under_way(has_pose=has_pose, early=0.6)
    while vehicle.point[0] < 20.5:
        rig.tick()
        assert held(rig)[0][0] <= vehicle.point[0] + 0.1 + 1e-6


def test_the_base_is_what_is_granted_and_the_horizon_leads_on_to_the_load():
    rig, vehicle, _ = under_way()
    rig.away.add("v")
    rig.run(0.3)
    base = [(n["nodePosition"]["x"], n["nodePosition"]["y"]) for n in vehicle.base]
    assert base and base == held(rig)[-len(base) :]
    assert vehicle.nodes[-1]["nodeId"] == "rack" and not vehicle.nodes[-1]["released"]


def test_orders_follow_the_bends_and_speed_limits_of_lanes():
    rig, vehicle, radio = plant()
    rig.run_until(lambda: vehicle.point[0] > 21.99)
    before = vehicle.point
    rig.run(1)
    assert math.dist(before, vehicle.point) == pytest.approx(0.6, abs=0.01)
    assert {edge["maxSpeed"] for order in orders(radio) for edge in order["edges"]} == {0.6, 1.0}


@pytest.mark.parametrize(("version", "spellings"), [("2.0.0", 2), ("2.1.0", 1)])
def test_each_vehicle_is_answered_in_its_own_version(version, spellings):
    rig, _, radio = plant(version=version)
    rig.finish()
    position = orders(radio)[0]["nodes"][0]["nodePosition"]
    assert sum(key.lower() == "alloweddeviationxy" for key in position) == spellings
    assert {order["version"] for order in orders(radio)} == {version}
    assert [order["headerId"] for order in orders(radio)] == list(range(len(orders(radio))))


# The mistakes that other fleet managers have made


def test_an_update_is_stitched_at_the_end_of_the_base_and_not_of_the_horizon():
    rig, _, radio = plant()
    rig.finish()
    sent, keys = orders(radio), ("nodeId", "sequenceId", "nodePosition")
    updates = [(sent[n - 1], order) for n, order in enumerate(sent) if order["orderUpdateId"]]
    assert sum(not before["nodes"][-1]["released"] for before, _ in updates) > 10
    for before, update in updates:
        end = [node for node in before["nodes"] if node["released"]][-1]
        assert [update["nodes"][0][key] for key in keys] == [end[key] for key in keys]


def test_a_leftover_horizon_does_not_keep_a_vehicle_busy():
    rig, vehicle, radio = under_way()
    rig.away.add("v")
    rig.run(10)
    assert vehicle.nodes and not vehicle.base
    rig.executor("v_1").follow(RobotCommand("v_1", rig.executor("v_1").tracker.path))
    rig.run(1)
    assert not vehicle.nodes and not instants(radio, "cancelOrder")


def test_a_horizon_that_no_update_removes_is_cancelled():
    rig, vehicle, radio = under_way()
    rig.away.add("v")
    rig.run(10)
    vehicle.rejects = 1000
    rig.executor("v_1").follow(RobotCommand("v_1", rig.executor("v_1").tracker.path))
    rig.run(30)
    assert not vehicle.nodes and len(instants(radio, "cancelOrder")) == 1


def test_an_unanswered_cancel_is_sent_again_and_blocks_nothing():
    rig, _, radio = under_way()
    radio.loses = lambda topic, message: "cancelOrder" in json.dumps(message.get("actions"))
    halt(rig)
    rig.run_until(lambda: len(instants(radio, "cancelOrder")) == 2, 5)
    rig.away.clear()
    rig.finish()


def test_an_answered_cancel_is_not_sent_for_ever():
    rig, vehicle, radio = under_way(stops_only_at_nodes=True)
    halt(rig)
    rig.run(60)
    assert len(instants(radio, "cancelOrder")) == 1 and not vehicle.nodes
    rig.away.clear()
    rig.finish()
    assert not vehicle.rejections


def test_an_instant_action_without_effect_is_repeated_only_slowly():
    rig, vehicle, radio = under_way()
    halt(rig)
    state, stale = vehicle.state, {"nodeStates": vehicle.state()["nodeStates"]}
    vehicle.state = lambda: state() | stale
    rig.run(20)
    assert 1 < len(instants(radio, "cancelOrder")) < 10


def test_each_lost_order_is_sent_again():
    rig, vehicle, radio = plant()
    radio.loses = lambda topic, message: topic == "order" and len(orders(radio)) % 2
    rig.finish()
    assert len(picks(radio)) == 2 and len(set(picks(radio))) == 1
    assert not vehicle.rejections


def test_an_order_that_races_a_switch_to_manual_is_made_good_afterwards():
    rig, vehicle, radio = under_way()
    radio.delay, count = 0.5, len(orders(radio))
    rig.run_until(lambda: len(orders(radio)) > count)
    vehicle.set_mode("MANUAL")
    rig.run(1)
    count = len(radio.sent)
    rig.run(60)
    assert vehicle.rejections and len(radio.sent) == count
    assert "in MANUAL mode" in problem(rig)
    vehicle.set_mode("AUTOMATIC")
    rig.finish()


def test_a_vehicle_switched_on_inside_anothers_base_stops_that_one():
    rig, vehicle, _ = plant(robots=2)
    other = rig.vehicles["v_2"]
    rig.radios["v_2"].is_on = False
    rig.run_until(lambda: vehicle.point[0] > 6.2, 90)
    other.point, rig.radios["v_2"].is_on = held(rig)[-1], True
    other.reboot()
    rig.run(60)
    assert not vehicle.nodes and not orders(rig.radios["v_2"])
    assert "off its granted cells" in problem(rig, "v_2")
    other.point = tuple(NODES["q"])
    rig.finish()


@pytest.mark.parametrize("was_done", [True, False])
@pytest.mark.parametrize("driver", ["runs on", "restarts", "restarts without state"])
def test_a_reboot_in_mid_action_is_put_to_the_operator(was_done, driver, tmp_path):
    rig, vehicle, radio = plant(folder=None if "without" in driver else tmp_path)
    rig.run_until(lambda: vehicle.working)
    radio.is_on = False
    rig.run(5 if was_done else 0.5)
    vehicle.reboot()
    if driver != "runs on":
        rig.restart_driver("v")
    radio.is_on = True
    rig.run(200)
    subject = rig.executor("v_1").doubt.subject(rig.scenario)
    assert len(picks(radio)) == 1 and vehicle.point == (21, 0)
    assert "the load of job0 at 'rack'" in subject and "forgotten the pick" in doubt(rig)
    rig.resolve("v_1", was_done)
    rig.finish()
    assert len(set(picks(radio))) == 2 - was_done


# Loads and unloads


@pytest.mark.parametrize("after", [0.1, 10])
def test_a_driver_without_state_reads_the_result_from_the_vehicle(after):
    rig, vehicle, radio = plant()
    rig.run_until(lambda: vehicle.working)
    rig.restart_driver("v", after)
    rig.finish()
    assert len(picks(radio)) == 1 and not vehicle.rejections


def test_a_pick_that_never_arrived_does_not_hold_a_vehicle_that_is_driven_away():
    rig, vehicle, radio = plant()
    radio.loses = lambda topic, message: "pick" in json.dumps(message)
    rig.run_until(lambda: picks(radio))
    vehicle.point, radio.loses = (12.0, 6.0), lambda topic, message: False
    rig.finish()


def test_a_pick_that_is_lost_just_after_a_reboot_needs_no_operator():
    rig, vehicle, radio = plant()
    rig.run_until(lambda: vehicle.point == (21, 0))
    vehicle.reboot()
    radio.loses = lambda topic, message: "pick" in json.dumps(message) and len(picks(radio)) == 1
    rig.finish()
    assert len(picks(radio)) == 2


def test_a_vehicle_that_reboots_into_an_earlier_order_is_sent_no_second_pick():
    rig, vehicle, radio = plant(senses_load=False)
    rig.run_until(lambda: vehicle.working)
    rig.run(0.5)
    vehicle.reboot()
    vehicle.order_id = orders(radio)[0]["orderId"]
    rig.run(30)
    assert doubt(rig) and len(picks(radio)) == 1


def test_an_answer_outlives_the_driver_and_cannot_settle_a_later_doubt(tmp_path):
    rig, vehicle, radio = plant(folder=tmp_path)

    def forget():
        rig.run_until(lambda: vehicle.working)
        vehicle.reboot()
        rig.run(3)
        return rig.executor("v_1").handling.question

    first = forget()
    rig.restart_driver("v")
    rig.run(3)
    rig.resolve("v_1", False)
    rig.restart_driver("v")
    second, handling = forget(), rig.executor("v_1").handling
    assert second not in ("", first) and list(rig.answers["v"].to) == [first]
    rig.run(60)
    assert handling.question == second and len(picks(radio)) == 2


@pytest.mark.parametrize(("senses_load", "attempts"), [(True, 3), (False, 1)])
def test_a_failed_pick_is_repeated_only_if_the_vehicle_knows_it_is_empty(senses_load, attempts):
    rig, vehicle, radio = plant(senses_load=senses_load)
    vehicle.failing = attempts
    rig.run(120)
    assert len(set(picks(radio))) == attempts and vehicle.point == (21, 0)
    assert "pick has failed" in doubt(rig)
    rig.has_operator = True
    rig.finish()


def test_a_vehicle_that_already_has_a_load_is_sent_no_pick():
    rig, vehicle, radio = plant()
    vehicle.loaded = True
    rig.run(60)
    assert not picks(radio) and "a load on board" in doubt(rig)
    vehicle.loaded, rig.has_operator = False, True
    rig.finish()


def test_a_load_in_doubt_is_kept_when_the_vehicle_is_driven_away():
    rig, vehicle, _ = plant()
    rig.run_until(lambda: vehicle.working)
    vehicle.reboot()
    vehicle.point = (12.0, 6.0)
    rig.run(200)
    assert held(rig) == [(21, 0)] and doubt(rig)
    rig.has_operator = True
    rig.finish()


# Giving up a base


@pytest.mark.parametrize("planner_restarts", [False, True])
def test_a_base_stays_reserved_until_the_vehicle_has_given_it_up(planner_restarts):
    rig, vehicle, radio = under_way()
    radio.loses = lambda topic, message: topic == "instantActions"
    vehicle.paused = True
    rig.run(1)
    base, vehicle.point = held(rig), (12.0, 6.0)
    rig.run(60)
    if planner_restarts:
        rig.restart_planner("v")
    rig.run(60)
    assert vehicle.base and held(rig) == base
    radio.loses = lambda topic, message: False
    rig.run(60)
    assert not vehicle.nodes and held(rig)[0][1] == 6
    vehicle.paused = False
    rig.finish()


def test_a_planner_without_state_grants_nothing_while_an_old_base_is_open():
    rig, vehicle, radio = under_way(robots=2, jobs=3)
    radio.loses = lambda topic, message: topic == "instantActions"
    vehicle.paused = True
    rig.restart_planner("v", with_state=False)
    rig.run(5)
    rig.restart_planner("v")
    rig.run(5)
    other = rig.vehicles["v_2"].point
    rig.run(50)
    assert vehicle.base and rig.vehicles["v_2"].point == other
    radio.loses, vehicle.paused = lambda topic, message: False, False
    rig.finish()


def test_an_order_of_another_master_is_cancelled():
    rig, vehicle, radio = under_way()
    vehicle.order_id = "somebody else's"
    rig.finish()
    assert len(instants(radio, "cancelOrder")) == 1


def test_a_paused_site_and_a_cancelled_task_need_no_cancel_order():
    rig, vehicle, radio = under_way()
    control = Control(rig.manager)
    control.pause(True)
    rig.run(30)
    assert vehicle.point == held(rig)[-1] and vehicle.point[0] < 15
    control.cancel("job0")
    control.pause(False)
    rig.run(120)
    assert not (vehicle.nodes or vehicle.rejections or picks(radio))
    assert not instants(radio, "cancelOrder")


# What a vehicle reports


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("paused", True, "paused"),
        ("estop", "REMOTE", "emergency stop (REMOTE)"),
        ("fatal", True, "fatal error: laserDirty"),
        ("mode", "SERVICE", "SERVICE mode"),
    ],
)
def test_a_vehicle_that_is_held_keeps_its_base_and_gets_no_more(key, value, words):
    rig, vehicle, radio = under_way()
    usual = getattr(vehicle, key)
    setattr(vehicle, key, value)
    rig.run(1)
    count, base = len(orders(radio)), held(rig)
    rig.run(100)
    assert (len(orders(radio)), held(rig)) == (count, base) and words in problem(rig)
    setattr(vehicle, key, usual)
    rig.finish()


def test_rejections_are_reported_and_slow_the_retries_down():
    rig, vehicle, radio = plant()
    vehicle.rejects = 1000
    rig.run(120)
    assert 5 < len(orders(radio)) < 25 and rig.executor("v_1").observation.fault == "failed"
    assert "has not taken its order" in problem(rig) and "orderError" in problem(rig)
    vehicle.rejects = 0
    rig.finish()


def test_a_vehicle_that_stops_short_is_reported_and_is_sent_no_pick():
    rig, vehicle, radio = plant()
    while rig.now < 90:
        rig.tick()
        vehicle.point = min(vehicle.point[0], 20.7), 0.0
        if vehicle.base and vehicle.point[0] == 20.7:
            vehicle.reboot()
            vehicle.order_id = orders(radio)[-1]["orderId"]
    assert "ends its orders more than 0.1 m" in problem(rig) and not picks(radio)
    rig.finish()


def test_a_broken_connection_silences_a_vehicle_until_its_next_state():
    rig, _, radio = under_way()
    radio.is_on = False
    rig.executor("v_1").hear("connection", b'{"connectionState": "CONNECTIONBROKEN"}', rig.now)
    rig.run(1)
    assert rig.executor("v_1").observation.fault == "silent"
    assert "CONNECTIONBROKEN" in problem(rig)
    radio.is_on = True
    rig.finish()


@pytest.mark.parametrize("has_pose", [True, False])
def test_a_vehicle_that_reports_only_every_30_s_or_when_asked_delivers(has_pose):
    rig, _, _ = plant(reports_events=False, visualizes=False, has_pose=has_pose)
    rig.finish()
    assert not rig.problems - {"has sent no state; check its manufacturer and serial_number"}


def test_a_position_that_was_overtaken_is_ignored():
    rig, vehicle, _ = under_way()
    old = json.dumps(vehicle.header()).encode()
    rig.run(1.5)
    rig.executor("v_1").hear("visualization", old, rig.now)
    rig.executor("v_1").sense()
    assert rig.executor("v_1").pose.x > 7


def test_a_vehicle_on_another_map_is_stopped():
    rig, vehicle, radio = under_way()
    position = vehicle.header()["agvPosition"] | {"mapId": "cellar"}
    radio.loses = lambda topic, message: topic in ("state", "visualization")
    send_state(rig, vehicle, agvPosition=position)
    rig.run(0.5)
    assert "'cellar', not 'map'; set map_id" in problem(rig) and not vehicle.nodes


def test_no_value_in_a_state_harms_the_driver_or_another_vehicle():
    rig, vehicle, radio = plant(robots=2, jobs=2)
    rig.run_until(lambda: vehicle.point[0] > 6.2)
    radio.is_on, executor = False, rig.executor("v_1")
    good = vehicle.header() | vehicle.state()
    references = [{"referenceKey": "orderId", "referenceValue": "x"}]
    good["errors"] = [{"errorType": "x", "errorLevel": "WARNING", "errorReferences": references}]
    odd = [None, True, -1, 1e400, math.nan, 10**400, "", "\ud800\n" * 999, [], [None], {}, [[]]]

    def spoilt(value):
        if isinstance(value, dict):
            yield from (value | {key: each} for key in value for each in spoilt(value[key]))
        elif isinstance(value, list) and value:
            yield from ([each] for each in spoilt(value[0]))
        yield from odd

    texts = [json.dumps(each).encode() for each in spoilt(good)]
    for text in [*texts, b"", b"\xff", b"[" * 100_000, b" " * 2_000_000]:
        for topic in ("visualization", "connection", "state"):
            executor.hear(topic, text, rig.now)
        executor.sense()
        executor.act(rig.now)
        assert executor.problem.isprintable() and len(executor.problem) < 1000
    assert "its state is malformed" in executor.problem
    assert executor.observation.fault == "silent" and not problem(rig, "v_2")
    radio.is_on = True
    rig.finish()


# Batteries


def test_a_vehicle_charges_when_told_and_stops_before_any_order():
    rig, vehicle, radio = plant(jobs=0)
    rig.run(1)
    rig.away.add("v")
    rig.run(1)
    executor, cells = rig.executor("v_1"), rig.scenario.floor.cells
    executor.follow(RobotCommand("v_1", [cells["p"]], charge=True))
    rig.run(10)
    assert executor.observation.charging and 0.85 < executor.observation.charge < 0.95
    onward = next(end for start, end in rig.scenario.floor.moves if start == cells["p"])
    executor.follow(RobotCommand("v_1", [cells["p"], onward]))
    rig.run(10)
    assert executor.observation.cell == onward and not vehicle.rejections
    assert len(instants(radio, "startCharging")) == len(instants(radio, "stopCharging")) == 1


def test_charging_that_never_begins_is_reported_and_called_off():
    rig, vehicle, radio = plant(jobs=0)
    rig.run(1)
    vehicle.actions["harr.startCharging.1"] = "RUNNING"
    rig.run(30)
    assert "has not ended its action harr.startCharging.1" in problem(rig)
    Control(rig.manager).submit(Task("job", -1, *map(rig.scenario.floor.cells.get, "ab")))
    rig.run(10)
    assert instants(radio, "stopCharging") and not orders(radio)


def test_a_long_pick_is_not_stuck_and_an_abort_cancels_one_that_hangs():
    rig, vehicle, radio = plant()
    rig.run_until(lambda: vehicle.working)
    vehicle.working[1] = 1000
    rig.run(55)
    assert not (rig.planners["v"].planner.stuck or rig.executor("v_1").doubt)
    rig.run(60)
    fixes = rig.executor("v_1").doubt.problem(rig.scenario).fixes
    assert [fix.action for fix in fixes] == ["abort"] and not rig.planners["v"].planner.stuck
    Control(rig.manager).abort("job0")
    rig.run_until(lambda: rig.planners["v"].planner.stuck, 90)
    assert any("cancelOrder" in action for action in vehicle.actions)
    assert "has not ended its action" in problem(rig) and not rig.manager.bookings.operations
    assert len(picks(radio)) == 1
