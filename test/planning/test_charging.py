"""Who charges when. The simulator and the rig keep their own account of each battery."""

from dataclasses import replace
from random import Random

import pytest
from helpers import SITES
from helpers.driving_rig import Rig
from helpers.random_batteries import battery_site
from helpers.troubles import POLICIES, Site, suffer

from harr_ros.errors import InputError
from harr_ros.execution.fleet import FleetState
from harr_ros.loading.scenario import build_scenario
from harr_ros.model.battery import ENOUGH, LOW, UNKNOWN_CHARGE
from harr_ros.model.ranges import SPARE
from harr_ros.model.scenario import Task
from harr_ros.simulation.disturbances import Disturbances, Stall
from harr_ros.storage.codec import decode, encode


def yard(robots=2, chargers="c1", orders="", policy=None, starts=(), **battery):
    """A two-way lane to `far`, with bays: parking p, chargers c, and the places a and b."""
    bays = ["p1", "p2", "p3", "p4", "c1", "c2", "a", "b"]
    nodes = {f"n{k}": [3 * (k // 2), 0] for k in range(0, 8, 2)} | {"far": [60, 0]}
    nodes |= {bay: [3 * (k // 2), 3 - 6 * (k % 2)] for k, bay in enumerate(bays)}
    edges = [["n0", "n2"], ["n2", "n4"], ["n4", "n6"], ["n6", "far"]]
    edges += [[f"n{k // 2 * 2}", bay] for k, bay in enumerate(bays)]
    battery = {"range": 400, "charge_time": "2 min", "start": 0.6} | battery
    listed = [
        {"name": f"r{k}", "start": f"p{k}", "vehicle": {"battery": battery | {"start": start}}}
        for k, start in enumerate(starts or [battery["start"]] * robots, 1)
    ]
    fleet = {"robots": listed, "parking": bays[: len(listed)], "chargers": chargers.split()}
    fleet["vehicle"] = {"speed": 1.5, "turn_rate": 3, "reverse": True}
    spec = {"lanes": {"nodes": nodes, "edges": edges}, "fleets": {"f": fleet}}
    site = build_scenario(
        spec | {"load_time": 0, "unload_time": 0}, name="yard", folder=SITES, policy=policy
    )
    ends = ([site.floor.cells[name] for name in order.split(">")] for order in orders.split())
    return replace(site, tasks=tuple(Task(f"job{n}", 0, *each) for n, each in enumerate(ends)))


class WatchedSite(Site):
    lowest, most_charging = 1.0, 0

    @property
    def charges(self):
        return self.simulator.state.charges

    @property
    def on_chargers(self):
        poses = self.simulator.state.poses
        return {robot for robot in poses if self.scenario.is_on_charger(robot, poses[robot][:2])}

    def advance(self, steps=1):
        for _ in range(steps):
            super().advance()
            self.lowest = min(self.lowest, *self.charges.values())
            self.most_charging = max(self.most_charging, len(self.on_chargers))


# In the last four, a swap takes a long way round, or waiting anywhere would cost a leg's charge.
@pytest.mark.parametrize("seed", [*range(7), 728, 806, 1100, 1384])
def test_small_batteries_never_run_flat_and_all_is_delivered(seed):
    site = WatchedSite(battery_site(seed, POLICIES[seed % 4 == 2]))
    site.finish()
    assert site.lowest > 0


# In the last, a payload's way takes more charge than its estimate.
@pytest.mark.parametrize("seed", [20, 21, 22, 562])
def test_nobody_runs_flat_through_stalls_kills_partitions_and_requests(seed):
    scenario, random = battery_site(seed, POLICIES[seed % 4 == 2], tasks=10), Random(seed)
    robot, at = random.choice(list(scenario.vehicles)), random.randrange(300)
    site = WatchedSite(scenario, Disturbances(0.05, (Stall(robot, at, at + 90),)))
    site.control.send_to_charge([random.choice(list(scenario.vehicles))])
    suffer(site, 500, away=0.03, kills=0.005, partitions=0.01, silences=0.005)
    assert site.lowest > 0
    site.until(lambda: not site.manager.closures.to_charge)


@pytest.mark.parametrize("seed", [1, 3])
@pytest.mark.parametrize("reports", [True, False])
def test_steered_robots_stay_charged_by_their_reports_or_by_the_model(seed, reports):
    rig = Rig(battery_site(seed, tasks=4))
    for body in () if reports else rig.bodies.values():
        body.report = lambda _: UNKNOWN_CHARGE
    rig.shake(Random(seed), 20)
    rig.finish()
    assert len(rig.delivered) == 4


@pytest.mark.parametrize("policy", POLICIES)
def test_a_stream_of_short_tasks_does_not_drain_a_robot(policy):
    site = WatchedSite(yard(1, orders="a>b b>a " * 40, policy=policy))
    site.finish()
    assert LOW - 0.1 < site.lowest < LOW


def test_a_long_task_is_charged_for_while_short_ones_keep_coming():
    scenario = yard(1, orders="a>far", range=180, start=0.5)
    a, b = (scenario.floor.cells[name] for name in "ab")
    short = (Task(f"short{n}", 12 * n, a, b) for n in range(400))
    site = WatchedSite(replace(scenario, tasks=(*scenario.tasks, *short)))
    site.until(lambda: site.task("job0").state == "done", 12 * 400)
    assert site.lowest > SPARE


def test_a_robot_without_the_range_leaves_a_task_to_one_that_has_it():
    site = WatchedSite(yard(orders="a>far", starts=[0.95, 0.3], range=300))
    site.finish()
    assert site.task("job0").robot == "r1"


@pytest.mark.parametrize("chargers", ["c1", "p1", "p2 c1"])
def test_idle_robots_share_the_chargers_until_all_are_full(chargers):
    site = WatchedSite(yard(4, chargers))
    site.until(lambda: min(site.charges.values()) > 0.9, 1000)
    site.advance(60)
    poses = dict(site.simulator.state.poses)
    site.advance(200)
    assert site.simulator.state.poses == poses
    assert len(site.on_chargers) == chargers.count("p")


def test_a_busy_fleet_with_equal_batteries_does_not_all_charge_at_once():
    site = WatchedSite(yard(2, "c1 c2", "a>b b>a " * 60, charge_time="1 min"))
    while len(site.tally.open) > 2:
        site.advance()
        assert not all(map(site.fleets["f"].planner.batteries.is_due, ["r1", "r2"]))
    assert site.most_charging


def test_a_robot_that_would_run_flat_waiting_gets_the_charger():
    site = WatchedSite(yard(starts=[0.09, 0.09, 0.09], charge_time="10 min", standby="2 h"))
    site.until(lambda: min(site.charges.values()) > 0.5)
    assert site.lowest > 0


def test_an_operator_sends_a_robot_to_charge_until_it_is_full():
    site = WatchedSite(yard(orders="a>b b>a " * 30, starts=[0.85, 0.3], charge_time="10 min"))
    site.until(lambda: site.on_chargers == {"r2"} and site.charges["r2"] > 0.4)
    site.control.send_to_charge(["r1"])
    site.until(lambda: site.on_chargers == {"r1"}, 60)
    site.until(lambda: not site.manager.closures.to_charge)
    assert site.charges["r1"] > 0.99
    site.finish()


def test_a_request_to_charge_can_be_withdrawn_and_needs_a_battery():
    site = WatchedSite(yard(1, orders="a>b", start=0.9, charge_time="10 h"))
    site.control.send_to_charge(["r1"])
    site.advance(60)
    assert site.task("job0").state == "waiting"
    site.control.set_in_service(True, robots=["r1"])
    site.finish()
    with pytest.raises(InputError, match="there is no robot 'r9'"):
        site.control.send_to_charge(["r9"])


def test_a_closed_charger_is_left_for_another():
    site = WatchedSite(yard(1, "c1 c2", start=0.1))
    site.until(lambda: site.on_chargers)
    (closed,) = site.commands["r1"].path[-1:]
    site.control.set_in_service(False, cells=[closed])
    site.until(lambda: site.charges["r1"] > 0.7)
    assert site.commands["r1"].path != [closed]


@pytest.mark.parametrize("under_way", [False, True])
def test_a_robot_is_not_sent_to_parking_from_which_no_charger_is_in_reach(under_way):
    scenario = yard(1, range=400, start=0.19)
    far, own, charger = (scenario.floor.cells[name] for name in ("far", "p1", "c1"))
    fleet = replace(scenario.fleets["f"], parking=(own, far))
    site = WatchedSite(replace(scenario, fleets={"f": fleet}))
    site.advance(under_way)
    site.control.set_in_service(False, cells=[own, charger])
    site.advance(90)
    site.reopen()
    site.until(lambda: site.charges["r1"] > ENOUGH, 1200)
    assert site.lowest > SPARE


def test_a_reported_charge_overrides_the_model():
    rig = Rig(yard(1, orders="a>far", start=1.0))
    rig.bodies["r1"].charge = 0.15
    rig.run_until(lambda: rig.bodies["r1"].plugged_in, 60)
    assert not rig.handled
    rig.finish()


def test_a_charger_that_does_not_charge_is_reported_and_avoided():
    rig = Rig(scenario := yard(2, "p3 c1", "a>b", start=0.15))
    dead, faults = scenario.floor.cells["p3"], rig.planners["f"].planner.batteries.faults
    rig.dead_chargers.append(scenario.floor.centre(dead))
    rig.run_until(lambda: min(body.charge for body in rig.bodies.values()) > 0.7, 600)
    assert list(faults) == [dead]
    stored = decode(FleetState, encode(rig.planners["f"].state()))
    assert stored.charger_faults == [faults[dead]]


def test_the_only_charger_is_tried_again_and_cleared_once_it_works():
    rig = Rig(scenario := yard(1, orders="a>b", start=0.15))
    faults = rig.planners["f"].planner.batteries.faults
    rig.dead_chargers.append(scenario.floor.centre(scenario.floor.cells["c1"]))
    rig.run_until(lambda: faults, 100)
    rig.dead_chargers.clear()
    rig.finish()
    assert not faults


@pytest.mark.parametrize(
    "report",
    [
        pytest.param(lambda charge: LOW if charge < 0.5 else ENOUGH, id="good or bad"),
        pytest.param(lambda charge: charge // 0.1 * 0.1, id="tenths"),
        pytest.param(lambda charge: min(charge, 0.85), id="never full"),
    ],
)
def test_a_coarse_report_is_no_dead_charger_and_ends_a_request(report):
    rig = Rig(yard(1, orders="a>b b>a", start=0.1, charge_time="200 s"))
    rig.bodies["r1"].report = report
    rig.manager.closures.to_charge.append("r1")
    rig.finish()
    assert not rig.planners["f"].planner.batteries.faults
    assert not rig.manager.closures.to_charge


def test_the_modelled_charge_survives_a_restart():
    site = WatchedSite(yard(1, orders="a>far", start=0.9))
    site.advance(30)
    state = site.fleets["f"].state()
    assert decode(FleetState, encode(state)).charges == state.charges
    site.restart_fleet("f")
    assert site.fleets["f"].charge_of("r1") == pytest.approx(site.charges["r1"], abs=0.01)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_robot_without_a_battery_gives_up_a_charger_that_it_parks_on(policy):
    scenario = yard(2, "p1", "a>b b>a " * 3, policy, start=0.15)
    fleet = scenario.fleets["f"]
    vehicles = fleet.vehicles | {"r1": fleet.vehicles["r1"].body}
    site = WatchedSite(replace(scenario, fleets={"f": replace(fleet, vehicles=vehicles)}))
    site.finish()
    site.until(lambda: site.charges["r2"] > ENOUGH, 300)
