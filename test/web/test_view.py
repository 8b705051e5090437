"""`harr view`: reading a trace, the files that it writes, and what it refuses."""

import json

import numpy as np
import pytest
from helpers.command_line import harr
from helpers.mishaps import DOCK, PUT_BACK, write_mishaps
from helpers.tiny_site import write_site
from PIL import Image, ImageChops, ImageColor

from harr_ros.web.gif_panel import Panel
from harr_ros.web.palette import PAYLOAD
from harr_ros.web.recording import read_recording


@pytest.fixture
def run(tmp_path):
    trace = tmp_path / "run.jsonl"
    words = "sim", write_site(tmp_path), "--steps", 120, "--rate", 0.2, "--trace", trace, "--json"
    return trace, json.loads(harr(*words).out)


def test_a_recording_agrees_with_the_run(run):
    trace, summary = run
    stories = read_recording(trace).stories
    times = [story.finished - story.release for story in stories if story.finished >= 0]
    assert (len(stories), len(times)) == (summary["released"], summary["completed"])
    assert sum(times) / len(times) == pytest.approx(summary["service_time"])


def test_the_page_goes_beside_the_trace_and_replaces_only_an_earlier_one(run):
    trace, _ = run
    page = trace.with_suffix(".html")
    assert str(page) in harr("view", trace).out
    harr("view", trace)
    page.write_text("my notes")
    assert "not an earlier view" in harr("view", trace, status=2).err
    assert page.read_text() == "my notes"


def test_a_gif_shows_traces_side_by_side(run, tmp_path):
    trace, _ = run
    short, gif = tmp_path / "short.jsonl", tmp_path / "new" / "run.gif"
    short.write_text("".join(trace.read_text().splitlines(True)[:32]))
    harr("view", trace, "--output", gif, "--steps", 0)
    with Image.open(gif) as alone:
        width = alone.width
    harr("view", trace, short, "--output", gif, "--start", 30, "--steps", 10)
    with Image.open(gif) as image:
        assert image.n_frames > 10 and image.width > 1.9 * width
        first = image.convert("RGB")
        image.seek(image.n_frames - 1)
        last = image.convert("RGB")
    assert ImageColor.getrgb(PAYLOAD) in {colour for _, colour in first.getcolors()}
    changed = ImageChops.difference(first, last).crop((0, 0, first.width, first.height - 26))
    # The shorter trace has ended, and stands still.
    assert 0 < changed.getbbox()[2] < first.width / 2


@pytest.mark.parametrize("in_seconds", [False, True])
def test_a_gif_drops_aborted_payloads_and_removed_robots(tmp_path, in_seconds):
    recording = read_recording(write_mishaps(tmp_path, in_seconds))
    panel, west = Panel(recording, "", 11 * 32), recording.plan.fleets[0].colour

    def cells_with(colour, picture):
        """Return the cells in whose middle it is, but for the other robot's."""
        floor = (np.array(picture)[30 : 30 + 5 * 32] == ImageColor.getrgb(colour)).all(axis=2)
        middles = floor.reshape(5, 32, 11, 32)[:, 11:21, :, 11:21].any(axis=(1, 3))
        return {(x, y) for y, x in np.argwhere(middles).tolist()} - {(0, 4)}

    pictures = {step: panel.draw(step) for step in (9, 10, 14, 15, 16, 19)}
    assert {step: cells_with(PAYLOAD, picture) for step, picture in pictures.items()} == {
        **{9: {(1, 2), DOCK}, 10: {(1, 2)}, 14: {(1, 2), (2, 2)}},
        **{15: {(1, 2)}, 16: set(), 19: set()},
    }
    robots = [cells_with(west, pictures[step]) for step in (10, 16, 19)]
    assert robots == [{(2, 1)}, set(), {(PUT_BACK[0] - 1, PUT_BACK[1])}]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--output", "run.mp4"], ".html or .gif"),
        (["run.jsonl"], "a page replays one trace"),
        (["--start", 0], "--start is for a GIF"),
        (["--output", "run.gif", "--start", 121], "the last step is 120"),
        (["run.jsonl", "--output", "run.gif", "--label", "one"], "once for each of the 2"),
        (["site.yaml", "--output", "run.gif"], "site.yaml:1: not a trace"),
        (["missing.jsonl", "--output", "run.gif"], "missing.jsonl: No such file"),
    ],
)
def test_bad_arguments_are_refused(run, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    assert message in harr("view", "run.jsonl", *words, status=2).err
    assert not [*tmp_path.glob("*.gif"), *tmp_path.glob("*.html")]


@pytest.mark.parametrize(
    ("line", "key", "value"),
    [
        (1, "site", None),
        (1, "robots", {"west_1": "no such fleet"}),
        (5, "t", 9),
        (5, "robots", dict.fromkeys(("west_1", "west_2", "east_1", "east_2"), (5, 1))),
        (5, "events", [{"kind": "load", "task": "unheard of", "robot": "west_1"}]),
    ],
)
def test_a_damaged_trace_is_refused_by_line(run, line, key, value):
    trace, _ = run
    lines = trace.read_text().splitlines()
    lines[line - 1] = json.dumps(json.loads(lines[line - 1]) | {key: value})
    trace.write_text("\n".join(lines))
    assert f"{trace}:{line}: " in harr("view", trace, status=2).err
