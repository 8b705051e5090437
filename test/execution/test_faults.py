"""Lost calls, partitions and restarts of planners and of the manager."""

import pytest
from helpers.troubles import HALLS, POLICIES, Site, drawn_site, mixed_site, suffer

from harr_ros.execution.ordered import DEFAULT_TIMEOUT
from harr_ros.simulation.disturbances import Disturbances

pytestmark = pytest.mark.parametrize("policy", POLICIES)


@pytest.mark.parametrize("seed", range(40, 44))
def test_calls_fail_and_processes_die_under_late_robots(policy, seed):
    site = Site(mixed_site(seed, policy), Disturbances(0.2), pace=seed % 4)
    suffer(site, 150, away=0.05, kills=0.04, partitions=0.05)


@pytest.mark.parametrize("ordered", [False, True], ids=["timed", "ordered"])
@pytest.mark.parametrize("seed", range(50, 53))
def test_faults_while_the_operator_meddles(policy, ordered, seed):
    site = Site(mixed_site(seed, policy), ordered=ordered)
    suffer(site, 150, meddling=0.1, away=0.03, kills=0.03)


def test_without_the_manager_deliveries_go_on_and_nobody_enters_a_dock(policy):
    site = Site(drawn_site(HALLS, "ad by", policy=policy), pace=1)
    site.until(lambda: site.task("job0").state == site.task("job1").state == "carried")
    site.cut_off = {"west", "east"}
    for _ in range(100):
        site.advance()
        assert site.scenario.station_at.keys().isdisjoint(site.cells.values())
    assert not site.fleets["west"].connected
    assert (site.tally.completed, site.task("job0").state) == (1, "carried")
    site.cut_off.clear()
    site.finish()


def test_a_silent_fleet_does_not_stop_local_work_behind_a_long_queue(policy):
    site = Site(drawn_site(HALLS, "ay " * 110 + "cd " * 3, policy=policy), pace=1)
    site.until(lambda: site.tally.completed)
    site.silence("east")
    site.until(lambda: all(site.task(f"job{n}").state == "done" for n in (110, 111, 112)), 300)
    delivered = site.tally.completed
    site.cut_off.clear()
    site.until(lambda: site.tally.completed > delivered + 4, 300)
    assert not site.manager.silent


def test_a_restarted_fleet_clears_nothing_before_it_hears_from_the_manager(policy):
    site = Site(drawn_site(HALLS, "ad", policy=policy))
    site.until(lambda: site.task("job0").state == "carried")
    ends = {robot: site.commands[robot].path[-1] for robot in site.fleets["west"].robots}
    site.cut_off.add("west")
    site.restart_fleet("west")
    site.advance(20)
    assert ends.items() <= site.cells.items()
    site.cut_off.clear()
    site.finish()


def test_a_stuck_robot_is_found_and_remembered_across_restarts(policy):
    site = Site(drawn_site(HALLS, "ay", policy=policy))
    site.until(lambda: site.task("job0").state == "carried")
    site.frozen.add(robot := site.task("job0").robot)
    for _ in range(DEFAULT_TIMEOUT + 5):
        site.restart_fleet("west")
        site.restart_manager()
        site.advance()
    assert site.manager.reports["west"].stuck == [robot]
    site.frozen.clear()
    site.finish()
