"""Vehicles on random lanes and grids. The simulator's checker judges every quarter of a second."""

import math
from dataclasses import replace
from itertools import pairwise
from random import Random

import pytest
from helpers import SITES
from helpers.random_lanes import random_plant, with_tasks
from helpers.random_sites import random_site
from helpers.troubles import POLICIES, Site, suffer

from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.track import Track
from harr_ros.loading.scenario import build_scenario
from harr_ros.model.routing import Routing
from harr_ros.model.scenario import Task
from harr_ros.model.vehicle import Vehicle
from harr_ros.simulation.disturbances import Disturbances, Stall
from harr_ros.simulation.vehicle import TICK, SimulatedVehicle


def any_site(seed, policy, tasks=8):
    if seed % 3 == 0:
        options = {"fleets": 2 + seed % 2, "two_way": True, "vehicles": True}
        return random_site(seed, policy=policy, tasks=tasks, period=150, **options)
    return random_plant(seed, policy=policy, fleets=1 + seed // 3 % 3, tasks=tasks)[0]


def lane_site(nodes, edges, parking, orders, **more):
    """One fleet on lanes, and tasks written as "a>b"."""
    fleet = {"robots": len(parking), "parking": parking} | more.pop("fleet", {})
    spec = {"lanes": {"nodes": nodes, "edges": edges}, "fleets": {"f": fleet}} | more
    site = build_scenario(spec, name="lanes", folder=SITES)
    ends = ([site.floor.cells[name] for name in order.split(">")] for order in orders.split())
    return replace(site, tasks=tuple(Task(f"job{n}", 0, *each) for n, each in enumerate(ends)))


@pytest.mark.parametrize("seed", range(9))
@pytest.mark.parametrize("policy", POLICIES)
def test_no_task_waits_long_on_a_lightly_loaded_site_with_delays(policy, seed):
    scenario = any_site(seed, policy)
    routing, slowest = Routing(scenario), 1.0
    for fleet in scenario.fleets.values():
        slowest = max(slowest, *map(fleet.roadmap.slowness, fleet.robots))
    # One task's time if every fleet on its way had to cross its whole floor to fetch it.
    alone = slowest * (
        max(
            routing.remaining(scenario.fleet_at(t.source), t.source, t.destination)
            for t in scenario.tasks
        )
        + sum(fleet.roadmap.span for fleet in scenario.fleets.values())
    )
    tasks = (replace(task, release=int(n * alone / 2)) for n, task in enumerate(scenario.tasks))
    site = Site(replace(scenario, tasks=tuple(tasks)), Disturbances(0.1))
    site.finish()
    assert site.tally.longest_service <= 3 * alone


@pytest.mark.parametrize("seed", range(9))
def test_all_is_delivered_through_stalls_closures_kills_and_partitions(seed):
    scenario, random = any_site(100 + seed, POLICIES[seed % 4 == 3]), Random(seed)
    starts = (random.randrange(150) for _ in range(2))
    stalls = [Stall(random.choice(list(scenario.vehicles)), at, at + 90) for at in starts]
    site = Site(scenario, Disturbances(0.1 * (seed % 2), tuple(stalls)))
    suffer(site, 250, meddling=0.03, away=0.03, kills=0.005, partitions=0.01, silences=0.005)
    assert site.tally.completed + site.tally.cancelled + site.tally.aborted == len(scenario.tasks)


@pytest.mark.parametrize("start", [(-0.08, 0.0), (0.08, 0.0), (0.0, 0.08)])
def test_a_vehicle_that_starts_beside_its_track_keeps_to_its_limits(start):
    body = SimulatedVehicle(Vehicle(speed=1.5, acceleration=0.4), Pose(*start, 0.0), None)
    track, speeds = Track((0, 0), (8, 0)), [0.0]
    while not body.drive_track(track, before := body.pose()):
        body.advance(False, False)
        speeds.append(math.dist(before.point, body.pose().point) / TICK)
    assert body.pose().point == pytest.approx((8, 0))
    assert max(speeds) <= 1.5 + 1e-6
    assert max(b - a for a, b in pairwise(speeds)) <= 0.4 * TICK + 0.005


@pytest.mark.parametrize("seed", range(4))
def test_a_rush_of_tasks_in_all_directions_is_delivered(seed):
    scenario = random_plant(200 + seed, fleets=2 + seed % 2)[0]
    site = Site(with_tasks(scenario, Random(seed), 20, 1), Disturbances(0.05))
    site.finish()
    assert site.tally.completed == 20


def test_a_trip_takes_the_time_that_the_vehicle_needs():
    vehicle = {"speed": 1.0, "acceleration": 0.5, "turn_rate": 0.5}
    nodes = {"p": [0, 0], "a": [10, 0], "b": [20, 0], "c": [20, 8]}
    edges = [["p", "a"], ["a", "b"], {"from": "b", "to": "c", "speed": 0.5}]
    site = Site(
        lane_site(nodes, edges, ["p"], "a>c", fleet={"vehicle": vehicle, "load_time": "7 s"})
    )
    site.advance()
    planned = site.fleets["f"].routes()[0].operations[-1].end
    site.finish()
    # Each straight is its length at full speed, and speed ÷ acceleration to start and stop.
    least = (10 + 2) + 7 + (10 + 2) + math.pi / 2 / 0.5 + (16 + 1) + 4
    assert least <= site.tally.longest_service <= least + 3
    assert planned == pytest.approx(least, abs=2)


@pytest.mark.parametrize("reverse", [False, True])
def test_only_a_vehicle_that_reverses_backs_out_of_a_dead_end(reverse):
    nodes, edges = {"p": [0, 0], "a": [4, 0], "b": [8, 0]}, [["p", "a"], ["a", "b"]]
    site = Site(lane_site(nodes, edges, ["p"], "b>a", fleet={"vehicle": {"reverse": reverse}}))
    site.until(lambda: site.tally.completed)
    assert abs(site.simulator.state.poses["f_1"][2]) == pytest.approx(0 if reverse else math.pi)


def test_the_route_with_fewer_turns_wins_if_turning_is_slow():
    nodes = {"p": [-3, 0], "a": [0, 0], "b": [10, 0], "z": [13, 0]}
    zigzag = {"from": "a", "to": "b", "via": [[2.5, 1], [5, -1], [7.5, 1]]}
    nodes |= {"up": [5, 0.01]}
    edges = [["p", "a"], zigzag, ["b", "z"]]
    edges += [{"from": a, "to": b, "speed": 0.35} for a, b in (("a", "up"), ("up", "b"))]
    for turn_rate, straight in ((0.2, True), (5.0, False)):
        site = lane_site(nodes, edges, ["p"], "a>z", fleet={"vehicle": {"turn_rate": turn_rate}})
        fleet = (run := Site(site)).fleets["f"]
        run.until(lambda fleet=fleet: fleet.routes()[0].operations)
        assert (
            fleet.planner.roadmap.vertex(site.floor.cells["up"]) in fleet.routes()[0].vertices
        ) == straight


def test_a_long_lane_holds_several_robots():
    nodes = {"a": [0, 0], "b": [30, 0], "c": [30, 6], "d": [0, 6]}
    nodes |= {f"p{n}": [0 - 3 * math.cos(n), 6 + 3 * math.sin(n)] for n in range(3)}
    edges = [{"from": a, "to": b, "one_way": True} for a, b in ("ab", "bc", "cd", "da")]
    edges += [["d", f"p{n}"] for n in range(3)]
    site = Site(lane_site(nodes, edges, ["p0", "p1", "p2"], "a>c a>c a>c"))
    poses = site.simulator.state.poses.values()
    site.until(lambda: all(abs(y) < 0.01 and 0 < x < 30 for x, y, _ in poses), 200)
    site.finish()


def test_a_fast_robot_gets_the_task_that_a_slow_one_is_nearer_to():
    nodes = {"slow": [0, 3], "a": [0, 0], "b": [20, 0], "c": [8, 0], "fast": [8, 3]}
    edges = [["slow", "a"], ["a", "c"], ["c", "b"], ["fast", "c"]]
    robots = [
        {"name": name, "start": name, "vehicle": {"speed": speed}}
        for name, speed in (("slow", 0.2), ("fast", 1.5))
    ]
    site = Site(lane_site(nodes, edges, ["slow", "fast"], "a>b", fleet={"robots": robots}))
    site.finish()
    assert site.task("job0").robot == "fast"
