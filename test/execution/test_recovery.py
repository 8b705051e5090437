"""Whatever happens on the floor costs only the orders concerned, with robots that are steered."""

from dataclasses import replace
from random import Random

import pytest
from helpers import SITES
from helpers.driving_rig import PATIENCE
from helpers.random_lanes import random_plant
from helpers.random_sites import random_site
from helpers.shift import Shift
from helpers.troubles import drawn_site

from harr_ros.errors import InputError
from harr_ros.execution.ordered import DEFAULT_TIMEOUT
from harr_ros.loading.scenario import load_scenario
from harr_ros.model.scenario import Task

SITE = load_scenario(SITES / "one-station.yaml")
STUCK = 2.0 * (DEFAULT_TIMEOUT + 5)  # Seconds


def shift(*orders):
    places = dict(SITE.places)
    ends = ([places[name] for name in order.split(">")] for order in orders)
    return Shift(replace(SITE, tasks=tuple(Task(f"job{n}", n, *e) for n, e in enumerate(ends))))


def fixes(rig, subject):
    return [(fix.action, fix.target) for fix in rig.current_problems()[subject].fixes]


def ends_with(rig, *states):
    rig.run_until(rig.is_clear, 600)
    assert [rig.state_of(task.id) for task in rig.scenario.tasks] == list(states)
    assert sorted(rig.delivered) == [f"job{n}" for n, each in enumerate(states) if each == "done"]
    rig.run(10)
    assert not rig.current_problems()


@pytest.mark.parametrize("wait", [0, STUCK], ids=["at once", "once it is stuck"])
def test_abort_frees_slot_dock_and_robot_when_a_payload_is_taken_from_the_buffer(wait):
    rig = shift("press>ship", "lathe>ship")
    rig.run_until(lambda: rig.state_of("job0") == "buffered")
    rig.take_away("job0")
    rig.run_until(lambda: rig.executor("e1").doubt)
    rig.run(wait)
    assert ("abort", "job0") in fixes(rig, "payload of e1")
    with pytest.raises(InputError, match="unless it is aborted"):
        rig.control.cancel("job0")
    assert rig.control.abort("job0") is rig.control.abort("job0")
    ends_with(rig, "aborted", "done")


def failing_load():
    rig = shift("press>store", "press>ship")
    rig.run_until(lambda: rig.state_of("job0") == "assigned")
    rig.take_away("job0")
    robot = rig.task("job0").robot
    rig.run_until(lambda: rig.bodies[robot].working_until)
    with pytest.raises(InputError, match="about to load"):
        rig.control.cancel("job0")
    rig.run_until(lambda: rig.executor(robot).doubt)
    rig.run(2)
    return rig, robot


def test_cancel_works_once_a_load_has_failed():
    rig, robot = failing_load()
    assert ("cancel", "job0") in fixes(rig, f"payload of {robot}")
    rig.control.cancel("job0")
    ends_with(rig, "cancelled", "done")


def test_a_robot_whose_load_succeeds_just_as_it_is_cancelled_takes_no_other_work():
    rig, robot = failing_load()
    rig._places["job0"] = rig.task("job0").source
    rig.control.cancel("job0")
    rig.run_until(lambda: rig.state_of("job1") == "done")
    assert rig._places["job0"] == robot != rig.task("job1").robot
    rig.restart_manager()
    assert fixes(rig, f"load of {robot}") == [("open_robot", robot)]
    rig.control.set_in_service(True, robots=[robot])
    ends_with(rig, "cancelled", "done")


def test_a_load_that_a_person_makes_counts_once_they_say_so():
    rig = shift("press>ship")
    rig.jammed = {"w1", "w2"}
    rig.run_until(lambda: rig.task("job0") and rig.task("job0").robot)
    robot = rig.task("job0").robot
    rig.run_until(lambda: rig.robot(robot).state == "stuck")
    first = rig.executor(robot).doubt.question
    rig.resolve(robot, done=False)
    rig.run(10)
    assert rig.executor(robot).doubt.question != first and rig.state_of("job0") == "assigned"
    rig.run_until(lambda: not rig.bodies[robot].working_until)
    rig.handle_by_hand(robot)
    rig.kill_driver("west")
    rig.start_driver("west")
    rig.jammed.clear()
    ends_with(rig, "done")


