"""LIF, Nav2's route graphs and openTCS models give what their own tools would."""

import copy
import json
import math
import random
import re
from itertools import pairwise

import numpy as np
import pytest
from helpers.layout_files import feature, lif, lif_edge, lif_node, read, tag, tcs_path, tcs_point

from harr_ros.errors import InputError
from harr_ros.loading.formats.layouts.curves import bezier, nurbs
from harr_ros.model.lanes import Lane
from harr_ros.model.polyline import bend, heading, project

NAMES = ["Tor Süd", "007", "1.10", "a&b <c>", "充电", "n5", "None", "n7"]
PAIR = [lif_node("a", 0, 0), lif_node("b", 4, 0)]
POINTS = tcs_point("a", 0, 0) + tcs_point("b", 4000, 0)
ARC = {
    "degree": 2,
    "knotVector": [0, 0, 0, 1, 1, 1],
    "controlPoints": [{"x": 4, "y": 0}, {"x": 4, "y": 4, "weight": 0.5**0.5}, {"x": 0, "y": 4}],
}


def random_graph(rng, names):
    """Nodes may coincide or be isolated, and edges may repeat or be loops."""
    nodes = {name: (rng.randint(-3, 3) * 1.25, rng.randint(1, 3) * 0.5) for name in names}
    ends = [rng.choices(names, k=2) for _ in range(rng.randint(1, 14))]
    return nodes, [Lane(a, b, True, rng.choice([0.25, 1.5])) for a, b in ends]


def write_lif(rng):
    nodes, lanes = random_graph(rng, NAMES)
    number = rng.choice([str, float])
    written = [lif_node(n, *map(number, at), theta="None") for n, at in nodes.items()]
    edges = [
        lif_edge(lane.start, lane.end, ("truck", "cart"), maxSpeed=number(lane.speed))
        for lane in lanes
    ]
    edges += [lif_edge("n5", "n7", ["truck"], trajectory=ARC), lif_edge("n5", "yard")]
    station = {"stationId": "S", "interactionNodeIds": ["yard", "n5"], "stationHeight": "0.0"}
    return lif([*written, lif_node("yard", 9, 9, ["truck"])], edges, [station]), nodes, lanes


def write_geojson(rng):
    nodes, lanes = random_graph(rng, list("0123456"))
    number = rng.choice([str, int, float]) if rng.random() < 0.5 else int
    features = [feature("Point", [*at, 0], id=number(n), frame="map") for n, at in nodes.items()]
    for lane in lanes:
        ends = {"id": 9, "startid": number(lane.start), "endid": number(lane.end)}
        line = [nodes[lane.start], nodes[lane.end]]
        shape = rng.choice(
            [("LineString", line), ("MultiLineString", [line]), ("LineString", None)]
        )
        features.append(feature(*shape, **ends, metadata={"abs_speed_limit": lane.speed}))
    rng.shuffle(features)
    return {"features": features}, nodes, lanes


def write_opentcs(rng):
    nodes, wanted = random_graph(rng, NAMES)
    keys = rng.choice([("xPosition", "yPosition"), ("positionX", "positionY")])
    parts, lanes = [], []
    for name, at in nodes.items():
        axes = {key: round(axis * 1000) for key, axis in zip(keys, at, strict=True)}
        parts.append(tag("point", name=name, vehicleOrientationAngle="NaN", **axes))
    for number, (start, end, _, speed, *_) in enumerate(wanted):
        forward, back = rng.choice([(speed, 0), (speed, 0.5), (0, speed)])
        locked = rng.random() < 0.2
        speeds = {"maxVelocity": round(forward * 1000), "maxReverseVelocity": round(back * 1000)}
        parts.append(tcs_path(start, end, name=f"p{number}", locked=str(locked).lower(), **speeds))
        ways = Lane(start, end, True, forward), Lane(end, start, True, back)
        lanes += [way for way in ways if way.speed and not locked]
    return tag("model", *parts), nodes, lanes


WRITERS = {"lif": write_lif, "geojson": write_geojson, "xml": write_opentcs}
CHOSEN = {"lif": {"vehicle_type": "cart"}, "geojson": {}, "xml": {}}


