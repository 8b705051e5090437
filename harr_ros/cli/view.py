"""`harr view`: turn a trace into a page that replays it, or traces into a GIF."""

import argparse
from pathlib import Path

from harr_ros.cli.running import count
from harr_ros.errors import InputError
from harr_ros.web.page import build_page
from harr_ros.web.recording import read_recording

_SIGNATURE = b"made by harr view"
_GIF_STEPS, _MOST_TRACES = 200, 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("traces", type=Path, nargs="+", metavar="TRACE", help="several go side by side in a GIF")
    add("--output", type=Path, metavar="FILE", help=".html or .gif (default: the trace's, .html)")
    add = parser.add_argument_group("for a GIF").add_argument
    add("--start", type=count, metavar="STEP", help="the first step shown (default 0)")
    add("--steps", type=count, metavar="N", help=f"steps shown (default {_GIF_STEPS})")
    add("--label", action="append", metavar="TEXT", help="one for each trace (default: its policy)")


def run(arguments: argparse.Namespace) -> None:
    traces = arguments.traces
    output = arguments.output or traces[0].parent / f"{traces[0].stem}.html"
    make = {".html": _page, ".htm": _page, ".gif": _gif}.get(output.suffix.lower())
    if make is None:
        raise InputError(f"{output}: end the output's name in .html or .gif")
    if output.exists() and output.stat().st_size:
        with output.open("rb") as existing:
            if _SIGNATURE not in existing.read(2000):
                raise InputError(
                    f"{output}: exists and is not an earlier view; choose another name"
                )
    data = make(arguments)
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_bytes(data)
    print(f"Wrote {output} ({len(data) / 1000:,.0f} kB)")


def _page(arguments: argparse.Namespace) -> bytes:
    if len(arguments.traces) > 1:
        raise InputError("a page replays one trace; to compare several, give --output FILE.gif")
    for flag in ("start", "steps", "label"):
        if getattr(arguments, flag) is not None:
            raise InputError(f"--{flag} is for a GIF; leave it out, or give --output FILE.gif")
    return build_page(read_recording(arguments.traces[0]))


def _gif(arguments: argparse.Namespace) -> bytes:
    from harr_ros.web.gif import build_gif  # A page needs neither Pillow nor Matplotlib.

    traces, labels, start = arguments.traces, arguments.label, arguments.start or 0
    if len(traces) > _MOST_TRACES:
        raise InputError(f"{len(traces)} traces: a GIF has room for {_MOST_TRACES}; give fewer")
    if labels and len(labels) != len(traces):
        raise InputError(f"give --label once for each of the {len(traces)} traces, or not at all")
    recordings = list(map(read_recording, traces))
    last = max(recording.last_step for recording in recordings)
    if start > last:
        raise InputError(f"--start {start}: the last step is {last}; give an earlier one")
    if not labels:
        labels = [recording.plan.policy for recording in recordings]
        if len(set(labels)) < len(labels):
            labels = [trace.stem for trace in traces]
    end = min(last, start + (_GIF_STEPS if arguments.steps is None else arguments.steps))
    return build_gif(recordings, labels, start, end, _SIGNATURE)
