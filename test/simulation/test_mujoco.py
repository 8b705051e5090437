"""The driving, against MuJoCo's wheels, friction and contacts."""

import math
from dataclasses import replace

import pytest
from helpers import SITES
from helpers.driving_rig import Rig

from harr_ros.execution.driving.steering import Limits
from harr_ros.loading.scenario import build_scenario, load_scenario
from harr_ros.model.scenario import Task
from harr_ros.model.vehicle import Vehicle
from harr_ros.resources import config_file
from harr_ros.simulation.worlds.shapes import Chassis, spawn_poses

pytest.importorskip("mujoco")

BEND = """
..######
.......#
######.#
######.#
#####...
#####...
"""


def physics(site, radius=0.3, limits=None):
    from harr_ros.simulation.worlds.mujoco import Physics

    return Physics(site, dict.fromkeys(spawn_poses(site), Chassis(radius, limits)))


def test_contacts_with_robots_and_walls_are_noticed():
    world = physics(load_scenario(config_file("small.yaml")))
    world.command("upstream_1", 0.5, 0)
    world.command("downstream_1", 0.5, 0)
    world.advance(3)
    assert world.contacts == {("upstream_1", "upstream_2"), ("a wall", "downstream_1")}


@pytest.mark.parametrize("vehicle", [Vehicle(0.15, 1.0, 1.0, 3.0), Vehicle(1.2, 3.0, 3.0, 1.5)])
def test_a_body_makes_its_vehicles_speeds(vehicle):
    limits = Limits.of(vehicle)
    world = physics(load_scenario(SITES / "lane-yard.yaml"), vehicle.radius, limits)
    world.command("carts_1", vehicle.speed, 0)
    world.command("trucks_1", 0, vehicle.turn_rate)
    world.advance(0.35)
    assert world.velocity("trucks_1")[1] == pytest.approx(vehicle.turn_rate, rel=0.05)
    world.advance(vehicle.speed / vehicle.acceleration - 0.35)
    assert world.velocity("carts_1")[0] == pytest.approx(vehicle.speed, rel=0.05)


def test_a_fast_follower_waits_behind_a_slow_turner():
    robots = [{"name": "slow", "start": [1, 1]}, {"name": "fast", "start": [0, 1]}]
    fleets = {"a": {"robots": robots, "parking": [[5, 5], [7, 5]]}}
    site = build_scenario({"grid": BEND, "fleets": fleets}, name="bend", folder=SITES)
    site = replace(site, tasks=(Task("job", 0, (5, 4), (7, 4)), Task("next", 0, (7, 4), (5, 4))))
    limits = {"slow": Limits(max_turn_rate=0.1), "fast": Limits(max_speed=1.0)}
    rig = Rig(site, world=physics(site, 0.42), limits=limits, radius=0.42)
    rig.run_until(lambda: rig.world.pose("slow").yaw < -1.3, 60)
    slow, fast = rig.world.pose("slow"), rig.world.pose("fast")
    assert slow.point == pytest.approx(site.grid.centre((6, 1)), abs=0.05)
    assert math.dist(slow.point, fast.point) == pytest.approx(1, abs=0.06)
    rig.run_until(lambda: rig.world.pose("fast").y < 3, 60)
    assert not rig.world.contacts