def curve(shape, *controls):
    points = (tag("controlPoint", x=x, y=y) for x, y in controls)
    return tag("pathLayout", *points, connectionType=shape)


def plant():
    def operations(*names):
        return [tag("allowedOperation", name=name) for name in names]

    return tag(
        "model",
        POINTS,
        tcs_point("c", 4000, 3000, tag("vehicleEnvelope", key="k"), type="PARK_POSITION"),
        tcs_point("d", 0, 3000, type="REPORT_POSITION"),
        tcs_path("a", "b", curve("POLYPATH", (100, 50)), maxReverseVelocity=300),
        tcs_path("b", "c", tag("peripheralOperation", name="Open")),
        tcs_path("c", "d", locked="true"),
        tcs_path(
            "c", "a", curve("BEZIER_3", (150, -150), (120, -100), (100, -100), (80, -100), (0, -50))
        ),
        tag("locationType", *operations("Load cargo", "Unload cargo"), name="rack"),
        tag("locationType", *operations("CHARGE"), name="plug"),
        tag("location", tag("link", point="a"), name="R1", type="rack"),
        tag("location", tag("link", *operations("Unload cargo"), point="b"), name="c", type="rack"),
        tag("location", tag("link", point="c"), name="C1", type="plug"),
        tag("location", tag("link", point="b"), name="shut", type="rack", locked="true"),
        tag("block", *(tag("member", name=name) for name in ("b-c", "c-d", "a")), name="one"),
        tag("block", tag("member", name="a-b"), name="same", type="SAME_DIRECTION_ONLY"),
        tag("visualLayout", scaleX=20, scaleY=20),
    )


@pytest.mark.parametrize("kind", WRITERS)
def test_random_graphs_are_read_back(tmp_path, kind):
    for seed in range(30):
        rng = random.Random(seed)
        content, nodes, lanes = WRITERS[kind](rng)
        text = content if kind == "xml" else json.dumps(content, indent=1, ensure_ascii=False)
        if kind == "xml":
            text = f'<?xml version="1.0" encoding="UTF-8"?>\n{text}'
        encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
        data = text.replace("\n", rng.choice(["\n", "\r\n"])).encode(encoding)
        layout = read(tmp_path, kind, data, **CHOSEN[kind])
        assert layout.nodes == nodes
        assert sorted(layout.lanes) == sorted(lanes)


def damage(rng, value):
    """Replace one value anywhere in a document."""
    slots, parts = [], [value := copy.deepcopy(value)]
    for part in parts:
        for key in part if isinstance(part, dict) else range(len(part)):
            slots.append((part, key))
            parts += [part[key]] * isinstance(part[key], dict | list)
    part, key = rng.choice(slots)
    part[key] = rng.choice(
        [None, "", "x", -1, 0, 1e308, 10**400, math.nan, True, [], [[1]], {"a": 1}]
    )
    return value


@pytest.mark.parametrize("kind", WRITERS)
def test_damaged_files_are_read_or_refused_by_name(tmp_path, kind):
    rng, refusals = random.Random(1), []
    actions = [{"actionType": "pick"}]
    curved = lif(
        [lif_node("a", 4, 0, actions=actions), lif_node("b", 0, 4)],
        [lif_edge("a", "b", trajectory=ARC, loadRestriction={"loaded": False}, actions=actions)],
    )
    for _ in range(200):
        content = WRITERS[kind](rng)[0]
        if kind == "xml":
            content = plant()
            start, end = rng.choice(list(re.finditer(r'"[^"]*"', content))).span()
            junk = rng.choice(["", "x", "-1", "0", "1e99", "NaN", "a", "1,5", "BEZIER"])
            content = f'{content[:start]}"{junk}"{content[end:]}'
        else:
            content = curved if kind == "lif" and rng.random() < 0.7 else content
            content = json.dumps(damage(rng, content))
        if rng.random() < 0.2:
            cut = rng.randrange(len(content))
            content = content[:cut] + content[cut + rng.choice([1, 30, 10**6]) :]
        try:
            layout = read(tmp_path, kind, content, **CHOSEN[kind])
        except InputError as error:
            refusals.append(str(error))
        else:
            assert all(math.isfinite(axis) for at in layout.nodes.values() for axis in at)
            assert all({lane.start, lane.end} <= layout.nodes.keys() for lane in layout.lanes)
    assert len(refusals) > 30
    assert all(re.match(rf".*plant\.{kind}:|site\.yaml", message) for message in refusals)


