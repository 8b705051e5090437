"""Execution by order: late, stalled, silent and stray robots."""

from itertools import groupby
from random import Random

import pytest
from helpers.troubles import HALLS, POLICIES, Site, drawn_site, mixed_site, suffer

from harr_ros.errors import InputError
from harr_ros.execution.dependencies import AHEAD
from harr_ros.execution.ordered import DEFAULT_TIMEOUT
from harr_ros.simulation.disturbances import Disturbances, Stall
from harr_ros.stations.protocol import Operation

pytestmark = pytest.mark.parametrize("policy", POLICIES)

LANES = """
    1@@@@@@@@@@@@@
    .a..........b.
    .@@@@@@@@@@@@@
    .c..........d.
    2@@@@@@@@@@@@@
"""


def carrier(site, task="job0"):
    site.until(lambda: site.task(task).state == "carried")
    return site.task(task).robot


def until_stuck(site, robot):
    site.until(lambda: robot in site.fleet_of(robot).planner.stuck, DEFAULT_TIMEOUT + 10)


@pytest.mark.parametrize("seed", range(6))
def test_late_robots_break_no_rule_and_deliver_all(policy, seed):
    delay = 0.5 if seed < 4 else 0.2
    Site(mixed_site(seed, policy), Disturbances(delay), pace=seed % 4).finish()


@pytest.mark.parametrize("seed", range(10, 14))
def test_stalled_robots_rejoin_and_all_is_delivered(policy, seed):
    scenario, random = mixed_site(seed, policy), Random(seed)
    robots = [robot for fleet in scenario.fleets.values() for robot in fleet.robots]
    starts = random.sample(range(100), 3)
    stalls = (Stall(random.choice(robots), at, at + random.randint(10, 80)) for at in starts)
    Site(scenario, Disturbances(0.1, tuple(stalls))).finish()


@pytest.mark.parametrize("seed", range(20, 23))
def test_robots_set_down_anywhere_rejoin(policy, seed):
    suffer(Site(mixed_site(seed, policy)), 120, strays=0.05, away=0.05)


@pytest.mark.parametrize("seed", range(24, 26))
def test_silent_robots_rejoin(policy, seed):
    suffer(Site(mixed_site(seed, policy), pace=1), 120, silences=0.1)


def test_a_clear_run_is_granted_several_cells_ahead(policy):
    site = Site(drawn_site(LANES, "ab", policy=policy))
    robot = carrier(site)
    for x in range(1, 9):
        site.advance()
        assert site.commands[robot].path == [(x + n, 1) for n in range(AHEAD + 1)]


def test_a_late_robot_holds_up_only_its_dependants(policy):
    def delivery(stalls):
        site = Site(drawn_site(LANES, "ab cd", policy=policy), Disturbances(stalls=stalls))
        site.finish()
        return {record.robot: record.finished for record in site.manager.ledger}

    on_time, late = delivery(()), delivery((Stall("r1", 6, 16),))
    assert late == {"r1": on_time["r1"] + 10, "r2": on_time["r2"]}


def test_a_stuck_robots_unloaded_task_goes_to_another(policy):
    site = Site(drawn_site(HALLS, "cy", policy=policy))
    site.until(lambda: site.task("job0").state == "assigned")
    robot = site.task("job0").robot
    site.frozen.add(robot)
    assert carrier(site) != robot
    site.finish()
    assert site.manager.reports["west"].stuck == [robot]


def test_a_stuck_robots_payload_stays_in_view_until_it_returns(policy):
    site = Site(drawn_site(HALLS, "ay bz bz bz", policy=policy))
    robot = carrier(site)
    site.frozen.add(robot)
    until_stuck(site, robot)
    site.until(lambda: site.tally.completed == 3)
    report = site.manager.reports["west"]
    assert (site.task("job0").state, site.task("job0").robot) == ("carried", robot)
    assert report.stuck == [robot]
    assert report.obstacles == sorted(site.commands[robot].path)
    assert not site.manager.bookings.of_task("job0")
    site.frozen.clear()
    site.finish()
    assert not site.manager.reports["west"].stuck


def test_a_robot_stuck_in_a_dock_shuts_that_station_only(policy):
    site = Site(drawn_site(HALLS, "ay ay ay", policy=policy))
    docks = site.scenario.station_at
    robot = site.until(lambda: next((r for r, c in site.cells.items() if c in docks), None))
    site.frozen.add(robot)
    until_stuck(site, robot)
    site.until(lambda: site.tally.completed == 2)
    shut = [name for name, s in site.manager.bookings.stations.items() if not s.takes_loads]
    assert shut == [docks[site.cells[robot]].name]
    site.frozen.clear()
    site.finish()


def test_a_silent_robot_is_granted_no_further_and_then_planned_around(policy):
    site = Site(drawn_site(LANES, "ab", policy=policy))
    robot = carrier(site)
    site.advance(2)
    last = site.commands[robot].path[-1]
    site.faults[robot] = "silent"
    until_stuck(site, robot)
    assert site.commands[robot].path[-1] == last
    assert last in site.manager.reports["west"].obstacles
    site.faults.clear()
    site.finish()


@pytest.mark.parametrize("cut_off", [False, True])
def test_a_stray_halts_those_near_it_and_is_reported(policy, cut_off):
    site = Site(drawn_site(LANES, "ab", policy=policy))
    robot = carrier(site)
    site.advance(2)
    other, (x, y) = {"r1": "r2", "r2": "r1"}[robot], site.commands[robot].path[-1]
    site.displace(other, (x + 1, y))
    site.cut_off = {"west"} if cut_off else set()
    site.advance()
    assert site.commands[robot].halt and site.commands[other].halt
    assert site.fleets["west"].watches[other].off_route_at == (x + 1, y)
    assert cut_off or site.manager.reports["west"].strays == [(x + 1, y)]
    site.cut_off.clear()
    site.finish()


