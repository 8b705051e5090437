"""Pilots and steering under the real planner and manager, with bodies that take up room."""

import math
from dataclasses import replace
from random import Random

import pytest
from helpers.driving_rig import Kinematics, Rig
from helpers.random_sites import hall, random_site

from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.grid_tracker import GridTracker
from harr_ros.execution.driving.robot_executor import PERIOD
from harr_ros.execution.driving.steering import Limits, Steering
from harr_ros.execution.driving.track import Track
from harr_ros.simulation.worlds.shapes import spawn_poses


def shake(seed):
    """Run a random site with mixed robots, which start anyhow, through a spell of troubles."""
    random, site = Random(seed), random_site(seed, tasks=4, period=10, two_way=seed % 2)
    site = replace(site, floor=replace(site.grid, origin=(3.0, -2.0, random.uniform(-3, 3))))
    poses = {
        name: pose.compose(Pose(random.uniform(-0.13, 0.13), 0.13, random.uniform(-3, 3)))
        for name, pose in spawn_poses(site).items()
    }
    limits = {
        name: Limits(max_speed=random.uniform(0.3, 1.2), max_turn_rate=random.uniform(0.5, 2))
        for name in poses
    }
    rig = Rig(site, world=Kinematics(poses), limits=limits, lag=random.choice([1, 3, 20]))
    rig.shake(random, 6)
    rig.finish()
    return rig


@pytest.mark.parametrize("seed", range(1, 4))
def test_no_trouble_brings_a_collision_or_loses_a_task(seed):
    assert not [problem for problem in shake(seed).problems if "off its" in problem]


def test_a_clear_run_is_driven_without_stopping():
    rig, speeds = Rig(hall(((1, 0), (8, 0)))), []
    while not rig.delivered:
        rig.tick()
        if 2 < rig.world.pose("a_1").x < 7:
            speeds.append(rig.world.speeds["a_1"][0])
    assert min(speeds) == pytest.approx(Limits().max_speed)


@pytest.mark.parametrize("x", [2.6, 2.95, 3.05, 3.25])
def test_a_driver_restarted_between_cells_gives_up_neither(x):
    rig = Rig(hall(((1, 0), (8, 0))))
    rig.run_until(lambda: rig.world.pose("a_1").x > x)
    rig.bodies["a_1"].held = True
    rig.kill_driver("a")
    rig.start_driver("a")
    rig.run(3)
    assert rig.drivers["a"].executors["a_1"].command.path[0] == (2, 0)
    rig.bodies["a_1"].held = False
    rig.finish()


def test_a_driver_restarted_in_mid_operation_does_not_move_the_robot():
    rig = Rig(hall(((1, 0), (3, 0))))
    rig.run_until(lambda: rig.bodies["a_1"].working_until)
    rig.world.poses["a_1"] = rig.world.pose("a_1").compose(Pose(0.1, 0.1, 0))
    rig.kill_driver("a")
    rig.start_driver("a")
    rig.finish()
    assert len(rig.handled) == 2


def test_robots_start_wherever_they_stand_even_across_an_edge():
    poses = {"a_1": Pose(4.05, 1.4, 2.0), "a_2": Pose(3.3, 1.5, 0.0)}
    rig = Rig(hall(((6, 1), (1, 1)), ((7, 1), (2, 2)), robots=2), world=Kinematics(poses))
    rig.finish()
    assert not [problem for problem in rig.problems if "off its" in problem]


def test_a_robot_waits_for_one_that_reaches_into_its_way():
    poses = {"a_1": Pose(0.5, 2.5, 0.0), "a_2": Pose(4.5, 1.5, 0.0)}
    rig = Rig(hall(((1, 0), (8, 0)), robots=2), world=Kinematics(poses))
    rig.bodies["a_2"].held = True
    rig.run_until(lambda: rig.world.pose("a_1").x > 2)
    rig.world.poses["a_2"] = Pose(4.5, 1.95, 0.0)
    rig.run(10)
    assert "waits for a_2, which reaches into its way" in rig.problems
    rig.bodies["a_2"].held = False
    rig.finish()


def test_a_robot_without_a_pose_does_not_keep_the_others_from_starting():
    rig = Rig(hall(((3, 1), (8, 1)), robots=2))
    rig.bodies["a_2"].blind = True
    rig.finish()
    assert rig.drivers["a"].executors["a_2"].observation.fault == "silent"


def test_a_stale_command_does_not_turn_the_robot_back():
    grid, path = hall().grid, [(0, 0), (1, 0), (2, 0), (3, 0)]
    tracker = GridTracker(grid, 0.3)
    tracker.follow(path)
    for x in (0.5, 1.5, 2.5):
        tracker.locate(pose := Pose(x, 2.5, 0))
        tracker.follow(path)
        assert tracker.track(pose).goal == (3.5, 2.5)
    assert tracker.cell == (2, 0)


@pytest.mark.parametrize("yaw", [0, 1.5, -2, math.pi])
def test_steering_turns_on_the_spot_and_keeps_its_limits(yaw):
    limits, world = Limits(), Kinematics({"a": Pose(0, 0, yaw)})
    steering, before = Steering(limits, PERIOD), 0
    for _ in range(300):
        arrived = steering.steer(Track((0, 0), (3, 0)), world.pose("a"))
        assert steering.speed <= min(limits.max_speed, before + limits.max_acceleration * PERIOD)
        assert abs(steering.turn_rate) <= limits.max_turn_rate
        assert abs(world.pose("a").y) < 0.02
        world.command("a", before := steering.speed, steering.turn_rate)
        world.advance(PERIOD)
    assert arrived
    assert world.pose("a").x == pytest.approx(3, abs=limits.goal_tolerance)
