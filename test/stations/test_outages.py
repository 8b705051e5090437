"""What an operator closes is planned around, under perfect execution and by order."""

import pytest
from helpers.troubles import HALLS, POLICIES, Site, drawn_site, mixed_site, suffer

from harr_ros.model.scenario import Task
from harr_ros.simulation.disturbances import Disturbances


@pytest.fixture(params=POLICIES)
def policy(request):
    return request.param


@pytest.fixture(params=[False, True], ids=["timed", "ordered"])
def ordered(request):
    return request.param


@pytest.fixture
def start(policy, ordered):
    return lambda tasks, plan=HALLS: Site(drawn_site(plan, tasks, policy=policy), ordered=ordered)


@pytest.mark.parametrize("seed", range(30, 35))
def test_all_is_delivered_whatever_the_operator_did(policy, ordered, seed):
    delay = Disturbances(0.2 * ordered)
    suffer(Site(mixed_site(seed, policy), delay, ordered=ordered), 150, meddling=0.15)


def test_a_route_through_a_closed_cell_is_replanned(start):
    site = start("ab", "1a........b\n@..........")
    site.until(lambda: site.task("job0").state == "carried")
    fleet = site.fleets["west"]
    assert fleet.token.roadmap.vertex((7, 0)) in fleet.routes()[0].vertices
    site.control.set_in_service(False, cells=[(7, 0)])
    site.until(lambda: site.cells["r1"] == (7, 0) or site.tally.completed, 60)
    assert site.tally.completed


def test_a_payload_waits_in_a_closed_station(start):
    site = start("ay bz bz")
    site.cut_off.add("east") if site.ordered else site.fleets.pop("east")
    site.until(lambda: site.task("job0").state == "buffered")
    station = site.task("job0").station
    site.control.set_in_service(False, stations=[station])
    site.cut_off.clear()
    site.restart_fleet("east")
    site.until(lambda: site.tally.completed == 2)
    site.advance(30)
    assert site.manager.bookings.stations[station].payloads == ["job0"]
    site.reopen()
    site.finish()


def test_a_closed_robot_sets_down_what_it_carries_and_parks(start):
    site = start("ay " * 6)
    site.until(lambda: site.task("job0").state == "carried")
    robot = site.task("job0").robot
    site.control.set_in_service(False, robots=[robot])
    carried = set()
    while site.tally.open:
        assert site.step < 1000
        carried |= {t.id for t in site.manager.ledger if (t.robot, t.state) == (robot, "carried")}
        site.advance()
    assert carried == {"job0"}
    assert site.cells[robot] in site.scenario.fleets["west"].parking


def test_a_cancelled_task_frees_its_robot_and_its_dock(start):
    site = start("by", HALLS.replace("1.2.3", "1....").replace("b", ".").replace("c", "b"))
    site.until(lambda: site.task("job0").state == "assigned")
    site.control.cancel("job0")
    site.finish()
    assert (site.tally.cancelled, site.tally.completed) == (1, 0)


def test_a_payload_for_a_blocked_destination_does_not_clog_the_only_dock(start):
    site = start("ay", HALLS.replace("b....D", "b....@"))
    site.until(lambda: site.task("job0").state == "carried")
    site.control.set_in_service(False, cells=[site.task("job0").destination])
    site.until(lambda: site.task("job0").robot in site.scenario.fleets["east"].robots)
    site.control.submit(Task("later", 0, (1, 4), (11, 4)))
    site.until(lambda: site.task("later").state == "done", 200)
    assert site.task("job0").state == "carried"
    site.reopen()
    site.finish()


def test_no_task_sets_out_for_a_blocked_destination(start):
    site = start("ay bz")
    site.control.set_in_service(False, cells=[(10, 2), (12, 2), (11, 1), (11, 3)])
    site.until(lambda: site.task("job1").state == "done")
    assert site.task("job0").state == "waiting"
    site.reopen()
    site.finish()


def test_a_pause_stops_robots_within_their_granted_cells_and_loses_no_booking(policy):
    site = Site(drawn_site(HALLS, "ay bz ay", policy=policy))
    site.until(lambda: site.task("job0").state == "carried")
    site.control.pause(True)
    ends = {robot: command.path[-1] for robot, command in site.commands.items()}
    site.advance(10)
    booked = set(site.manager.bookings.operations)
    site.advance(100)
    assert site.cells == ends
    assert set(site.manager.bookings.operations) == booked != set()
    assert not any(report.stuck for report in site.manager.reports.values())
    site.control.pause(False)
    site.finish()


def test_an_outsider_can_release_only_what_no_robot_may_be_doing(start):
    site = start("ay bz ad")
    for _ in range(60):
        site.advance()
        site.manager.release(site.manager.reports["west"].held[: site.step % 3])
    site.finish()
