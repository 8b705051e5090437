"""Loading scenarios: what they mean, and what is refused with which words."""

import codecs
from pathlib import Path

import pytest
from helpers.tiny_site import TEXT, write_site

from harr_ros.errors import InputError
from harr_ros.loading.generator import generate
from harr_ros.loading.scenario import build_scenario, load_scenario
from harr_ros.resources import config_file

WEST_PARKING = "parking: [[0, 0], [0, 4]]"
OPEN_ROW = (".....@.....\nplaces", "...........\nplaces")
LAST_LINE = "tasks: {rate: 0.05}"


def content(scenario):
    fleets = [
        (f.name, f.robots, f.parking, f.sources, f.destinations, f.roadmap.cells())
        for f in scenario.fleets.values()
    ]
    return fleets, scenario.stations, scenario.places, scenario.rate, scenario.planner


def test_defaults_and_regions(tmp_path):
    site = load_scenario(write_site(tmp_path))
    west = site.fleets["west"]
    assert west.robots == {"west_1": (0, 0), "west_2": (0, 4)}
    assert set(west.roadmap.cells()) == {(x, y) for x in range(5) for y in range(5)} | {(5, 1)}
    assert (site.sources, site.destinations) == ([(1, 2)], [(9, 2)])
    assert (site.stations["h1"].capacity, site.stations["h1"].fleets) == (1, ("west", "east"))
    assert (site.load_time, site.unload_time, site.planner.policy) == (2, 2, "lookahead")


@pytest.mark.parametrize("name", ["two_fleet.yaml", "three_fleet.yaml"])
def test_shipped_scenarios_have_tasks(name):
    assert load_scenario(config_file(name)).rate > 0


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("cp1252"),
        TEXT.replace("ü", "u\u0308", 1).encode(),
        TEXT.replace("  ", "\u00a0\u00a0").replace(": ", ":\u00a0").encode(),
        TEXT.replace("[gate]", "[gate\u200b]").encode(),
        TEXT.replace("robots: 2", "robots: 2.0").replace("0.05", "'5e-2'").encode(),
    ],
    ids=range(9),
)
def test_files_as_people_save_them(tmp_path, data):
    (tmp_path / "saved.yaml").write_bytes(data)
    saved, clean = load_scenario(tmp_path / "saved.yaml"), load_scenario(write_site(tmp_path))
    assert content(saved) == content(clean)


