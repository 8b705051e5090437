"""The parts of the Gazebo floor that need no Gazebo."""

import ctypes.util
import math
import struct
import subprocess
import sys
from contextlib import nullcontext
from dataclasses import replace
from xml.etree import ElementTree

import pytest
import yaml
from helpers import SITES
from helpers.random_sites import random_site
from hypothesis import given, settings
from hypothesis import strategies as st

from harr_ros.cli.main import main
from harr_ros.errors import InputError, RuleViolation
from harr_ros.execution.driving.geometry import Pose
from harr_ros.simulation.worlds.contacts import ContactJudge
from harr_ros.simulation.worlds.gazebo import process as gazebo_process
from harr_ros.simulation.worlds.gazebo.transport import write_twist
from harr_ros.simulation.worlds.gazebo.world import write_gazebo_files
from harr_ros.simulation.worlds.shapes import Wall, walls

SDFORMAT = next(
    filter(None, (ctypes.util.find_library(f"sdformat{n}") for n in (14, 13, 12))), None
)


def is_valid(world):
    """Run what `gz sdf --check` runs."""
    check = "import ctypes, sys; sys.exit(ctypes.CDLL(sys.argv[1]).cmdCheck(sys.argv[2].encode()))"
    return subprocess.run([sys.executable, "-c", check, SDFORMAT, world]).returncode == 0


@pytest.mark.skipif(not SDFORMAT, reason="needs sdformat, such as Debian's libsdformat12-12")
def test_sdformat_accepts_the_world_and_not_a_broken_one(tmp_path):
    assert main(["gazebo", "small.yaml", str(tmp_path)]) == 0
    world = tmp_path / "world.sdf"
    assert is_valid(world)
    world.write_text(world.read_text().replace("<child>left_wheel", "<child>no_wheel"))
    assert not is_valid(world)


def test_each_robot_stands_on_its_start_with_its_topics_bridged(tmp_path):
    site = random_site(1)
    site = replace(site, floor=replace(site.grid, cell_size=0.5, origin=(4.0, -1.0, 0.7)))
    world, bridge = write_gazebo_files(site, tmp_path, None)
    models = {model.get("name"): model for model in ElementTree.parse(world).iter("model")}
    expected = {"/clock": "GZ_TO_ROS"}
    for name, start in (item for f in site.fleets.values() for item in f.robots.items()):
        x, y, *_ = map(float, models[name].findtext("pose").split())
        assert (x, y) == pytest.approx(site.grid.centre(start))
        drive, odometry = models[name].findall("plugin")
        assert drive.get("name") == "gz::sim::systems::DiffDrive"
        assert odometry.get("filename") == "gz-sim-odometry-publisher-system"
        assert drive.findtext("topic") == f"/{name}/cmd_vel"
        assert drive.findtext("odom_topic") != odometry.findtext("odom_topic") == f"/{name}/odom"
        expected |= {f"/{name}/cmd_vel": "ROS_TO_GZ", f"/{name}/odom": "GZ_TO_ROS"}
    entries = yaml.safe_load(bridge.read_text())
    assert {e["ros_topic_name"]: e["direction"] for e in entries} == expected
    assert all(e["gz_topic_name"] == e["ros_topic_name"] for e in entries)


def test_a_world_of_lanes_has_no_walls_and_each_vehicles_size(tmp_path, capsys):
    site = str(SITES / "lane-yard.yaml")
    assert main(["gazebo", site, str(tmp_path)]) == 0
    models = {m.get("name"): m for m in ElementTree.parse(tmp_path / "world.sdf").iter("model")}
    radii = {name: model.findtext(".//cylinder/radius") for name, model in models.items()}
    assert radii == {"0_site": None, "trucks_1": "0.6", "carts_1": "0.3"}
    assert [solid.get("name") for solid in models["0_site"].iter("collision")] == [
        "floor_collision"
    ]
    assert main(["gazebo", site, str(tmp_path / "wide"), "--radius", "0.5"]) == 2
    assert "carts_1: radius 0.5" in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(3))
def test_walls_cover_the_blocked_cells_and_the_edge_once_and_nothing_else(seed):
    grid = replace(random_site(seed).grid, cell_size=0.7, origin=(1.0, 2.0, seed))
    boxes = walls(grid)
    for cell in ((x, y) for x in range(-1, grid.width + 1) for y in range(-1, grid.height + 1)):
        seen = [(w, w.centre.inverse().compose(Pose(*grid.centre(cell), 0))) for w in boxes]
        covers = sum(abs(at.x) < w.length / 2 and abs(at.y) < w.width / 2 for w, at in seen)
        assert covers == (not grid.is_free(cell))


def test_an_edited_world_is_kept_and_a_wide_robot_is_refused(tmp_path, capsys):
    (tmp_path / "world.sdf").write_text("mine")
    assert main(["gazebo", "small.yaml", str(tmp_path)]) == 2
    assert (tmp_path / "world.sdf").read_text() == "mine"
    assert main(["gazebo", "small.yaml", str(tmp_path / "new"), "--radius", "0.4"]) == 2
    assert "at most 0.36" in capsys.readouterr().err


def test_without_gazebo_the_error_says_how_to_get_one(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(gazebo_process, "INSTALLED", tmp_path / "gz")
    with pytest.raises(InputError, match=r"(?s)no `gz` is on PATH.*make gazebo"):
        gazebo_process.find_gazebo()


@settings(derandomize=True)
@given(st.floats(-1.9, 1.9), st.floats(-1.9, 1.9))
def test_a_twist_has_no_zero_byte_and_is_never_faster_than_asked(speed, turn_rate):
    data = write_twist(speed, turn_rate)
    assert 0 not in data
    sent = {
        data[at]: struct.unpack("<d", data[at + 3 : at + 11])[0] for at in range(0, len(data), 11)
    }
    for tag, asked in ((0x12, speed), (0x1A, turn_rate)):
        assert sent.get(tag, 0) == pytest.approx(asked, rel=3e-4, abs=1e-4)
        assert abs(sent.get(tag, 0)) <= abs(asked)


@pytest.mark.parametrize(
    ("x", "verdict"), [(1.0, None), (0.59, "b touched a after"), (1.21, "b touched a wall")]
)
def test_the_judge_sees_a_robot_touch_another_or_a_turned_wall(x, verdict):
    judge = ContactJudge({"a": 0.3, "b": 0.3}, [Wall(Pose(2, 0, math.pi / 2), 5, 1)])
    with pytest.raises(RuleViolation, match=verdict) if verdict else nullcontext():
        judge.observe(1.0, {"a": Pose(0, 0, 0), "b": Pose(x, 0, 0)})
    assert judge.least_gap == pytest.approx(x - 0.6)