def gap(point, line):
    return min(project(point, *segment)[1] for segment in pairwise(line))


def sharpest(line):
    return math.degrees(max(bend(*both) for both in pairwise(map(heading, line, line[1:]))))


def test_random_curves_are_followed_closely_and_gently_either_way():
    rng = random.Random(2)
    for _ in range(25):
        size = rng.choice([0.3, 3, 60])
        controls = [(round(size * x, 3), round(size * rng.uniform(-1, 1), 3)) for x in range(4)]
        line = bezier(controls)
        for t in np.linspace(0, 1, 40):
            blend = [math.comb(3, k) * t**k * (1 - t) ** (3 - k) for k in range(4)]
            assert gap(np.array(blend) @ controls, line) < 0.02
        assert sharpest(line) < 20
        assert bezier(controls[::-1]) == line[::-1]


def test_a_heavy_weight_pulls_a_curve_into_the_corner():
    line = nurbs([(0, 0), (9, 0), (9, 9)], [1, 1e4, 1], [0, 0, 0, 1, 1, 1], 2)
    assert gap((9, 0), line) < 0.02


def test_lif_trajectory_is_an_arc_even_if_copied_from_the_opposite_edge(tmp_path):
    edges = [lif_edge("a", "b", trajectory=ARC), lif_edge("b", "a", trajectory=ARC)]
    layout = read(tmp_path, "lif", lif([lif_node("a", 4, 0), lif_node("b", 0, 4)], edges))
    there, back = layout.lanes
    assert [math.hypot(*at) for at in there.via] == pytest.approx([4] * len(there.via), abs=1e-3)
    assert sharpest([(4, 0), *there.via, (0, 4)]) < 20
    assert (back.via, layout.ignored) == (there.via[::-1], [])


def test_lif_stations_get_their_purpose_from_actions(tmp_path):
    uses = {"a": "pick", "b": "drop", "c": "startCharging", "d": "stopCharging"}
    nodes = [lif_node(n, ord(n), 0, actions=[{"actionType": use}]) for n, use in uses.items()]
    stations = [
        {"stationId": "IN", "interactionNodeIds": ["a"]},
        {"stationId": "a", "interactionNodeIds": ["d"], "stationType": "PARKING"},
    ]
    layout = read(tmp_path, "lif", lif(nodes, [lif_edge("a", "b")], stations))
    assert layout.places == {"IN": "a", "station a": "d", "b": "b"}
    assert (layout.sources, layout.destinations) == (["IN"], ["b"])
    assert (layout.chargers, layout.parking, layout.ignored) == (["c"], ["d"], [])


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"vehicleOrientation": 0}, "orientation"),
        ({"rotationAllowed": False}, "bans on rotation"),
        ({"rotationAtEndNodeAllowed": "CW"}, "bans on rotation"),
        ({"maxRotationSpeed": 1}, "rotation speed"),
        ({"maxHeight": 2}, "height limits"),
        ({"reentryAllowed": False}, "re-entry"),
        ({"loadRestriction": {"loaded": False, "unloaded": True}}, "load restrictions"),
        ({"loadRestriction": {"loaded": False, "unloaded": "False"}}, "left out"),
        ({"actions": [{"actionType": "beep"}]}, "beep"),
        ({"maxSpeed": 0}, "no limit"),
        ({"corridor": {"leftWidth": 1}}, "corridor"),
    ],
)
def test_lif_restrictions_are_named_once(tmp_path, rule, words):
    layout = read(
        tmp_path, "lif", lif(PAIR, [lif_edge("a", "b", **rule), lif_edge("b", "a", **rule)])
    )
    [line] = layout.ignored
    assert words in line
    assert len(layout.lanes) == (0 if words == "left out" else 2)


