"""Reading Open-RMF nav graphs and building files."""

import cmath
import copy
import math
from random import Random

import pytest
from helpers.rmf_files import nav_graph, save

from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.layouts.imported import Choice
from harr_ros.loading.formats.layouts.rmf import read_rmf
from harr_ros.loading.formats.maps import read_floor
from harr_ros.loading.formats.yaml_file import read_document
from harr_ros.model.lanes import Lane


def read(folder, document, level=None, graph=None):
    choice = Choice(*(Field(value, "site.yaml") for value in (level, graph, None)))
    return read_rmf(read_document(save(folder / "map.yaml", document)), choice)


def typed(**parameters):
    kinds = {str: 1, int: 2, float: 3, bool: 4}
    return {key: [kinds[type(value)], value] for key, value in parameters.items()}


def building(**more):
    """A pixel is 0.05 m."""
    level = {
        "drawing": {"filename": "plan.png"},
        "vertices": [
            [0, 0, 0, ""],
            [200, 0, 0, ""],
            [20, 40, 0, "gate", typed(is_charger=True)],
            [120, 40, 0, "", {}],
            [120, 140, 0, "press", typed(pickup_dispenser="feeder")],
        ],
        "measurements": [[0, 1, typed(distance=9.0)], [2, 3, typed(distance=5.5)]],
        "lanes": [
            [2, 3, typed(bidirectional=True, graph_idx=0, speed_limit=0.0, mutex="")],
            [3, 4, typed(bidirectional=False, graph_idx=0, speed_limit=0.4, mutex="aisle")],
        ],
    }
    return {"name": "hall", "levels": {"L1": level}, "lifts": {}} | more


def test_a_building_is_scaled_by_its_mean_measurement_with_y_negated(tmp_path):
    layout = read(tmp_path, building())
    expected = {"gate": (1, -2), "v3": (6, -2), "press": (6, -7)}
    assert layout.nodes == {name: pytest.approx(at) for name, at in expected.items()}
    assert layout.lanes == [Lane("gate", "v3"), Lane("v3", "press", True, 0.4)]
    assert layout.places == {"press": "press", "feeder": "press"}
    assert (layout.sources, layout.chargers) == (["press"], ["gate"])
    assert (layout.groups, layout.ignored) == ({"aisle": [("v3", "press")]}, [])
    assert layout.drawing.path == tmp_path / "plan.png"
    assert layout.drawing.resolution == pytest.approx(0.05)


def test_cartesian_metres_are_neither_scaled_nor_flipped(tmp_path):
    assert read(tmp_path, building(coordinate_system="cartesian_meters")).nodes["gate"] == (20, 40)


@pytest.mark.parametrize("system", ["wgs84", "web_mercator"])
def test_degrees_become_metres_and_the_other_frame_is_named(tmp_path, system):
    def at(longitude, latitude):
        if system == "wgs84":
            return longitude, latitude
        north = math.asinh(math.tan(math.radians(latitude)))
        return 128 * (1 + longitude / 180), 128 * (north / math.pi - 1)

    document = building(coordinate_system=system)
    degrees = [(10, 60)] * 3 + [(10.001, 60), (10, 60.001)]
    for vertex, each in zip(document["levels"]["L1"]["vertices"], degrees, strict=True):
        vertex[:2] = at(*each)
    layout = read(tmp_path, document)
    # At 60° north a degree is 55.80 km to the east and 111.41 km to the north.
    assert layout.nodes["v3"] == pytest.approx((55.80, 0), abs=0.01)
    assert layout.nodes["press"] == pytest.approx((0, 111.41), abs=0.01)
    assert "generate_crs" in layout.ignored[0]


