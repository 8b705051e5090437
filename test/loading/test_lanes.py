"""Loading lanes: odd sites that must work, and those that are refused with which words."""

import math
from dataclasses import replace
from itertools import pairwise, product
from random import Random

import networkx as nx
import pytest
from helpers import SITES
from helpers.edited_lanes import edges, nodes, one_fleet, refusal_of, without, write_lanes

from harr_ros.errors import InputError
from harr_ros.loading import lane_parking
from harr_ros.loading.formats.text import warn
from harr_ros.loading.scenario import build_scenario, load_scenario
from harr_ros.model.orders import check_task
from harr_ros.model.scenario import Task
from harr_ros.simulation.simulation import simulate

LINE = "a: [0, 0], b: [4, 0], c: [8, 0], d: [12, 0]"
RING = "a: [0, 0], b: [6, 0], c: [6, 6], d: [0, 6]"
B_TO_C = "sources: [b], destinations: [c]"
WEST_ROBOTS = "robots: 2\n    parking: [wp1, wp2]"
NO_PARKING = ("    parking: [wp1, wp2]\n", ""), ("    parking: [ep1, ep2]\n", "")
THIRD_FLEET = (
    nodes(n1=(9, 12), n2=(9, 15), n3=(6, 12)),
    edges("d1-n1", "n1-n2", "n1-n3"),
    ("stations:", "  north: {robots: 1, parking: [n2], destinations: [n3]}\nstations:"),
)


def starts(one, other):
    robots = f"[{{name: one, start: {one}}}, {{name: other, start: {other}}}]"
    return WEST_ROBOTS, WEST_ROBOTS.replace("2", robots, 1)


WORKING = {
    "plain": [],
    "drive-through dock": [without("w3-d1"), edges("w2>d1", "d1>w3")],
    "nodes on a dock's one-way lanes": [
        without("w3-d1"),
        nodes(before=(8, 2), beyond=(8, 9), last=(6, 9)),
        edges("w2>before", "before>d1", "d1>beyond", "beyond-last", "last>w3"),
    ],
    "one approach to two docks": [
        without("w3-d1"),
        nodes(fork=(7.5, 3), d2=(12, 3)),
        edges("w2>fork", "fork>d1", "fork>d2", "d1>w3", "d2>press", "d2-e1"),
        ("tasks:", "  h2: {dock: d2}\ntasks:"),
    ],
    "three fleets at a dock": THIRD_FLEET,
    "short dock lanes": [("d1: [9, 6]", "d1: [6.85, 6]"), ("e1: [12, 6]", "e1: [7.7, 6]")],
    "nodes just before a dock": [
        without("w3-d1"),
        without("d1-e1"),
        nodes(left=(8.7, 6), right=(9.3, 6)),
        edges("w3-left", "left-d1", "d1-right", "right-e1"),
    ],
    "dock lanes at a sharp angle": [("d1: [9, 6]", "d1: [9, 30]"), ("[12, 9]", "[12, 3]")],
    "places on through lanes": [("[press]", "[w2, w3]"), ("[out]", "[e1, e2]")],
    "repeated edges": [edges("e2-e1", "e1-e2", "w1>w2")],
    "opposite edges": [without("w1-wp1"), edges("w1>wp1", "wp1>w1")],
    "opposite edges, one slow": [
        without("e1-e2"),
        edges("e1>e2", "{from: e2, to: e1, one_way: true, speed: 0.5}"),
    ],
    "a second way round": [edges("{from: e1, to: e2, via: [[15, 3]]}")],
    "a turning loop": [edges("{from: out, to: out, one_way: true, via: [[24, 4], [24, 8]]}")],
    "an edge of no length": [without("e2-out"), nodes(twin=(18, 6)), edges("e2-twin", "twin-out")],
    "very short edges": [
        without("e2-out"),
        nodes(near=(18.002, 6), nearer=(18.02, 6.01)),
        edges("e2-near", "near-nearer", "nearer-out"),
    ],
    "a crossing with no node": [edges("w1>w3", "w2>w4")],
    "parking in a one-way siding": [
        without("w1-wp1"),
        without("w4-wp2"),
        nodes(side=(3, -3)),
        edges("w4>wp2", "wp2>w1", "w1>side", "side>w2"),
        ("[wp1, wp2]", "[side, wp2]"),
        ("    wp1: [-3, 0]\n", ""),
    ],
    "automatic parking": NO_PARKING,
    "a fleet that names no node": [NO_PARKING[1], ("[out]", "{random: 2}")],
    "random places": [("[press]", "{random: 3}"), ("[out]", "{random: 2}")],
    "starts on through lanes": [starts("w2", "w1")],
    "own vehicles": [starts("wp1", "wp2, vehicle: {radius: 0.6, speed: 0.4, reverse: true}")],
    "places and positions": [
        ("[press]", "[Presse Süd, w2]"),
        ("dock: d1", "dock: [9.4, 6.5]"),
        ("stations:", "places: {Presse Süd: press, w2: [6, 0.2]}\nstations:"),
    ],
    "a line": [one_fleet(LINE, "a-b b-c c-d", f"robots: 2, {B_TO_C}")],
    "a ring": [one_fleet(RING, "a-b b-c c-d d-a", f"robots: 2, {B_TO_C}")],
    "a one-way ring": [
        one_fleet(f"{RING}, p: [-3, 0]", "a>b b>c c>d d>a a-p", f"robots: 1, {B_TO_C}")
    ],
    "tiny": [one_fleet("a: [0, 0], b: [0.9, 0], c: [1, 0]", "a-b b-c", f"robots: 1, {B_TO_C}")],
    "numbers as names": [
        one_fleet(
            "1: [0, 0], 1.1: [4, 0], 1.10: [8, 0], 007: [12, 0]",
            "1-1.1 1.1-1.10 1.10-007",
            "robots: 1, parking: [1], sources: [1.10], destinations: [007]",
        )
    ],
}