def test_a_stray_in_a_dock_keeps_the_other_fleet_out_until_it_has_left(policy):
    site = Site(drawn_site(HALLS, "ay", policy=policy))
    site.advance()
    site.displace("r6", (6, 2))
    site.frozen.add("r6")
    site.advance()
    assert site.manager.reports["east"].strays == [(6, 2)]
    for _ in range(60):
        assert not site.manager.bookings.stations["h1"].takes_unloads
        site.advance()
    site.frozen.clear()
    site.until(lambda: site.manager.bookings.stations["h1"].takes_unloads, 20)
    assert site.cells["r6"] != (6, 2)
    site.finish()


def test_robots_start_where_they_stand(policy):
    site = Site(drawn_site(HALLS, "ay", policy=policy))
    site.displace("r1", (3, 5))
    site.advance()
    assert site.commands["r1"].path[0] == (3, 5) and not site.commands["r1"].halt
    site.finish()


def test_a_robot_that_has_never_been_seen_keeps_its_start_cell(policy):
    site = Site(drawn_site(HALLS, "ay", policy=policy))
    observations = site.simulator.observe("west")
    observations.robots[0].cell = (3, 5)
    observations.robots[2].cell, observations.robots[2].fault = (-1, -1), "silent"
    assert site.fleets["west"].step(observations).robots[2].path == [(4, 0)]


def test_two_robots_trade_places_again_and_again(policy):
    corridor = """
        1@@@@@@@2
        .a.....b.
        P.......P
    """
    site = Site(drawn_site(corridor, "ab ba " * 8, policy=policy), Disturbances(0.3))
    sides = []
    while site.tally.completed < 16:
        assert site.step < 2000
        site.advance()
        sides.append(site.cells["r1"] < site.cells["r2"])
    assert len(list(groupby(sides))) > 4


@pytest.mark.parametrize("late", ["", "r1", "r2"])
def test_two_robots_reach_a_junction_together(policy, late):
    crossing = """
        @@@@2@@@
        @@@@c@@@
        @@@@.@@@
        @@@@.@@@
        1a.....b
        @@@@.@@@
        @@@@d@@@
    """
    stalls = (Stall(late, 5, 9),) if late else ()
    site = Site(drawn_site(crossing, "ab cd", policy=policy), Disturbances(stalls=stalls))
    site.until(lambda: site.tally.completed == 2, 25)
    assert {record.robot for record in site.manager.ledger} == {"r1", "r2"}


def test_a_follower_waits_behind_a_slow_turner(policy):
    bend = """
        1@@@@@@@
        .a......
        2@@@@@@.
        @@@@@@@.
        @@@@@@@b
        @@@@@@@c
    """
    site = Site(drawn_site(bend, "ac ab", policy=policy))
    cells, corner = site.cells, (7, 1)
    leader = site.until(lambda: next((r for r in cells if cells[r] == corner), None))
    follower = {"r1": "r2", "r2": "r1"}[leader]
    site.frozen.add(leader)
    site.advance(DEFAULT_TIMEOUT - 2)
    assert site.commands[follower].path == [cells[follower]] != [(1, 1)]
    assert site.manager.bookings.of_task("job0") and site.manager.bookings.of_task("job1")
    assert not site.fleets["west"].planner.stuck
    site.frozen.clear()
    site.finish()


@pytest.mark.parametrize("steps", [DEFAULT_TIMEOUT - 5, 200])
def test_robots_reach_a_dock_out_of_their_booked_order(policy, steps):
    halls = """
        1a.......@..3
        .........@...
        .........D.y.
        .........@...
        2b.......@...
    """
    site = Site(drawn_site(halls, "ay by", policy=policy, capacity=2))
    station = site.manager.bookings.stations["h1"]
    site.until(lambda: sum(o.kind == "unload" for o in station.bookings) == 2)
    first, second = (o.robot for o in station.bookings if o.kind == "unload")
    site.frozen.add(first)
    entered = []
    for step in range(300):
        site.advance()
        entered += [robot for robot in (first, second) if site.cells[robot] == (9, 2)]
        if step == steps:
            site.frozen.clear()
    # The order is kept for a late robot, and given up for a stuck one.
    assert entered[0] == (first if steps < DEFAULT_TIMEOUT else second)
    site.finish()


def test_a_booking_whose_turn_never_comes_is_given_up(policy):
    site = Site(drawn_site(HALLS.replace("b....D", "b....@"), "ay by", policy=policy, capacity=2))
    site.cut_off.add("east")
    station = site.manager.bookings.stations["h1"]
    site.until(lambda: len(station.bookings) == 2)
    # A booking of the fleet that is cut off now comes first, and nobody calls that fleet silent.
    ghost = Operation("ghost", "", "r4", "load", (6, 2), 0, 2, "h1", "", "void")
    booked = {operation.id for operation in station.bookings}
    site.manager.bookings.add(ghost)
    site.until(lambda: booked - site.manager.bookings.operations.keys(), 5 * DEFAULT_TIMEOUT)
    site.cut_off.clear()
    site.finish()


@pytest.mark.parametrize("bad", [Disturbances(1.0), Disturbances(stalls=(Stall("nobody", 0),))])
def test_impossible_disturbances_are_refused(policy, bad):
    with pytest.raises(InputError, match=r"--delay|no robot 'nobody'"):
        bad.check(drawn_site(LANES, "ab", policy=policy))
