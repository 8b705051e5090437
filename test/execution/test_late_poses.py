"""Poses that come late, or by another clock, without ROS."""

import math
from random import Random

import pytest
from helpers.driving_rig import EPOCH, Rig
from helpers.random_sites import hall, random_site

from harr_ros.execution.driving.freshness import Freshness
from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.robot_executor import PERIOD
from harr_ros.execution.driving.steering import Limits
from harr_ros.simulation.worlds.shapes import spawn_poses

OFFSETS = (0, 0, 0.3, -0.4, -3, 7, -3600, 3600)


class WatchedRig(Rig):
    """Beside contacts, it fails as soon as a body reaches into a cell that it was not given."""

    def tick(self):
        super().tick()
        for driver in self.drivers.values():
            for name, executor in driver.executors.items():
                x, y, _ = self.world.pose(name)
                turns = (n * math.tau / 8 for n in range(8))
                rim = (
                    (x + self.radii[name] * math.cos(a), y + self.radii[name] * math.sin(a))
                    for a in turns
                )
                cells = {self.scenario.grid.cell_at(*point) for point in rim}
                assert not executor.tracker.path or cells <= set(executor.tracker.path), (
                    name,
                    self.now,
                )


def run_late(seed):
    random, site = Random(seed), random_site(seed, tasks=3, period=5, two_way=seed % 2)
    limits = {name: Limits(max_speed=random.uniform(0.4, 1.2)) for name in spawn_poses(site)}
    rig = WatchedRig(site, limits=limits)
    for body in rig.bodies.values():
        body.offset = random.choice(OFFSETS)
        # Lag from the very start cannot be seen behind a clock that is ahead, or far behind.
        body.delay = random.choice([0, 0.2, 0.4, 1, 3]) if -60 < body.offset <= 0 else 0
    for _ in range(25):
        rig.run(random.uniform(0.2, 3))
        body = random.choice(list(rig.bodies.values()))
        body.delay = random.choice([0, 0.1, 0.3, 0.45, 0.6, 1, 2, 5])
    for body in rig.bodies.values():
        body.delay = random.choice([0, 0.2])
    rig.finish()


@pytest.mark.parametrize("seed", range(1, 5))
def test_late_poses_bring_no_contact_and_lose_no_task(seed):
    run_late(seed)


@pytest.mark.parametrize("offset", OFFSETS[1:])
def test_lag_below_the_timeout_is_allowed_for(offset):
    rig = WatchedRig(hall(((1, 0), (8, 2))), limits={"a_1": Limits(max_speed=1.2)})
    rig.bodies["a_1"].offset = offset
    rig.run(4)
    rig.bodies["a_1"].delay = 0.4
    rig.finish()
    # An offset that was too small to stop the robot makes it pause for its trial now.
    assert not rig.problems or offset == -0.4


@pytest.mark.parametrize(("delay", "offset"), [(0.7, 0), (2, 0), (10, 0), (1, -5)])
def test_a_robot_that_is_late_from_the_start_moves_a_little_and_waits(delay, offset):
    rig = Rig(hall(((3, 0), (8, 0))))
    body, start = rig.bodies["a_1"], rig.world.pose("a_1")
    body.delay, body.offset = delay, offset
    rig.run(60)
    assert math.dist(start.point, rig.world.pose("a_1").point) < (0.6 if offset else 0.2)
    assert "s old on arrival" in body.freshness.problem(rig.now)
    body.delay = 0
    rig.finish()


def hear(freshness, stamp_at, begin, end):
    """Send poses for a while, and return whether the last is fresh."""
    for tick in range(round(begin / PERIOD), round(end / PERIOD)):
        now = tick * PERIOD
        freshness.hear(Pose(0, 0, 0), stamp_at(now), now, now + EPOCH)
    return freshness.is_fresh(now)


@pytest.mark.parametrize(
    ("clock", "stamp_at", "fresh"),
    [
        ("auto", lambda now: 0, True),
        ("auto", lambda now: 500 + now * 0.9999, True),
        ("auto", lambda now: 500 + now * 0.98, False),
        ("auto", lambda now: 500, False),
        ("auto", lambda now: 500 + now + 900 * (abs(now - 9) < 0.01), True),
        ("auto", lambda now: 5000 + now - 3600 * (now > 9), True),
        ("auto", lambda now: 500 + now - 2 * (now > 9), False),
        ("auto", lambda now: EPOCH + now - 2, False),
        ("own", lambda now: EPOCH + now - 2, True),
        ("own", lambda now: EPOCH + now * 0.98, False),
        ("shared", lambda now: EPOCH + now - 0.3, True),
        ("shared", lambda now: EPOCH + now - 100, False),
        ("none", lambda now: 500, True),
    ],
)
def test_what_stamps_say(clock, stamp_at, fresh):
    assert hear(Freshness(0.5, clock), stamp_at, 0, 60) == fresh