@pytest.mark.parametrize("name", WORKING)
def test_an_odd_site_delivers(tmp_path, caplog, name):
    site = load_scenario(write_lanes(tmp_path, *WORKING[name]))
    pairs = [pair for pair in product(site.sources, site.destinations) if pair[0] != pair[1]]
    tasks = tuple(Task(str(n), 0, *pairs[n % len(pairs)]) for n in range(3))
    summary = simulate(
        replace(site, rate=0, tasks=tasks),
        1000,
        keep_going=lambda run: run.simulator.state.tally.completed < len(tasks),
    )
    assert (summary.completed, caplog.text) == (len(tasks), "")


REFUSED = {
    "a dead end": (
        [nodes(end=(3, -3)), edges("w1>end")],
        "31: lanes.edges: the one-way lane from 'w1' to 'end' is a trap",
    ),
    "a trap with a loop in it": (
        [nodes(x=(0, -4), y=(0, -8), z=(4, -8)), edges("w1>x", "x-y", "y>z", "z>x")],
        "the one-way lane from 'w1' to 'x' is a trap",
    ),
    "a trap beyond a dock": (
        [nodes(x=(8, 9)), edges("d1>x", "w3>x")],
        "is a trap: a robot of west that takes it gets no further than 'x'",
    ),
    "no loop": (
        [one_fleet(LINE, "a>b b>c c>d", f"robots: 1, parking: [a], {B_TO_C}")],
        "gets no further than 'd' at [12, 0] m",
    ),
    "no loop, and no node named": ([one_fleet(LINE, "a>b b>c c>d", "robots: 1")], "no loop"),
    "a lane turned round": ([without("w3>w4"), edges("w4>w3")], "one-way"),
    "parking that cannot be left": (
        [without("w1-wp1"), edges("w1>wp1")],
        "the one-way lane from 'w1' to 'wp1' is a trap",
    ),
    "a source that cannot be entered": (
        [without("w2-press"), edges("press>w2")],
        "sources: no robot of west can drive to 'press' at [9, 0] m: the lane from 'press' to 'w2'",
    ),
    "a dock that cannot be left": ([without("w3-d1"), edges("w3>d1")], "than the dock of h1"),
    "a dock that cannot be entered": ([without("w3-d1"), edges("d1>w3")], "into the dock of h1"),
    "a source on the way into a dock": (
        [without("w2-press"), edges("w2>press", "press>d1")],
        "without driving through a dock",
    ),
    "parking on a ring": ([("[wp1, wp2]", "[wp2, w3]")], "a robot parked on 'w3'"),
    "parking behind parking": ([("[ep1, ep2]", "[ep1, ep2, e2]")], "a robot parked on 'e2'"),
    "parking near a lane": (
        [("wp2: [-3, 6]", "wp2: [-0.5, 6]")],
        "a robot parked on 'wp2' at [-0.5, 6] m cuts off",
    ),
    "parking near another lane": (
        [("ep2: [18, 9]", "ep2: [15, 6.5]")],
        "a robot parked on 'ep2'",
    ),
    "a single parking node": (
        [one_fleet(LINE, "a-b b-c c-d", "robots: 1, parking: [b], sources: [a, d]")],
        "a robot parked on 'b' at [4, 0] m cuts off the node, 'a'",
    ),
    "parking on the only loop": (
        [one_fleet(RING, "a>b b>c c>d d>a", "robots: 1, parking: [c]")],
        "a robot parked on 'c'",
    ),
    "parking everywhere": (
        [one_fleet("a: [0, 0], b: [1, 0]", "a-b", "robots: 2, parking: [a, b]")],
        "leave no lane to drive on",
    ),
    "nowhere to park": (
        [one_fleet(RING, "a>b b>c c>d d>a", "robots: 1")],
        "too few parking nodes: 0 for 1 robots",
    ),
    "parking too close": (
        [("ep2: [18, 9]", "ep2: [12.5, 9]")],
        "robots parked on 'ep1' at [12, 9] m and 'ep2' at [12.5, 9] m",
    ),
    "starts too close": (
        [without("w1-wp1"), nodes(x=(-0.5, 0)), edges("w1-x", "x-wp1"), starts("w1", "x")],
        "robots.start: robots that start on 'w1' at [0, 0] m and 'x'",
    ),
    "fleets too close": (
        [nodes(x=(9.5, 0)), edges("e1-x")],
        "31: lanes.edges: the lane of east from 'e1' to 'x' crosses or comes too close to the lane "
        "of west from 'w2' to 'press'",
    ),
    "fleets that cross": ([nodes(x=(3, 2)), edges("e2-x")], "need 0.8 m between them"),
    "a junction at a dock": ([("d1: [9, 6]", "d1: [6.5, 6]")], "at the dock of h1, keep"),
    "shared lanes": ([edges("press-e2")], "west and east share lanes"),
    "a forgotten station": ([("stations:\n  h1: {dock: d1}\n", "")], "'d1' at [9, 6] m"),
    "shared parking": ([("[ep1, ep2]\n    destinations: [out]", "[wp2, wp1]")], "a node of west"),
    "another fleet's places": (
        [("[press]", "[e1, e2, out]")],
        "west.sources: no lane joins 'e1' at [12, 6] m to the lanes of west",
    ),
    "no node named": (
        [*NO_PARKING, ("[press]", "{random: 1}"), ("[out]", "{random: 1}")],
        "list the parking nodes",
    ),
    "a dock of one fleet": ([without("d1-e1")], "h1.dock: only west reaches 'd1'"),
    "dock to dock": (
        [
            without("d1-e1"),
            nodes(d2=(10.5, 6)),
            edges("d1-d2", "d2-e1"),
            ("tasks:", "  h2: {dock: d2}\ntasks:"),
        ],
        "only west reaches 'd1'",
    ),
    "one dock twice": ([("tasks:", "  h2: {dock: d1}\ntasks:")], "also the dock of h1"),
    "parking with no lane": ([without("w1-wp1")], "parking: no lane leads to 'wp1'"),
    "only lanes of no length": (
        [one_fleet("a: [0, 0], b: [0, 0]", "a-b", "robots: 1")],
        "no lane has a length",
    ),
    "one-way and two-way": ([edges("w2-w1")], "30: lanes.edges: the lane from 'w1' to 'w2' is"),
    "two speeds": ([edges("{from: e2, to: e1, speed: 1}")], "'speed' differs"),
    "a self-loop": ([edges("e1-e1")], "from 'e1' to itself"),
    "coincident nodes": (
        [nodes(twin=(6, 0), x=(6, -3)), edges("twin-x")],
        "16: lanes.nodes.twin: is at the same position as 'w2'",
    ),
    "a place named like a node": (
        [("stations:", "places: {out: e2}\nstations:")],
        "places.out: a node somewhere else has this name",
    ),
    "an unknown node": ([edges("e2-outt")], "did you mean 'out'?"),
    "a bare via": ([edges("{from: e1, to: e2, via: [15, 3]}")], "as in [[x, y]]"),
    "far from any node": ([("[press]", "[[10.1, 0]]")], "the nearest is 'press'"),
    "too many drawn": ([("[out]", "{random: 9}")], "only 3 nodes are left"),
    "millimetres": ([("out: [21, 6]", "out: [900000, 6]")], "are the positions in metres?"),
    "too many pieces": (
        [("out: [21, 6]", "out: [90000, 6]"), ("speed: 1.5", "speed: 0.1, radius: 0.1")],
        "over the limit of 200,000",
    ),
    "too slow": (
        [("out: [21, 6]", "out: [400, 6]"), ("speed: 1.5", "speed: 0.01")],
        "h to cross its floor",
    ),
    "a region": ([("robots: 2", "robots: 2\n    region: [[0, 0, 1, 1]]")], "remove this"),
    "a battery": ([("speed: 1.0", "battery: {range: 6000}")], "battery.charge_time: missing"),
    "a bare rate": ([("60/h", "60")], "tasks.rate: on a site with vehicles a rate needs a unit"),
    "a bare time": ([("dock: d1", "dock: d1, load_time: 5")], "write '5 s'"),
    "a bare horizon": ([("tasks:", "planner: {horizon: 500}\ntasks:")], "write '500 s'"),
    "a short horizon": ([("tasks:", "planner: {horizon: 9 s}\ntasks:")], " s or more"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_site_that_cannot_work_is_refused(tmp_path, name):
    edits, words = REFUSED[name]
    assert words in refusal_of(tmp_path, *edits)


def test_lanes_that_no_robot_drives_get_one_warning(tmp_path, caplog):
    added = nodes(feed=(0, -3), x=(30, 0), y=(34, 0), alone=(40, 0)), edges("feed>w1", "x-y")
    warn.cache_clear()
    site = load_scenario(write_lanes(tmp_path, *added))
    (warning,) = caplog.messages
    assert "lane from 'feed' to 'w1', the lane from 'x' to 'y', the node 'alone'" in warning
    with pytest.raises(InputError, match=r"'feed' at .* is on no lane where a robot can stop"):
        check_task(site, site.floor.cells["feed"], site.floor.cells["out"])


def test_handling_times_go_by_station_then_fleet_then_site(tmp_path):
    site = load_scenario(
        write_lanes(
            tmp_path,
            ("fleets:", "load_time: 0.5 min\nfleets:"),
            ("robots: 2", "robots: 2\n    load_time: 2.5s\n    unload_time: 0"),
            ("dock: d1", "dock: d1, unload_time: 9 s"),
        )
    )
    cases = product(("load", "unload"), ("west", "east"), ("", "h1"))
    assert [site.handling_time(*case) for case in cases] == [2.5, 2.5, 30, 30, 0, 9, 4, 9]
    assert site.rate == pytest.approx(60 / 3600)


def random_lanes(random, side, bays):
    """Return a lattice with as many one-way lanes as leave every node in reach."""
    graph = nx.DiGraph(nx.grid_2d_graph(side, side))
    for edge in random.sample(sorted(graph.edges), min(len(graph.edges), 150)):
        graph.remove_edge(*edge)
        if not nx.has_path(graph, *edge):
            graph.add_edge(*edge)
    lanes = {
        "nodes": {str(at): [4 * at[0], 4 * at[1]] for at in graph},
        "edges": [{"from": str(a), "to": str(b), "one_way": True} for a, b in graph.edges],
    }
    for x, y in random.sample(sorted(graph), bays):
        lanes["nodes"][f"bay {x} {y}"] = [4 * x + 1.5, 4 * y + 1.5]
        lanes["edges"].append([str((x, y)), f"bay {x} {y}"])
    return lanes


def build(lanes, **fleet):
    return build_scenario({"lanes": lanes, "fleets": {"solo": fleet}}, folder=SITES)


@pytest.mark.parametrize("seed", range(6))
def test_the_default_horizon_covers_the_longest_leg_on_one_way_lanes(seed):
    site = build(random_lanes(Random(seed), 5, 1), robots=1)
    roadmap, (parking,) = site.fleets["solo"].roadmap, site.fleets["solo"].parking
    legs = product([parking], site.floor.names, site.floor.names)
    longest = max(sum(roadmap.distance(*move) for move in pairwise(leg)) for leg in legs)
    assert longest + site.load_time + site.unload_time <= site.planner.horizon


def test_automatic_parking_takes_dead_ends_first_in_few_searches(monkeypatch):
    searches, aisles = [], lane_parking.Aisles
    monkeypatch.setattr(lane_parking, "Aisles", lambda *given: searches.append(1) or aisles(*given))
    site = build(random_lanes(Random(0), 15, 60), robots=64)
    fleet, names = site.fleets["solo"], site.floor.names
    assert (len(fleet.parking), sum(names[cell][:3] == "bay" for cell in fleet.parking)) == (64, 60)
    assert all(fleet.serves(cell) for cell in names if cell not in fleet.parking)
    assert len(searches) < 32


def test_a_position_means_the_nearest_node():
    random = Random(0)
    points = [(random.uniform(-1, 9), random.uniform(-0.7, 0.7)) for _ in range(50)]
    positions = {f"n{k}": [0.7 * k - 1, 0] for k in range(20)}
    lanes = {"nodes": positions, "edges": list(pairwise(positions))}
    site = build(lanes, robots=1, parking=["n19"], sources=points)
    nearest = [min(positions.values(), key=lambda at: math.dist(at, point)) for point in points]
    assert [list(site.floor.centre(cell)) for cell in site.sources] == nearest
