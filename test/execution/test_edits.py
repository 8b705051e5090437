"""A site goes on from its state after its scenario has been edited."""

from contextlib import closing
from dataclasses import replace
from random import Random

import pytest
from helpers import SITES
from helpers.random_edits import edited, site_with_document
from helpers.troubles import HALLS, Site, drawn_site

from harr_ros.errors import InputError
from harr_ros.loading.scenario import build_scenario, load_scenario
from harr_ros.model.outline import Outline
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.stations.health import Health
from harr_ros.stations.protocol import FleetReport
from harr_ros.stations.site_store import SiteStore
from harr_ros.storage.store import Store


def run_with_edits(seed, mode):
    random = Random(seed)
    scenario, document = site_with_document(random, mode == "lanes")
    site = Site(scenario, Disturbances(0.1 * (mode == "late")), ordered=mode != "perfect")
    for _ in range(3):
        site.advance(random.randint(3, 30) * (3 if mode == "lanes" else 1))
        scenario, document = edited(random, scenario, document)
        site.edit(scenario)
    impossible = set(site.manager.ledger.impossible)
    assert {f"task {task}" for task in impossible} <= Health(site.manager).problems().keys()
    site.advance(30)
    for task in list(site.manager.ledger.impossible):
        site.control.abort(task)
    site.finish()
    assert {task.id for task in site.manager.ledger if task.state != "done"} <= impossible
    assert len(list(site.manager.ledger)) == len(scenario.tasks)


@pytest.mark.parametrize("mode", ["perfect", "late", "lanes"])
@pytest.mark.parametrize("seed", range(5))
def test_every_order_is_delivered_or_named(seed, mode):
    run_with_edits(seed, mode)


@pytest.mark.parametrize("ordered", [False, True])
def test_a_payload_in_a_lost_station_is_held_and_goes_on_when_the_station_is_back(ordered):
    whole = drawn_site(HALLS, "ay", capacity=1)
    site = Site(whole, ordered=ordered)
    site.until(lambda: site.task("job0").state == "buffered")
    station = site.task("job0").station
    assert station == "h1"
    without = drawn_site(HALLS.replace("D", "@", 1), "")
    site.edit(replace(without, stations={"h2": replace(without.stations["h1"], name="h2")}))
    site.advance(50)
    assert site.task("job0").state == "buffered" and station in site.task("job0").reason
    site.edit(whole)
    assert not site.manager.ledger.impossible
    site.finish()
    assert site.task("job0").state == "done"


def test_state_opens_after_an_edit_but_not_for_another_site_or_other_settings(tmp_path):
    def opened(site, scenario):
        with closing(SiteStore(tmp_path, "node", site, scenario)) as store:
            store.save({"run": "r"})
            return store.edited_from

    halls, fewer = drawn_site(HALLS, ""), drawn_site(HALLS.replace("3", "."), "")
    with closing(Store(tmp_path, "node", "layout=a seed=0")) as earlier_release:
        earlier_release.save({"run": "r"})
    with pytest.raises(InputError, match="first run this release once"):
        opened("layout=b seed=0", fewer)
    assert not opened("layout=a seed=0", halls)
    with pytest.raises(InputError, match="other settings"):
        opened("layout=b seed=1", fewer)
    with pytest.raises(InputError, match="more than an edit: its floor was 13 x 7 cells"):
        opened("layout=c seed=0", load_scenario(SITES / "lanes-0.yaml"))
    assert "r3" in opened("layout=b seed=0", fewer).robots
    assert not opened("layout=b seed=0", fewer)


def with_a_robot_in_a_dock():
    """Return a site whose r1 unloads in the dock of h1, and a scenario that swaps h1 and h2."""
    scenario = drawn_site(HALLS, "ay", capacity=2)
    site, first = Site(scenario, pace=1), scenario.stations["h1"]
    site.until(lambda: site.cells["r1"] == first.dock)
    site.advance()
    site.frozen.add("r1")
    stations = {"h1": replace(scenario.stations["h2"], name="h1"), "h2": replace(first, name="h2")}
    return site, replace(scenario, stations=stations)


def send_one_back(site):
    """Have the east fleet look for a dock. The simulator raises if it drives into r1."""
    task = site.scenario.tasks[0]
    site.control.submit(replace(task, id="back", source=task.destination, destination=task.source))
    site.advance(60)
    assert site.task("back").state in ("buffered", "done")


def test_a_dock_whose_booking_an_edit_drops_is_shut_until_its_fleet_has_reported():
    site, swapped = with_a_robot_in_a_dock()
    site.cut_off.add("west")
    site.edit(swapped)
    send_one_back(site)


def test_a_silent_robot_whose_cell_an_edit_takes_from_it_is_still_kept_clear_of():
    site, swapped = with_a_robot_in_a_dock()
    site.faults["r1"] = "silent"
    site.edit(swapped)
    send_one_back(site)


def test_a_restarted_manager_still_knows_of_a_robot_that_stands_in_a_dock_unbooked():
    site = Site(drawn_site(HALLS, "cd"), pace=1)
    site.finish()
    site.frozen.add("r1")
    site.displace("r1", site.scenario.stations["h1"].dock)
    site.advance(10)
    site.cut_off.add("west")
    site.restart_manager()
    site.scenario = drawn_site(HALLS, "ay")
    send_one_back(site)


@pytest.mark.parametrize("robot", ["r1", "r4"])
@pytest.mark.parametrize("steps", [1, 4])
def test_a_load_or_unload_goes_on_at_a_station_that_is_renamed(robot, steps):
    scenario = drawn_site(HALLS.replace("5", ".").replace("6", "."), "ay")
    site, (first, second) = Site(scenario, pace=1), scenario.stations.values()
    site.until(lambda: site.cells[robot] == first.dock)
    site.cut_off.add(scenario.fleet_of[robot])
    site.advance(steps)
    site.edit(replace(scenario, stations={"gate": replace(first, name="gate"), "h2": second}))
    site.cut_off.clear()
    site.finish()
    assert site.task("job0").state == "done"


def test_an_unload_under_way_goes_to_a_fleet_that_is_put_in_between():
    site, _ = with_a_robot_in_a_dock()
    rows = ["......@..@..."] * 7
    rows[2] = "." * 13
    robots = {"west": ("r1", [0, 0]), "middle": ("r4", [8, 0]), "east": ("r5", [10, 0])}
    fleets = {
        fleet: {"robots": [{"name": name, "start": cell}], "parking": [cell]}
        for fleet, (name, cell) in robots.items()
    }
    stations = {"h1": {"dock": [6, 2]}, "h3": {"dock": [9, 2]}}
    document = {"grid": "\n".join(rows), "fleets": fleets, "stations": stations}
    before, site.scenario = Outline.of(site.scenario), build_scenario(document, folder=SITES)
    site.restart_manager(before)
    (unload,) = site.manager.bookings.of_task("job0")
    site.manager.sync(FleetReport("west", site.step, held=[unload.id], done=[unload.id]))
    offers = {fleet: site.manager.sync(FleetReport(fleet, site.step)).offers for fleet in fleets}
    assert [fleet for fleet in fleets if offers[fleet]] == ["middle"]