@pytest.mark.parametrize("name", ["no", "007", "12:30", "Übergabe 1", "倉庫", "👩\u200d🔧"])
def test_any_word_names_a_station(tmp_path, name):
    assert list(load_scenario(write_site(tmp_path, ("h1", name))).stations) == [name]


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ([OPEN_ROW], r"regions of west and east overlap.*\[5, 4\].*close the gap"),
        (
            [("  .....@.....", "  ..........."), ("  h1", "  h0: {dock: [5, 0]}\n  h1")],
            r":21: stations.h1.dock: \[5, 1\] is adjacent to the dock of h0",
        ),
        ([("[Presse Süd]", "[[8, 3]]")], r":14: .*\[8, 3\] is unreachable from the parking"),
        ([("robots: 2", "robots: 3")], "too few parking cells: 2 for 3 robots.*add 1"),
        ([("[0, 4]", "[4, 1]")], r"parked on \[4, 1\] cuts off the dock of h1"),
        ([(LAST_LINE, "planner: {horizon: 5}")], "5 steps are too short.*use 12 or more"),
        ([("sources", "sorces")], ":14: fleets.west.sorces: unknown key; did you mean 'sources'"),
        ([(LAST_LINE, "planner: {policy: har}")], "did you mean 'harr'"),
        ([("[gate]", "[gates]")], "unknown place 'gates'; did you mean 'gate'"),
        ([("[9, 2]", "[5, 3]")], r":9: places.gate: \[5, 3\] is in a wall.*nearest free cell"),
        ([("[9, 2]", "[11, 2]")], "off the map"),
        ([("[9, 2]", "[8.5, 2]")], "coordinates: metres"),
        ([("[9, 2]", "[10, 0]")], "also a parking cell"),
        ([("[9, 2]", "[5, 1]")], "is the dock of h1"),
        ([("  east", "  west")], ":15: duplicate key 'west', first on line 11"),
        ([("west", "Halle Süd")], "'Halle Süd' cannot be a ROS name"),
        ([("west", "1st")], "cannot be a ROS name"),
        ([("robots: 2", "robots: [{name: r-1, start: [0, 0]}]")], "'r-1' cannot be a ROS name"),
        ([("robots: 2", "robots: [{name: east_1, start: [0, 0]}]")], "a robot named east_1"),
        ([("h1:", "h1: {dock: [5, 1]}\n  h2:"), ("[5, 1]}\nt", "[2, 3]}\nt")], "only west reaches"),
        ([("[5, 1]", "[5, 1], capacity: 0")], "capacity: expected a whole number from 1"),
        ([("0.05", "0,05")], "decimals with a point"),
        ([("0.05", "-1")], "expected a number from 0"),
        ([("0.05", "0.05, file: x.csv")], "either 'rate' or 'file'"),
        ([("    destinations: [gate]\n", "")], "random tasks need 'destinations'"),
        ([("    robots", "\trobots")], ":12: .*spaces, not tabs"),
        ([(LAST_LINE, "version: 2")], "the only version"),
        ([("robots: 2", "robots: 1000000000")], "from 1 to 10,000"),
        ([(LAST_LINE, "x: " + "[" * 30 + "]" * 30)], "deeper than the limit of 20"),
        ([(TEXT, "\n")], "the file is empty"),
    ],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, edits, words):
    with pytest.raises(InputError, match=words) as refusal:
        load_scenario(write_site(tmp_path, *edits))
    assert str(refusal.value).startswith(str(tmp_path / "site.yaml"))


def test_the_suggested_horizon_is_the_least_that_works(tmp_path):
    assert load_scenario(write_site(tmp_path, (LAST_LINE, "planner: {horizon: 12}")))
    with pytest.raises(InputError, match="use 12 or more"):
        load_scenario(write_site(tmp_path, (LAST_LINE, "planner: {horizon: 11}")))


def test_aliases_cannot_multiply_without_bound(tmp_path, monkeypatch):
    monkeypatch.setattr("harr_ros.loading.formats.yaml_file.MAX_YAML_VALUES", 1000)
    lines = [f"k{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    (tmp_path / "s.yaml").write_text("\n".join(["k0: &a0 x", *lines]))
    with pytest.raises(InputError, match="more values than the limit"):
        load_scenario(tmp_path / "s.yaml")


def test_positions_in_metres_snap_to_cells(tmp_path):
    spec = {
        "grid": "....\n....\n....",
        "cell_size": 0.5,
        "coordinates": "metres",
        "fleets": {"a": {"robots": 1, "parking": [[0.1, 0.1]], "sources": [[1.5, 1.49]]}},
    }
    fleet = build_scenario(spec, name="s", folder=tmp_path).fleets["a"]
    assert (fleet.parking, fleet.sources) == (((0, 2),), ((3, 0),))


def test_regions_fence_an_open_floor_and_get_parking(tmp_path):
    path = write_site(
        tmp_path,
        OPEN_ROW,
        ("robots: 2\n    " + WEST_PARKING, "robots: 6\n    region: [[0, 0, 4, 4]]"),
        ("parking: [[10, 0], [10, 4]]", "region: [[5, 0, 10, 4]]"),
    )
    site = load_scenario(path)
    parking = set(site.fleets["west"].parking)
    assert len(parking) == 6
    assert all(x <= 4 for x, _ in parking)
    assert not parking & {(1, 2), (4, 1)}
    assert site.fleet_at((5, 4)) == "east"


def test_random_cells_follow_the_seed_and_not_the_fleet_size():
    def sources(seed, **options):
        spec = generate("warehouse", **options)
        return build_scenario(spec, name="s", folder=Path(), seed=seed).sources

    assert all(sources(seed) == sources(seed, robots=(23, 23), docks=8) for seed in range(10))
    assert sources(1) != sources(2)
    assert len(set(sources(1))) == 4
