"""Steered vehicles on lanes and on grids, under the real planner and manager."""

import math
from dataclasses import replace
from random import Random

import pytest
from helpers import SITES
from helpers.driving_rig import Kinematics, Rig
from helpers.random_lanes import random_plant, random_vehicle, with_tasks

from harr_ros.errors import InputError
from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.robot_executor import PERIOD
from harr_ros.execution.driving.steering import BRISK, Limits, Steering
from harr_ros.execution.driving.track import Track
from harr_ros.execution.driving.trackers import robot_radius
from harr_ros.loading.formats.yaml_file import read_document
from harr_ros.loading.scenario import build_scenario
from harr_ros.model.scenario import Task
from harr_ros.model.vehicle import Vehicle
from harr_ros.simulation.results.floor_rules import floor_rule

CURVE = [[9.2, 0.2], [10.3, 0.7], [11.2, 1.6], [11.8, 2.7]]
LOOP = {
    "nodes": {"a": [0, 0], "b": [8, 0], "c": [12, 4], "d": [0, 4], "p": [-3, 0]},
    "edges": [
        ["p", "a"],
        {"from": "a", "to": "b", "one_way": True},
        {"from": "b", "to": "c", "one_way": True, "via": CURVE},
        {"from": "c", "to": "d", "one_way": True, "speed": 0.6},
        {"from": "d", "to": "a", "one_way": True},
    ],
}


def loop(**vehicle):
    fleet = {"robots": 1, "parking": ["p"], "vehicle": {"speed": 1.2} | vehicle}
    site = build_scenario({"lanes": LOOP, "fleets": {"a": fleet}}, name="loop", folder=SITES)
    return replace(site, tasks=(Task("job", 0, site.floor.cells["c"], site.floor.cells["d"]),))


def random_hall(seed):
    random, document = Random(seed), read_document(SITES / "vehicle-hall.yaml").value
    for fleet in document["fleets"].values():
        radius = round(random.uniform(0.2, 0.42), 2)
        fleet["vehicle"] = random_vehicle(random) | {"radius": radius}
    site = build_scenario(document, name="hall", folder=SITES, seed=seed)
    return with_tasks(replace(site, rate=0.0), random, 3, 10)


class JudgedRig(Rig):
    """Its robots must stay on their lanes, going their way, or within their granted cells."""

    def __init__(self, site, **options):
        super().__init__(site, **options)
        self._rule = floor_rule(site, site.vehicles)
        self._before = {name: self.world.pose(name).point for name in self.bodies}

    def tick(self):
        super().tick()
        if round(self.now / PERIOD) % 4:
            return
        for name, before in self._before.items():
            self._before[name] = after = self.world.pose(name).point
            if after != before:
                speed = math.dist(before, after) / (4 * PERIOD)
                assert not self._rule(name, before, after, speed / 1.1), (name, after, self.now)
        for driver in self.drivers.values():
            for name, executor in driver.executors.items():
                tracker = executor.tracker
                assert not (tracker.is_off_route or tracker.trespass), (name, self.now)


def shake(site, seed):
    random = Random(seed)
    limits = {name: Limits.of(vehicle) for name, vehicle in site.vehicles.items()}
    slow, plain = random.choices(sorted(limits), k=2)
    limits[slow] = replace(limits[slow], max_turn_rate=0.5, max_acceleration=0.3)
    rig = JudgedRig(site, limits=limits, lag=random.choice([1, 3, 20]))
    rig.bodies[plain].follows_curves = False
    for body in rig.bodies.values():
        body.response, body.delay = random.randint(1, 3), random.choice([0, 0, 0.2])
    for fleet in site.fleets:
        rig.start_driver(fleet)
    rig.shake(random, 8)
    rig.finish()


@pytest.mark.parametrize("seed", range(2))
def test_no_trouble_takes_a_vehicle_off_its_lanes_or_loses_a_task(seed):
    shake(random_plant(seed, tasks=3, period=10)[0], seed)


@pytest.mark.parametrize("seed", range(2))
def test_no_trouble_takes_a_vehicle_out_of_its_cells_or_loses_a_task(seed):
    shake(random_hall(seed), seed)


@pytest.mark.parametrize("x", [0.05, 3.0, 8.06, 9.2, 11.0])
def test_a_driver_restarts_anywhere_on_a_one_way_lane(x):
    rig = JudgedRig(loop())
    rig.run_until(lambda: rig.world.pose("a_1").x > x - 0.06)
    rig.kill_driver("a")
    rig.run(1)
    rig.start_driver("a")
    rig.finish()
    assert not rig.problems


@pytest.mark.parametrize("x", [3.0, 11.99])
@pytest.mark.parametrize("aside", [0.3, 2.0])
def test_a_robot_that_is_pushed_off_its_lane_goes_on(x, aside):
    rig = Rig(loop())
    rig.run_until(lambda: rig.world.pose("a_1").x > x)
    rig.world.poses["a_1"] = (before := rig.world.pose("a_1")).compose(Pose(0.0, -aside, 0.4))
    rig.run(5)
    if aside > 1:
        assert any("off its granted cells" in problem for problem in rig.problems)
        assert rig.world.speeds["a_1"] == (0, 0)
        rig.world.poses["a_1"] = before
    rig.run_until(lambda: rig.delivered, 90)


@pytest.mark.parametrize("response", [1, 2, 3])
@pytest.mark.parametrize("backwards", [False, True])
def test_corners_are_rounded_closely_briskly_and_within_the_limits(response, backwards):
    vehicle = Vehicle(speed=1.0)
    track, limits = Track((0, 0), (2, 0), vehicle=vehicle), Limits.of(vehicle)
    assert all(track.extend(point, math.inf, 0.5) for point in [(2, 1), (3, 1), (5, 1)])
    track.backwards = backwards
    world = Kinematics({"a": Pose(0, 0, math.pi * backwards)})
    steering, sent, speed = Steering(limits, PERIOD, BRISK), [(0, 0)] * response, 0
    while not steering.steer(track, world.pose("a")):
        assert abs(steering.speed) <= min(
            vehicle.speed, speed + vehicle.acceleration * PERIOD + 1e-9
        )
        assert abs(steering.turn_rate) <= vehicle.turn_rate
        assert abs(track.locate(world.pose("a")).y) < 0.05
        speed = abs(steering.speed)
        sent.append((steering.speed, steering.turn_rate))
        world.command("a", *sent[-1 - response])
        world.advance(PERIOD)
        # At its limits it needs 7.6 s.
        assert len(sent) * PERIOD < 8.6
    assert world.pose("a").point == pytest.approx((5, 1), abs=0.03)


def test_slight_bends_do_not_add_up():
    points = [(10.0 * k, 0.009 * k * k) for k in range(12)]
    track = Track(*points[:2], vehicle=Vehicle())
    assert all(track.extend(point, math.inf) for point in points[2:])
    assert track.pose_at(track.length).point == pytest.approx(points[-1], abs=0.003)


def test_a_robot_on_lanes_may_be_smaller_than_its_vehicle_but_not_larger():
    site = loop(radius=0.5)
    assert [robot_radius(site, "a_1", given) for given in (None, 0.4)] == [0.5, 0.4]
    with pytest.raises(InputError, match=r"at most 0.5, or raise `vehicle.radius` in loop"):
        robot_radius(site, "a_1", 0.6)
