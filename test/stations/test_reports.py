"""The manager believes a fleet only about its own robots and bookings."""

import shlex
from copy import deepcopy
from dataclasses import replace

import pytest
from helpers.troubles import HALLS, Disk, Site, drawn_site

from harr_ros.errors import InputError
from harr_ros.model.problems import Fix
from harr_ros.stations import events
from harr_ros.stations.control import Conflict, Control
from harr_ros.stations.durable import DurableManager
from harr_ros.stations.health import Health
from harr_ros.stations.manager import StationManager
from harr_ros.stations.protocol import Timing
from harr_ros.stations.reports import vetted

HUGE = 2**63 - 1


@pytest.fixture
def site():
    site = Site(drawn_site(HALLS, "ay bz"), pace=1)
    site.until(lambda: site.manager.bookings.of_fleet("east"))
    return site


def books(manager):
    return deepcopy(
        (manager.bookings.operations, list(manager.ledger), manager.closures, manager.now)
    )


@pytest.mark.parametrize(
    "field", ["done", "wanted", "failed", "held", "timings", "stuck", "charged"]
)
def test_a_word_on_another_fleet_changes_nothing_and_is_named(site, field):
    manager = site.manager
    keys = [operation.id for operation in manager.bookings.of_fleet("west")]
    own = replace(manager.reports["east"], held=[o.id for o in manager.bookings.of_fleet("east")])
    words = {"timings": [Timing(key, 500, 600) for key in keys], "stuck": ["r1"], "charged": ["r1"]}
    manager.sync(own)
    before = books(manager)
    report, mistakes = vetted(
        manager, replace(own, **{field: getattr(own, field) + words.get(field, keys)})
    )
    manager.sync(report)
    assert books(manager) == before and ("other fleets'" in mistakes or "not its own" in mistakes)


def test_a_fleet_cannot_set_the_step_or_finish_what_it_was_not_granted(site):
    manager = site.manager
    keys = [operation.id for operation in manager.bookings.of_fleet("east")]
    before = books(manager)
    wrong = replace(
        manager.reports["east"], step=HUGE, held=keys, done=keys[::-1], timings=[], wanted=[]
    )
    report, mistakes = vetted(manager, wrong)
    manager.sync(report)
    assert books(manager) == before and "never granted" in mistakes
    site.finish()


@pytest.mark.parametrize(
    "wrong", [{"priority": HUGE}, {"priority": -HUGE}, {"deadline": HUGE}, {"release": HUGE}]
)
def test_an_order_must_be_one_that_a_task_file_could_hold(site, wrong):
    with pytest.raises(InputError, match="1,000,000,000"):
        site.control.submit(replace(site.scenario.tasks[0], id="new", **wrong))


def test_a_field_that_means_nothing_in_an_accepted_leg_does_not_stop_a_restart():
    site = Site(drawn_site(HALLS, "ab"), pace=1)
    leg = site.until(lambda: site.manager.bookings.of_task("job0"))
    site.manager.revoke(leg)
    odd = [replace(o, id=f"own-{o.kind}", onward="n/a", stage="booked") for o in leg]
    assert site.manager.reserve(odd).accepted
    site.restart_manager()
    assert site.manager.bookings.of_task("job0") == odd


def test_a_priority_that_an_earlier_release_stored_still_fits_a_message(site):
    ledger, task = site.manager.ledger, site.scenario.tasks[0]
    for number in range(8):
        ledger.accept(replace(task, id=f"n{number}", priority=HUGE * bool(number)), site.step)
    for number in range(1, 6):
        ledger.finish(ledger.get(f"n{number}"), "cancelled", site.step)
    first = ledger.offers("west", 5)[0]
    assert (first.task, first.priority) == ("n0", HUGE)


def test_an_order_waits_for_its_release_also_across_a_restart(site):
    order = replace(site.scenario.tasks[0], id="later", release=90)
    site.control.submit(order)
    site.restart_manager()
    assert site.control.submit(order).release == -1
    with pytest.raises(Conflict):
        site.control.submit(replace(order, release=91))
    site.until(lambda: site.task("later").state == "done")
    assert site.task("later").release == 90


def test_task_events_are_numbered_without_gaps_across_restarts_and_stay_few(monkeypatch):
    monkeypatch.setattr(events, "KEPT", 5)
    scenario, disk = drawn_site(HALLS, "ay"), Disk()
    for number in range(4):
        durable = DurableManager(manager := StationManager(scenario), disk)
        Control(manager).submit(replace(scenario.tasks[0], id=f"n{number}"))
        Control(manager).abort(f"n{number}")
        durable.save()
    log = DurableManager(StationManager(scenario), disk).events
    assert (log.oldest, log.latest, len(disk.take_all(dict, "event/"))) == (4, 8, 5)
    assert [(e.sequence, e.id, e.state) for e in log.after(5, 2)] == [
        (6, "n2", "aborted"),
        (7, "n3", "waiting"),
    ]
    assert len(log.after(0)) == 5 and not log.after(99)


def test_what_holds_orders_up_is_named_with_commands_that_survive_a_shell():
    site = Site(drawn_site(HALLS, "ay ad"))
    site.control.remove(["r4", "r5", "r6"])
    site.control.set_in_service(False, cells=[(4, 6)])
    problems = Health(site.manager).problems()
    assert problems["fleet east"].fixes[0].command(site.scenario) == "harr site open --robot r4"
    assert problems["orders"].describe(site.scenario, " --namespace /a") == (
        "2 cannot start, as closures or stuck robots cut off their way; if 4,6 is in "
        "the way, run `harr site open --namespace /a --cell 4,6`"
    )
    command = Fix("abort", "-x; rm '$y'", "").command(site.scenario)
    assert shlex.split(command) == ["harr", "task", "abort", "--", "-x; rm '$y'"]


def test_removing_a_dead_fleets_robot_frees_the_dock_without_that_fleet():
    site = Site(drawn_site(HALLS, "ay"), pace=1)
    site.until(lambda: (6, 2) in site.cells.values())
    site.frozen.add(robot := site.task("job0").robot)
    site.until(lambda: site.manager.reports["west"].stuck)
    site.restart_manager()
    site.silence("west")
    station = site.manager.bookings.stations["h1"]
    assert not station.takes_loads
    site.control.remove([robot])
    assert station.takes_loads and not station.bookings