def test_lif_levels_are_listed_and_chosen(tmp_path):
    document = lif(PAIR, [lif_edge("a", "b"), lif_edge("b", "up")], layoutLevelId="0")
    for name in ("up", "annex"):
        document["layouts"] += lif([lif_node(name, 1, 1)], [], name=name, layoutLevelId=1)[
            "layouts"
        ]
    with pytest.raises(InputError, match=r"'ground', 'up', 'annex', '1'.*level: .*--level"):
        read(tmp_path, "lif", document)
    with pytest.raises(InputError, match="no level 'roof'; use one of: 'ground'"):
        read(tmp_path, "lif", document, level="roof")
    assert list(read(tmp_path, "lif", document, level=1).nodes) == ["up", "annex"]
    for level in ("Ground", 0):
        layout = read(tmp_path, "lif", document, level=level)
        assert layout.lanes == [Lane("a", "b", True)]
        assert layout.ignored == ["1 edge (b-up) to other levels"]


@pytest.mark.parametrize(
    ("kind", "key"),
    [
        ("lif", "graph"),
        *((kind, key) for kind in ("geojson", "xml") for key in ("level", "graph", "vehicle_type")),
    ],
)
def test_a_choice_that_the_format_lacks_is_refused(tmp_path, kind, key):
    with pytest.raises(InputError, match=f"site.yaml: map.{key}: the layout has no"):
        read(tmp_path, kind, WRITERS[kind](random.Random(0))[0], **{key: "1"})


def test_nav2_edges_are_straight_and_keep_their_lowest_share(tmp_path):
    def edge(start, end, **properties):
        return feature("LineString", [[7, 7], [8, 8]], id=5, startid=start, endid=end, **properties)

    features = [
        feature("Point", [9, 9], id=0),
        feature("Point", [0, 0], id=0, metadata={"name": "Dock", "class": "charger"}),
        feature("Point", [3, 0], id=1, operations={"stop": {"type": "wait"}}),
        edge(0, 1, metadata={"speed_limit": 40, "penalty": 3}),
        edge(0, 1, speed_limit=60),
        edge(1, 0, metadata={"speed_limit": 0.5}),
    ]
    layout = read(tmp_path, "geojson", {"features": features})
    assert layout.nodes == {"0": (0, 0), "1": (3, 0)}
    assert set(layout.lanes) == {Lane("0", "1", True), Lane("1", "0", True)}
    assert layout.speed_shares == {("0", "1"): 0.4, ("1", "0"): 0.5}
    assert (layout.places, layout.chargers) == ({"Dock": "0"}, ["0"])
    for words in ("repeated id", "wait", "penalties", "drawing", "speed_limit"):
        assert sum(words in line for line in layout.ignored) == 1


def test_opentcs_plant(tmp_path):
    layout = read(tmp_path, "xml", plant())
    assert layout.lanes[:2] == [
        Lane("a", "b", True, 1, ((2, -1),)),
        Lane("b", "a", True, 0.3, ((2, -1),)),
    ]
    assert gap((2, 2), layout.lanes[-1].via) < 0.02
    assert layout.places == {"R1": "a", "station c": "b", "C1": "c"}
    assert (layout.sources, layout.destinations) == (["R1"], ["R1", "station c"])
    assert (layout.parking, layout.chargers, layout.no_stopping) == (["c"], ["c"], ["d"])
    assert layout.groups == {"one": [("b", "c"), "a"]}
    for words in ("envelopes", "report", "reverse", "peripheral", "(c-d)", "(shut)", "(same)"):
        assert sum(words in line for line in layout.ignored) == 1


def test_an_old_drawing_is_fitted_to_the_plant(tmp_path):
    def drawn(name, **values):
        properties = (tag("property", name=key, value=value) for key, value in values.items())
        return tag("modelLayoutElement", *properties, visualizedObjectName=name)

    drawing = tag(
        "visualLayout",
        drawn("a", POSITION_X=10000, POSITION_Y=0),
        drawn("b", POSITION_X=12000, POSITION_Y=0),
        drawn("a-b", CONN_TYPE="BEZIER", CONTROL_POINTS="200,-20;240,-20;"),
        scaleX=50,
        scaleY=50,
    )
    layout = read(tmp_path, "xml", tag("model", POINTS, tcs_path("a", "b"), drawing))
    assert layout.nodes == {"a": (0, 0), "b": (4, 0)}
    assert gap((2, 1.5), layout.lanes[0].via) < 0.02
    unplaced = tag("model", tcs_point("a", 0, 0), tcs_point("b", 0, 0), drawing)
    assert read(tmp_path, "xml", unplaced).nodes == {"a": (10, 0), "b": (12, 0)}


