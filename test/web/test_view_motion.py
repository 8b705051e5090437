"""`harr view` on traces in metres and seconds."""

import json
import math

import numpy as np
import pytest
from helpers.command_line import harr
from helpers.tiny_lanes import bare, simulate, with_header, write_lane_site
from helpers.tiny_site import write_site
from PIL import Image, ImageColor

from harr_ros.loading.scenario import load_scenario
from harr_ros.model.grid import Grid
from harr_ros.simulation.results.trace import trace_header
from harr_ros.web.frame import Frame
from harr_ros.web.gif_panel import Panel
from harr_ros.web.recording import read_recording


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return simulate(write_lane_site(tmp_path_factory.mktemp("lanes")))


def test_few_poses_are_kept_and_they_stay_near_every_line_of_the_trace(run):
    trace, lines = run
    recording, times = read_recording(trace), [line["time"] for line in lines]
    for (robot, _), motion in zip(recording.plan.robots, recording.motions, strict=True):
        kept, *axes = motion.keys()
        x, y, heading = (np.interp(times, kept, axis) for axis in axes)
        true_x, true_y, yaw = np.array([line["poses"][robot] for line in lines]).T
        assert np.ptp(true_x) > 3 and len(kept) < len(lines) / 2
        assert np.hypot(x / 1000 - true_x, y / 1000 - true_y).max() < 0.035
        assert np.cos(heading + yaw).min() > math.cos(0.07)


def test_each_task_is_followed_through_the_dock_with_its_fleets_times(run):
    trace, lines = run
    story = read_recording(trace).stories[0]
    times = [x["time"] for x in lines for e in x["events"] if e["task"] == "j0" and "robot" in e]
    assert [handled.step for handled in story.handled] == times and story.finished == times[3]
    assert [(h.kind, h.cell, h.step - h.start) for h in story.handled] == [
        ("load", (-4000, 4000), 2.5),
        ("unload", (5000, -2000), 4),
        ("load", (5000, -2000), 4),
        ("unload", (8000, 2000), 4),
    ]


@pytest.mark.parametrize(("site", "dock"), [(None, "door"), ({"lanes": {}}, "dock 1")])
def test_another_tools_header_is_enough_and_handovers_show_the_docks(run, site, dock):
    trace, _ = run
    foreign = with_header(
        trace, "foreign.jsonl", lambda h: bare(h) | ({"site": site} if site else {})
    )
    own, found = read_recording(trace), read_recording(foreign)
    assert [(s.name, s.dock) for s in found.plan.stations] == [(dock, (5000, -2000))]
    assert [s.finished for s in found.stories] == [s.finished for s in own.stories]
    for motion in found.motions:
        for tiles, extent in zip(
            found.plan.in_tiles(motion.keys()[1:3]), found.plan.extent, strict=True
        ):
            assert tiles.min() > 0 and tiles.max() < extent - 1
    harr("view", foreign, "--output", foreign.with_suffix(".gif"), "--duration", "2s")


def test_a_recorded_run_without_vehicles_lands_on_its_cells(tmp_path):
    scenario = load_scenario(write_site(tmp_path))
    seen = {"time": 0.3, "poses": {"west_1": [*scenario.grid.centre((3, 1)), math.pi / 2]}}
    trace = tmp_path / "run.jsonl"
    trace.write_text(f"{json.dumps(trace_header(scenario, recorded=True))}\n{json.dumps(seen)}\n")
    recording = read_recording(trace)
    assert recording.plan.stations[0].dock == (5, 1)
    assert recording.motions[0].keys().ravel() == pytest.approx([0.3, 3, 1, -1.57], abs=0.02)
    assert not recording.motions[1].keys().size
    harr("view", trace, "--output", tmp_path / "run.gif")


@pytest.mark.parametrize(("recorded", "halfway"), [(False, 0), (True, 200)])
def test_a_robot_left_out_of_a_line_stands_unless_it_is_recorded(tmp_path, recorded, halfway):
    header = {"format": "harr-trace", "version": 2, "robots": {"r": "f"}, "recorded": recorded}
    moments = (0, {"r": [0, 0, 0]}), (0.2, {}), (0.4, {"r": [0.4, 0, 0]})
    lines = [header, *({"time": time, "poses": poses} for time, poses in moments)]
    (tmp_path / "run.jsonl").write_text("\n".join(map(json.dumps, lines)))
    times, x, *_ = read_recording(tmp_path / "run.jsonl").motions[0].keys()
    assert np.interp(0.2, times, x) == pytest.approx(halfway)


def test_a_tilted_grid_is_drawn_upright():
    grid = Grid(np.ones((5, 11), bool), 0.5, (-3, 7, 0.6))
    frame = Frame.of_grid({"origin": grid.origin, "cell_size": 0.5, "height": 5})
    assert frame.pose(*grid.centre((9, 1)), 0.6) == pytest.approx((9, 1, 0))


def test_a_gif_has_the_robots_at_their_true_sizes(run):
    trace, _ = run
    recording = read_recording(trace)
    picture = np.array(Panel(recording, "", 680).draw(0))
    # Only robots and the outlines of places have a fleet's full colour. At 0 s they are at the rim.
    heights = []
    for fleet, rim in zip(recording.plan.fleets, (min, max), strict=True):
        rows, columns = np.nonzero((picture == ImageColor.getrgb(fleet.colour)).all(axis=2))
        heights.append(np.ptp(rows[abs(columns - rim(columns)) < 30]) + 1)
    per_metre = 32 / recording.plan.tile[0] * 1000
    assert heights == pytest.approx([1.0 * per_metre, 0.5 * per_metre], abs=3)


def test_a_gif_shows_the_time_asked_for(run, tmp_path):
    harr("view", run[0], "--output", tmp_path / "a.gif", "--start", "0.1min", "--duration", "4 s")
    with Image.open(tmp_path / "a.gif") as image:
        assert image.n_frames == 9


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--start", 5], "needs a unit"),
        (["--start", "1h"], "the run ends after 2 min 10 s"),
        (["--steps", 5], "such as --duration 2min"),
    ],
)
def test_steps_are_refused(run, tmp_path, words, message):
    assert message in harr("view", run[0], "--output", tmp_path / "a.gif", *words, status=2).err


def test_steps_and_seconds_do_not_mix(run, tmp_path):
    steps, gif = tmp_path / "steps.jsonl", ("--output", tmp_path / "a.gif")
    harr("sim", write_site(tmp_path), "--steps", 3, "--trace", steps)
    assert "make a GIF of each" in harr("view", run[0], steps, *gif, status=2).err
    assert "give --steps" in harr("view", steps, *gif, "--duration", "1s", status=2).err


@pytest.mark.parametrize(
    ("line", "key", "value"),
    [
        (1, "site", {"lanes": {"nodes": {"a": [0, 0]}, "edges": [["a", "nowhere"]]}}),
        (1, "site", {"vehicles": {"carts_1": {"radius": -1}}}),
        (9, "time", 0),
        (9, "time", 1e300),
        (9, "poses", {"carts_1": [math.nan, 0, 0]}),
        (9, "poses", {"carts_1": [0, 0]}),
        (9, "poses", {"stranger": [0, 0, 0]}),
    ],
)
def test_a_damaged_trace_is_refused_by_line(run, tmp_path, line, key, value):
    lines, damaged = run[0].read_text().splitlines(), tmp_path / "damaged.jsonl"
    lines[line - 1] = json.dumps(json.loads(lines[line - 1]) | {key: value})
    damaged.write_text("\n".join(lines))
    assert f"{damaged}:{line}: " in harr("view", damaged, status=2).err