@pytest.mark.parametrize("seed", range(12))
def test_any_drawing_of_a_level_gives_the_metres_of_its_nav_graph(tmp_path, seed):
    random = Random(seed)

    def point():
        return complex(random.uniform(-40, 40), random.uniform(-40, 40))

    def drawn(at, pixel, corner=0):
        return [((at - corner) / pixel).real, -((at - corner) / pixel).imag]

    nodes = {f"n{k}": point() for k in range(random.randint(2, 12))}
    pairs = [(k, random.randrange(k), random.choice("->")) for k in range(1, len(nodes))]
    scale, marks = random.uniform(0.005, 0.2), [point() for _ in range(random.randint(2, 5))]
    own = cmath.rect(random.uniform(0.005, 0.2), random.uniform(-3, 3)), point()
    upper = {
        "vertices": [[*drawn(at, *own), 0, name] for name, at in nodes.items()],
        "lanes": [[a, b, typed(bidirectional=way == "-", graph_idx=3)] for a, b, way in pairs],
        "fiducials": [[*drawn(at, *own), f"f{k}"] for k, at in enumerate(marks)][::-1],
    }
    ground = {
        "vertices": [[*drawn(at, scale), 0, ""] for at in marks],
        "measurements": [[0, 1, typed(distance=abs(marks[0] - marks[1]))]],
        "fiducials": [[*drawn(at, scale), f"f{k}"] for k, at in enumerate(marks)],
    }
    documents = (
        {"levels": {"L2": upper, "L1": ground}, "reference_level_name": "L1"},
        nav_graph(
            {name: (at.real, at.imag) for name, at in nodes.items()},
            " ".join(f"n{a}{way}n{b}" for a, b, way in pairs),
        ),
    )
    for document in documents:
        save(tmp_path / "map.yaml", document)
        floor = read_floor(Field({"map": "map.yaml"}, "site.yaml"), tmp_path)
        assert floor.nodes == {
            name: pytest.approx((at.real, at.imag), abs=1e-4) for name, at in nodes.items()
        }
        assert {(floor.names[a], floor.names[b]) for a, b in floor.moves} == {
            *((f"n{a}", f"n{b}") for a, b, _ in pairs),
            *((f"n{b}", f"n{a}") for a, b, way in pairs if way == "-"),
        }


@pytest.mark.parametrize("seed", range(12))
def test_a_damaged_file_is_read_or_refused_with_its_name(tmp_path, seed):
    random, refusals = Random(seed), []
    for _ in range(12):
        parent = document = random.choice([building(), nav_graph()])
        key = "levels"
        while isinstance(parent[key], dict | list) and parent[key] and random.random() < 0.9:
            parent = parent[key]
            key = random.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        parent[key] = random.choice([None, "x", -1, 1e300, 99, [], {}, [[]], {"a": 1}, True, 0])
        save(tmp_path / "map.yaml", document)
        try:
            assert read_floor(Field({"map": "map.yaml"}, "site.yaml"), tmp_path).moves
        except InputError as error:
            refusals.append(str(error))
    assert all(text.startswith(str(tmp_path / "map.yaml")) for text in refusals)


def test_levels_and_graphs_are_listed_until_chosen(tmp_path):
    document = building()
    levels = document["levels"]
    levels["L2"] = copy.deepcopy(levels["L1"])
    levels["L2"]["lanes"][1][2]["graph_idx"] = [2, 4]
    with pytest.raises(InputError, match=r"2 levels: 'L1', 'L2'.* L1 \(0\), L2 \(0, 4\)"):
        read(tmp_path, document)
    with pytest.raises(InputError, match="2 graphs: '0', '4'"):
        read(tmp_path, document, "L2")
    layout = read(tmp_path, document, "L2", 4)
    assert list(layout.nodes) == ["v3", "press"]
    assert "shares no two fiducials with L1" in layout.ignored[0]


def test_what_is_not_honoured_is_named_once(tmp_path):
    marks = {
        "a-b": {"door_name": "shutter", "orientation_constraint": "backward"},
        "b-c": {"dock_name": "cradle", "max_weight": 80},
        "d": {"is_passthrough_point": True, "is_holding_point": True},
        "bay3": {"lift": "goods"},
    }
    layout = read(tmp_path, nav_graph(marks=marks))
    text = "; ".join(layout.ignored)
    for word in ("shutter", "a to b", "cradle", "max_weight", "passthrough point (d)", "goods"):
        assert text.count(word) == 1
    assert len(layout.ignored) == 6
    assert layout.no_stopping == ["d", "bay3"]


def test_a_vertex_in_a_buildings_lift_is_no_place_to_stop(tmp_path):
    lift = {"x": 125, "y": 40, "yaw": 0, "width": 2, "depth": 2}
    document = building(lifts={"goods": lift})
    document["levels"]["L1"]["doors"] = [[0, 1, typed(name="shutter")]]
    layout = read(tmp_path, document)
    assert layout.no_stopping == ["v3"]
    assert layout.ignored == ["1 door (shutter)", "1 lift (goods)"]


def test_unnamed_and_repeated_names_never_take_another_vertexs(tmp_path):
    document = nav_graph()
    names = "", "v0", "x", "x", 12, "", ""
    for vertex, name in zip(document["levels"]["L1"]["vertices"], names, strict=True):
        vertex[2]["name"] = name
    assert list(read(tmp_path, document).nodes) == ["v0_", "v0", "x", "x_3", "12", "v5", "v6"]


def test_a_building_without_measurements_says_that_it_has_no_scale(tmp_path):
    document = building()
    del document["levels"]["L1"]["measurements"]
    assert "a pixel counts as a metre" in read(tmp_path, document).ignored[0]