def test_an_infinite_cost_bars_a_routing_group(tmp_path):
    cost = tag("property", name="tcs:routingCostForwardWIDE", value="Infinity")
    model = tag(
        "model", POINTS, tcs_path("a", "b", cost, maxReverseVelocity=1000), tag("vehicle", name="v")
    )
    with pytest.raises(InputError, match=r"'default', 'WIDE'.*--vehicle-type"):
        read(tmp_path, "xml", model)
    assert read(tmp_path, "xml", model, vehicle_type="WIDE").lanes == [Lane("b", "a", True, 1)]
    assert len(read(tmp_path, "xml", model, vehicle_type="default").lanes) == 2


@pytest.mark.parametrize("saved_as", ["gbk", "utf-8"])
def test_xml_in_its_declared_encoding_or_saved_again(tmp_path, saved_as):
    text = '<?xml version="1.0" encoding="GBK"?>' + tag("model", tcs_point("充电", 1, 1))
    assert list(read(tmp_path, "xml", text.encode(saved_as)).nodes) == ["充电"]


BAD = {
    r":\d\d: layouts.ground.edges.a-c.endNodeId: unknown node 'c'": (
        "lif",
        lif(PAIR, [lif_edge("a", "c")]),
    ),
    ":12: .*nodes.a.nodePosition.x: expected a number": ("lif", lif([lif_node("a", "1,5", 0)], [])),
    "also called 'a'": ("lif", lif([*PAIR, lif_node("a", 1, 1)], [])),
    "knotVector: expected 6 numbers": (
        "lif",
        lif(PAIR, [lif_edge("a", "b", trajectory=ARC | {"knotVector": [0, 1]})]),
    ),
    ":2: .*remove the comma": ("lif", '{"layouts":\n[1,]}'),
    "ends too early": ("lif", '{"layouts": [{'),
    "limit of 10 km": (
        "lif",
        lif(
            PAIR,
            [
                lif_edge(
                    "a",
                    "b",
                    trajectory=ARC | {"controlPoints": [{"x": x, "y": 0} for x in (0, 1e5, 4)]},
                )
            ],
        ),
    ),
    "nested deeper": ("lif", '{"a":' + "[" * 50 + "]" * 50 + "}"),
    "nested deeper than": ("lif", "[" * 200_000),
    "more values": ("lif", "[" + "0," * 3_000_000),
    "no route graph": ("geojson", {"features": [feature("Polygon", [])]}),
    ":3: path.a-z.destinationPoint: unknown point 'z'": (
        "xml",
        tag("model", POINTS, tcs_path("a", "z")),
    ),
    ":1: a DOCTYPE": ("xml", '<!DOCTYPE model [<!ENTITY a "b">]><model name="&a;"/>'),
    ":2: not valid XML": ("xml", "<model>\n<point name='a&b'/></model>"),
    ":1: nested deeper": ("xml", "<a>" * 100),
    "500,000 elements": ("xml", "<a/>" * 500_001),
    "starts with 'robot'": ("xml", "<robot/>"),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_gets_its_place(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, *BAD[message])


def test_lif_for_any_vehicle_type_has_every_node(tmp_path):
    nodes = [lif_node("a", 0, 0, ["cart"]), lif_node("b", 4, 0, ["truck"])]
    content = lif(nodes, [lif_edge("a", "b", ("truck", "cart"))])
    for_carts = read(tmp_path, "lif", content, vehicle_type="cart")
    assert not for_carts.lanes and "'any' would open" in " ".join(for_carts.ignored)
    assert len(read(tmp_path, "lif", content, vehicle_type="any").lanes) == 1
