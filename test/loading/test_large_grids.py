"""Large grids are handled by other means, with the same results. Too large ones are refused."""

import re
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from harr_ros.cli.main import main
from harr_ros.errors import InputError
from harr_ros.loading.scenario import build_scenario
from harr_ros.model import grid_roadmap
from harr_ros.model.flood import cells_of
from harr_ros.model.grid_roadmap import GridRoadmap
from harr_ros.model.units import VertexSet

SITES = Path(__file__).parent.parent / "sites"


def test_distances_and_reach_are_those_of_a_small_grid(monkeypatch):
    for seed in range(20):
        random = np.random.RandomState(seed)
        free = random.random_sample((12, 14 + seed % 2)) < 0.75
        cells = [tuple(cell) for cell in random.permutation(cells_of(free)).tolist()]
        small = GridRoadmap(free, cells[:3])
        with monkeypatch.context() as patch:
            patch.setattr(grid_roadmap, "_LARGE", 0)
            large = GridRoadmap(free, cells[:3])
        for goals in ([], cells[:1], cells[3:4], cells[1:6], [(-1, -1), cells[4], cells[4]]):
            assert large.distances_to(*goals)[:].tolist() == small.distances_to(*goals).tolist()
        assert all(large.distance(c, cells[0]) == small.distance(c, cells[0]) for c in cells)
        starts, within = small.vertices(cells[6:8]), small.vertices(cells[:-20])
        assert large.reachable(starts, within) == small.reachable(starts, within)
        for goal, floor in product(cells[:8], (small.drivable, within)):
            assert large.nearest(goal, starts, floor) == small.nearest(goal, starts, floor)


def test_a_way_may_be_longer_than_two_bytes_can_count():
    free = np.ones((401, 400), bool)
    free[1::4, :-1] = free[3::4, 1:] = False
    roadmap = GridRoadmap(free)
    assert roadmap.is_large
    assert roadmap.distance((0, 0), (399, 400)) == free.sum() - 1 > 2**16


def test_a_set_of_many_vertices_holds_each_of_them():
    assert list(VertexSet.of(*range(997, -1, -7), 3)) == list(range(3, 998, 7))


@pytest.mark.parametrize(
    "flags",
    ["", "--policy harr", "--policy mono-sbtp", "--delay 0.05 --stall upstream_1:20:60"],
)
def test_a_run_has_the_trace_that_it_has_on_a_small_grid(flags, tmp_path, monkeypatch):
    def trace():
        words = f"--steps 120 --rate 0.4 {flags}".split()
        path = tmp_path / "trace.jsonl"
        assert main(["sim", str(SITES / "warehouse-0.yaml"), *words, "--trace", str(path)]) == 0
        return path.read_text()

    expected = trace()
    monkeypatch.setattr(grid_roadmap, "_LARGE", 0)
    assert "unload" in expected and trace() == expected


@pytest.mark.parametrize("side", [2001, 8000])
def test_a_text_map_that_is_too_large_is_refused_with_the_cure(side, tmp_path, capsys):
    with (tmp_path / "huge.map").open("w") as file:
        file.write(("." * side + "\n") * min(side, 2001))
        file.truncate(side * (side + 1))
    assert main(["check", str(tmp_path / "huge.map")]) == 2
    assert re.search("huge.map.*4,000,000 cells.*larger 'cell_size'", capsys.readouterr().err)


@pytest.mark.parametrize(("cell_size", "vehicle"), [(0.05, None), (0.5, {"radius": 0.2})])
def test_the_cell_size_that_a_refusal_advises_is_accepted(
    cell_size, vehicle, tmp_path, monkeypatch
):
    monkeypatch.setattr("harr_ros.loading.grid_fleets.MAX_VEHICLE_CELLS", 1000)
    Image.new("L", (300, 250), 254).save(tmp_path / "hall.png")
    (tmp_path / "hall.yaml").write_text(
        "{image: hall.png, resolution: 0.5, origin: [0, 0, 0], free_thresh: 0.196, "
        "occupied_thresh: 0.65}"
    )
    fleet = {"robots": 1} | ({"vehicle": vehicle} if vehicle else {})
    spec = {"map": "hall.yaml", "cell_size": cell_size, "fleets": {"carts": fleet}}
    with pytest.raises(InputError, match="over the limit") as refusal:
        build_scenario(spec, folder=tmp_path)
    advised = float(re.search(r"larger 'cell_size', (\S+) m", str(refusal.value))[1])
    grid = build_scenario(spec | {"cell_size": advised}, folder=tmp_path).grid
    assert grid.free.size > 0.9 * (1000 if vehicle else 4_000_000)