@pytest.mark.parametrize("dies_in_dock", [False, True])
def test_removing_a_dead_robot_frees_its_cells_and_it_can_come_back(dies_in_dock):
    rig = shift("press>ship", "lathe>ship")
    rig.run_until(lambda: rig.state_of("job0") == "carried")
    robot = rig.task("job0").robot
    rig.run_until(lambda: rig.robot(robot).cell == (6 + dies_in_dock, 1))
    rig.carry_off(robot)
    rig.run(STUCK)
    assert fixes(rig, f"robot {robot}") == [("remove_robot", robot), ("abort", "job0")]
    assert rig.control.remove([robot]) == rig.control.remove([robot]) == ["job0"]
    ends_with(rig, "aborted", "done")
    assert rig.robot(robot).state == "removed"

    rig.restart_manager()
    assert rig.control.remove([robot]) == ["job0"]
    rig.set_down(robot, (6, 4))
    rig.control.set_in_service(True, robots=[robot])
    rig.control.set_in_service(False, robots=list({"w1", "w2"} - {robot}))
    rig.order(replace(rig.scenario.tasks[0], id="job2"))
    rig.run_until(lambda: rig.state_of("job2") == "carried")
    assert rig.task("job2").robot == robot
    ends_with(rig, "aborted", "done", "done")
    assert rig.control.remove([robot]) == []


@pytest.mark.parametrize(
    "cells", [[(3, 4), (0, 4)], [(3, 4), (7, 1)]], ids=["swapped", "in a dock"]
)
def test_robots_that_are_put_back_in_other_places_rejoin_unaided(cells):
    rig = shift("press>ship", "lathe>ship")
    rig.control.pause(True)
    rig.run(5)
    rig.kill_driver("west")
    for robot, cell in zip(("w1", "w2"), cells, strict=True):
        rig.set_down(robot, cell)
    rig.restart_manager()
    rig.start_driver("west")
    rig.control.pause(False)
    ends_with(rig, "done", "done")


def test_a_long_load_is_not_stuck_and_others_drive_round_it():
    rig = Shift(drawn_site("1...... ....... .b.a.c. ....... 2.....P", "ac"))
    rig.run_until(lambda: any(body.working_until for body in rig.bodies.values()))
    robot = next(name for name, body in rig.bodies.items() if body.working_until)
    rig.bodies[robot].working_until = rig.now + 4 * PATIENCE
    rig.run(4)
    rig.order(Task("job1", 0, (1, 2), (5, 2)))
    while rig.bodies[robot].working_until > rig.now + 2:
        rig.run(1)
        assert (
            rig.robot(robot).state == "loading" and f"robot {robot}" not in rig.current_problems()
        )
    assert "far longer than planned" in rig.current_problems()[f"payload of {robot}"].text
    assert rig.delivered == ["job1"]
    ends_with(rig, "done", "done")


def run_a_bad_shift(seed):
    random = Random(seed)
    if seed % 2:
        scenario = random_plant(seed, fleets=2, tasks=8, period=60)[0]
    else:
        scenario = random_site(seed, fleets=2 + seed % 4 // 2, two_way=seed % 3, tasks=8, period=30)
    rig, lost = Shift(scenario), set()
    for _ in range(25):
        rig.run(random.uniform(0.1, 8))
        robot, moving = random.choice(sorted(rig.bodies)), sorted(rig.manager.ledger.moving)
        task = random.choice(moving) if moving else None
        match random.randrange(9):
            case 0 if task:
                rig.take_away(task)
                lost.add(task)
            case 1 if task:
                rig.take_away(task)
                lost.add(rig.control.abort(task).id)
            case 2 if robot not in rig.carried_off:
                lost.update(task for task, place in rig._places.items() if place == robot)
                rig.carry_off(robot)
                rig.run(random.choice([0, 3]))
                lost.update(rig.control.remove([robot]))
            case 3:
                rig.jammed ^= {robot} - rig.carried_off
            case 4:
                rig.restart_manager()
            case 5:
                rig.kill_driver(fleet := scenario.fleet_of[robot])
                rig.run(1)
                rig.start_driver(fleet)
            case 6:
                bring_back(rig)
            case _:
                rig.see_to_doubts()
    rig.jammed &= rig.carried_off
    while not rig.is_clear():
        assert rig.now < 4000, rig.current_problems()
        rig.run(5)
        bring_back(rig)
        rig.see_to_doubts()
    done = {task.id for task in rig.manager.ledger if task.state == "done"}
    assert len(rig.delivered) == len(set(rig.delivered)) and done <= set(rig.delivered)
    assert {task.id for task in scenario.tasks} - done <= lost


def bring_back(rig):
    for robot in sorted(rig.carried_off):
        if rig.robot(robot).state == "removed" and (cell := rig.free_parking(robot)):
            rig.set_down(robot, cell)
            rig.control.set_in_service(True, robots=[robot])
            rig.run(12)


@pytest.mark.parametrize("seed", range(6))
def test_nothing_else_is_lost_done_twice_or_left_blocked(seed):
    run_a_bad_shift(seed)
