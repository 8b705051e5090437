"""MovingAI and map_server maps."""

import math
from fractions import Fraction

import numpy as np
import PIL
import pytest
from PIL import Image

from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.maps import read_floor

MAP = "type octile\nheight 2\nwidth 4\nmap\n.@OT\nW#.G\n"


def read_map(path, cell_size):
    return read_floor(Field({"map": path.name, "cell_size": cell_size}, "site.yaml"), path.parent)


def map_server(folder, pixels, image="map.pgm", **keys):
    (folder / image).parent.mkdir(exist_ok=True)
    Image.fromarray(np.array(pixels, np.uint8)).save(folder / image)
    spec = {"image": image, "resolution": 1, "origin": [0, 0, 0], "negate": 0}
    spec |= {"occupied_thresh": 0.65, "free_thresh": 0.196} | keys
    (folder / "map.yaml").write_text("".join(f"{key}: {value}\n" for key, value in spec.items()))
    return folder / "map.yaml"


@pytest.mark.parametrize(
    "text",
    [MAP, "\ufeff" + MAP, MAP.replace("\n", "\r\n"), MAP[12:], MAP[-10:], MAP + "\n \n", MAP[:-1]],
)
def test_movingai_maps_as_people_save_them(tmp_path, text):
    (tmp_path / "a.map").write_bytes(text.encode())
    assert read_map(tmp_path / "a.map", 1).free.tolist() == [[1, 0, 0, 0], [0, 0, 1, 1]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (MAP[:-2], "a.map:6: this row has 3 cells"),
        (MAP[:-5], "a.map:2: the height is given as '2' but the rows make it 1"),
        (MAP.replace("G", "█"), "a.map:6: this row holds '█'"),
        ("." * 10_001, "over the limit"),
    ],
    ids=range(4),
)
def test_broken_movingai_maps(tmp_path, text, words):
    (tmp_path / "a.map").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=words):
        read_map(tmp_path / "a.map", 1)


@pytest.mark.parametrize(
    ("keys", "free"),
    [
        ({}, [0, 0, 0, 1]),
        ({"negate": 1}, [1, 0, 0, 0]),
        ({"negate": "true"}, [1, 0, 0, 0]),
        ({"mode": "scale"}, [0, 0, 0, 1]),
        ({"mode": "raw"}, [1, 0, 0, 0]),
        ({"image": "images/map.png"}, [0, 0, 0, 1]),
    ],
)
def test_only_known_free_pixels_are_free(tmp_path, keys, free):
    assert read_map(map_server(tmp_path, [[0, 100, 205, 254]], **keys), 1).free.tolist() == [free]


def test_a_threshold_that_frees_unknown_space_is_pointed_out(tmp_path, caplog):
    assert read_map(map_server(tmp_path, [[205]], free_thresh=0.25), 1).free.all()
    assert "set free_thresh to 0.196" in caplog.text


def test_colour_is_averaged_and_transparency_is_unknown(tmp_path):
    pixels = [[[255, 255, 200, 255], [255, 0, 255, 255], [255, 255, 255, 0]]]
    assert read_map(map_server(tmp_path, pixels, "m.png"), 1).free.tolist() == [[1, 0, 0]]


@pytest.mark.skipif(PIL.__version__.startswith(("9.0.", "9.1.")), reason="needs Pillow 9.2")
def test_plain_text_pgm_with_another_white(tmp_path):
    path = map_server(tmp_path, [[0]])
    (tmp_path / "map.pgm").write_text("P2\n# a comment\n3 1\n15\n15 0 8\n")
    assert read_map(path, 1).free.tolist() == [[1, 0, 0]]


@pytest.mark.parametrize("cell_size", ["0.05", "0.15", "0.12", "0.33", "0.03"])
def test_a_cell_is_free_only_if_all_of_it_is(tmp_path, cell_size):
    free = np.random.RandomState(0).random_sample((31, 40)) > 0.03
    grid = read_map(map_server(tmp_path, free * 254, resolution=0.05), float(cell_size))
    scale = Fraction(cell_size) / Fraction("0.05")
    rows, columns = (
        [slice(math.floor(n * scale), math.ceil((n + 1) * scale)) for n in range(side // scale)]
        for side in free.shape
    )
    from_bottom = [[free[::-1][row, column].all() for column in columns] for row in rows]
    assert grid.free.tolist() == from_bottom[::-1]


def test_cells_lie_in_an_offset_and_rotated_frame(tmp_path):
    path = map_server(tmp_path, np.full((4, 6), 254), resolution=0.5, origin=[10, -2, math.pi / 2])
    grid = read_map(path, 1)
    assert grid.centre((0, 1)) == pytest.approx((9.5, -1.5))
    assert grid.centre((2, 0)) == pytest.approx((8.5, 0.5))
    assert grid.cell_at(8.1, 0.9) == (2, 0)


@pytest.mark.parametrize(
    ("yaw", "warns"), [(0, False), (-0.0, False), (6.2832, False), (0.01, True), (-3.14, True)]
)
def test_a_yaw_that_amcl_would_ignore_is_warned_of(tmp_path, caplog, yaw, warns):
    read_map(map_server(tmp_path, [[254]], origin=[1, 2, yaw]), 1)
    words = f"map.yaml: 'origin' has a yaw of {yaw:g} rad"
    assert [words in text and "AMCL" in text for text in caplog.messages] == [True] * warns


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"P5\n60000 60000\n255\n\xfe", "more pixels than the limit"),
        (b"P5\n5000 5000\n255\n\xfe", "over the limit of 4,000,000 cells"),
        (b"P5\n60 60\n255\n\xfe", "cannot be read as an image"),
        (b"not an image", "cannot be read as an image"),
    ],
)
def test_images_are_judged_by_their_header_first(tmp_path, data, words):
    path = map_server(tmp_path, [[0]])
    (tmp_path / "map.pgm").write_bytes(data)
    with pytest.raises(InputError, match=words):
        read_map(path, 1)
