"""`harr view`: turn a trace into a page that replays it, or traces into a GIF."""

import argparse
import math
from pathlib import Path

from harr_ros.cli.running import count
from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.quantities import read_duration
from harr_ros.model.limits import MAX_STEP
from harr_ros.simulation.results.metrics import show_seconds
from harr_ros.web.page import build_page
from harr_ros.web.recording import Recording, read_recording

_SIGNATURE = b"made by harr view"
_GIF_STEPS, _MOST_TRACES = 200, 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("traces", type=Path, nargs="+", metavar="TRACE", help="several go side by side in a GIF")
    add("--output", type=Path, metavar="FILE", help=".html or .gif (default: the trace's, .html)")
    add = parser.add_argument_group("for a GIF").add_argument
    add("--start", metavar="WHEN", help="the first step, or a time such as 10min (default 0)")
    add("--steps", type=count, metavar="N", help=f"steps shown (default {_GIF_STEPS})")
    add("--duration", metavar="TIME", help=f"for a trace in seconds (default {_GIF_STEPS}s)")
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
    for flag in ("start", "steps", "duration", "label"):
        if getattr(arguments, flag) is not None:
            raise InputError(f"--{flag} is for a GIF; leave it out, or give --output FILE.gif")
    return build_page(read_recording(arguments.traces[0]))


def _gif(arguments: argparse.Namespace) -> bytes:
    from harr_ros.web.gif import build_gif  # A page needs neither Pillow nor Matplotlib.

    traces, labels = arguments.traces, arguments.label
    if len(traces) > _MOST_TRACES:
        raise InputError(f"{len(traces)} traces: a GIF has room for {_MOST_TRACES}; give fewer")
    if labels and len(labels) != len(traces):
        raise InputError(f"give --label once for each of the {len(traces)} traces, or not at all")
    recordings = list(map(read_recording, traces))
    start, end = _span(arguments, recordings)
    if not labels:
        labels = [recording.plan.policy for recording in recordings]
        if len(set(labels)) < len(labels) or not all(labels):
            labels = [trace.stem for trace in traces]
    return build_gif(recordings, labels, start, end, _SIGNATURE)


def _span(arguments: argparse.Namespace, recordings: list[Recording]) -> tuple[int, int]:
    """Return the first and the last step, or second, that a GIF shows."""
    kinds = {
        bool(run.plan.frame): path for run, path in zip(recordings, arguments.traces, strict=True)
    }
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} is in seconds but {kinds[False]} is in steps; make a GIF of each"
        )
    ((in_seconds, trace),) = kinds.items()
    if in_seconds and arguments.steps is not None:
        raise InputError(f"--steps: {trace} is in seconds; give a time, such as --duration 2min")
    if not in_seconds and arguments.duration is not None:
        raise InputError(f"--duration: {trace} is in steps; give --steps")

    def read(flag: str, default: int) -> int:
        value = Field(getattr(arguments, flag), f"--{flag}")
        return math.ceil(read_duration(value, in_seconds, 0, MAX_STEP)) if value.given else default

    start, last = read("start", 0), max(recording.last_step for recording in recordings)
    if start > last:
        end = (
            f"the run ends after {show_seconds(last)}" if in_seconds else f"the last step is {last}"
        )
        raise InputError(f"--start {arguments.start}: {end}; give an earlier one")
    return start, min(last, start + read("duration" if in_seconds else "steps", _GIF_STEPS))
