"""Loading batteries and chargers: what works, and what is refused with which words."""

import pytest
from helpers import SITES
from helpers.edited_lanes import edges, nodes, refusal_of, write_lanes
from helpers.rmf_files import nav_graph, save

from harr_ros.errors import InputError, SiteError
from harr_ros.loading.scenario import build_scenario, load_scenario
from harr_ros.model.battery import Battery
from harr_ros.model.fingerprint import fingerprint
from harr_ros.model.orders import check_task
from harr_ros.model.ranges import DETOUR, ranges_of

BAY = nodes(plug=(0, -3)), edges("w1-plug")


def battery(text="range: 6000, charge_time: 30 min"):
    return "{speed: 1.0}", f"{{speed: 1.0, battery: {{{text}}}}}"


def chargers(text="[wp1]"):
    return "sources: [press]", f"sources: [press]\n    chargers: {text}"


def names(site, cells):
    return {site.floor.names[cell] for cell in cells}


@pytest.mark.parametrize(
    "text",
    [
        "range: 6000, charge_time: 30 min, standby: 20 h, start: 0.6",
        "range: 6 km, charge_time: 0.5h, standby: 1200 min, start: 60%",
        "range: '6000 m', charge_time: 1800 s, standby: 20 hours, start: '60 %'",
    ],
)
def test_a_battery_is_read_in_any_units(tmp_path, text):
    site = load_scenario(write_lanes(tmp_path, battery(text), chargers()))
    assert site.batteries == dict.fromkeys(["west_1", "west_2"], Battery(6000, 1800, 72000, 0.6))


REFUSED = {
    "no chargers": ([battery()], "west.chargers: missing, and the fleet has batteries"),
    "an empty battery": ([battery(""), chargers()], "battery.range: missing"),
    "a bare time": ([battery("range: 900, charge_time: 30"), chargers()], "needs a unit"),
    "a start of 60": ([battery("range: 900, charge_time: 1 h, start: 60")], "as in '60%'"),
    "a range in hours": ([battery("range: 8 h, charge_time: 1 h")], "a length from 1 to"),
    "a misspelt key": ([battery("rang: 900")], "range"),
    "one name": ([battery(), chargers("wp1")], "expected a list of nodes"),
    "twice": ([battery(), chargers("[wp1, wp1]")], "listed twice"),
    "on a dock": ([battery(), chargers("[d1]")], "is the dock of h1"),
    "on a source": ([battery(), chargers("[press]")], "is also a charger"),
    "on a through lane": ([battery(), chargers("[w3]")], "a robot parked on 'w3'"),
    "on another fleet's lanes": ([battery(), chargers("[e2]")], "no lane joins 'e2'"),
    "too short a range": (
        [battery("range: 40, charge_time: 1 min"), chargers()],
        "of a battery of west, from a charger and back",
    ),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_site_that_cannot_work_is_refused(tmp_path, name):
    edits, words = REFUSED[name]
    assert words in refusal_of(tmp_path, *edits)


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ([chargers()], "no robot will charge"),
        ([battery("range: 900, charge_time: 1 h, start: 0"), chargers()], "west_2 may not reach"),
    ],
)
def test_what_is_likely_a_mistake_brings_a_warning(tmp_path, caplog, edits, words):
    load_scenario(write_lanes(tmp_path, *edits))
    assert words in caplog.text


def test_an_order_to_a_charger_or_out_of_range_is_refused(tmp_path):
    far = nodes(far=(0, 200)), edges("w4-far")
    edits = battery("range: 300, charge_time: 1 h"), chargers("[plug]"), *BAY, *far
    site = load_scenario(write_lanes(tmp_path, *edits))
    cells = site.floor.cells
    check_task(site, cells["press"], cells["out"])
    with pytest.raises(InputError, match="is a charger of west"):
        check_task(site, cells["press"], cells["plug"])
    with pytest.raises(InputError, match=r"takes 1\d\d% of a battery of west"):
        check_task(site, cells["far"], cells["out"])


def test_a_trip_takes_the_charge_of_its_metres_round_a_one_way_loop(tmp_path):
    site = load_scenario(write_lanes(tmp_path, battery(), chargers()))
    start = site.fleets["west"].roadmap.vertex(site.floor.cells["press"])
    drain = ranges_of(site).of["west_1"].drain(start, site.floor.cells["wp1"])
    assert drain == pytest.approx(DETOUR * (3 + 6 + 6 + 6 + 3) / 6000)


@pytest.mark.parametrize(("charger", "more"), [("plug", BAY), ("wp1", ())])
def test_automatic_parking_takes_a_charger_only_for_lack_of_room(tmp_path, charger, more):
    edits = ("    parking: [wp1, wp2]\n", ""), battery(), chargers(f"[{charger}]"), *more
    site = load_scenario(write_lanes(tmp_path, *edits))
    assert names(site, site.fleets["west"].parking) == {"wp1", "wp2"}


def test_a_layouts_chargers_are_used_unless_they_block_a_way(tmp_path, caplog):
    save(tmp_path / "yard.yaml", nav_graph(marks={n: {"is_charger": True} for n in ("bay2", "a")}))
    vehicle = {"battery": {"range": 900, "charge_time": "1 h"}}
    fleet = {"robots": 1, "vehicle": vehicle, "sources": ["b"], "destinations": ["c"]}
    site = build_scenario({"map": "yard.yaml", "fleets": {"f": fleet}}, name="s", folder=tmp_path)
    assert names(site, site.fleets["f"].chargers) == {"bay2"}
    assert "the layout's a will not be used" in caplog.text


def on_grid(rows, **fleet):
    fleet |= {"robots": 2, "vehicle": {"battery": {"range": 900, "charge_time": "1 h"}}}
    return build_scenario({"grid": rows, "fleets": {"f": fleet}}, name="s", folder=SITES)


def test_chargers_on_a_grid_are_kept_clear_and_must_cut_off_nothing():
    fleet = on_grid("....\n....\n....", chargers=[[0, 0]]).fleets["f"]
    assert len(fleet.parking) == 2
    assert (0, 0) not in fleet.parking
    assert not fleet.serves((0, 0))
    stops = {"parking": [[0, 0], [0, 2]], "sources": [[1, 1]], "destinations": [[4, 1]]}
    with pytest.raises(SiteError, match=r"chargers: .* cuts off .* move that charger"):
        on_grid("..@..\n.....\n..@..", chargers=[[2, 1]], **stops)
    with pytest.raises(SiteError, match=r"chargers: .* is unreachable"):
        on_grid("..@.\n..@.\n..@.", chargers=[[3, 1]], parking=stops["parking"])


def test_nodes_tell_sites_with_other_batteries_or_chargers_apart(tmp_path):
    other = battery("range: 5000, charge_time: 30 min")
    sites = [], [battery(), chargers()], [battery(), chargers("[wp2]")], [other, chargers()]
    assert len({fingerprint(load_scenario(write_lanes(tmp_path, *each))) for each in sites}) == 4
