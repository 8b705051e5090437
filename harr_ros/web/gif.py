"""Animates recordings side by side."""

import math
from collections.abc import Sequence
from io import BytesIO

import numpy as np
from PIL import Image, ImageColor, ImageDraw

from harr_ros.execution.status import show_moment
from harr_ros.web.gif_panel import Panel
from harr_ros.web.gif_symbols import font
from harr_ros.web.palette import ALERT, CHARGE, INK, PAYLOAD, SOFT, WALL
from harr_ros.web.recording import Recording

_MARGIN, _FOOT = 14, 26
_MOST_FRAMES, _FRAME_MS, _LAST_FRAME_MS = 400, 40, 2500
_NO_DITHER = Image.NONE  # type: ignore[attr-defined]  # Pillow 9.0 has no Image.Dither.


def build_gif(
    recordings: Sequence[Recording], labels: Sequence[str], start: int, end: int, comment: bytes
) -> bytes:
    """Show the steps from `start` to `end`: two frames for each, or fewer if they are many."""
    side = 680 if len(recordings) == 1 else 450
    panels = [Panel(*pair, side) for pair in zip(recordings, labels, strict=True)]
    stride = 0.5 if 2 * (end - start) <= _MOST_FRAMES else math.ceil((end - start) / _MOST_FRAMES)
    times = [*np.arange(start, end, stride).tolist(), end]
    colours = {fleet.colour for run in recordings for fleet in run.plan.fleets}
    colours |= {colour for run in recordings if any(run.charges) for colour in (CHARGE, ALERT)}
    palette = _palette(colours | {SOFT for run in recordings if run.plan.lanes})
    frames = (
        _frame(panels, time, (time - start) / max(1, end - start)).quantize(
            palette=palette, dither=_NO_DITHER
        )
        for time in times
    )
    durations = [min(2 * _FRAME_MS, int(2 * stride) * _FRAME_MS)] * (len(times) - 1)
    with BytesIO() as file:
        next(frames).save(
            file,
            "GIF",
            save_all=True,
            append_images=frames,
            duration=[*durations, _LAST_FRAME_MS],
            loop=0,
            comment=comment,
        )
        return file.getvalue()


def _frame(panels: list[Panel], time: float, progress: float) -> Image.Image:
    width = sum(panel.width + _MARGIN for panel in panels) + _MARGIN
    height = max(panel.height for panel in panels) + _MARGIN // 2 + _FOOT
    image, left = Image.new("RGB", (width, height), "white"), _MARGIN
    for panel in panels:
        image.paste(panel.draw(time), (left, _MARGIN // 2))
        left += panel.width + _MARGIN
    pen, middle, length = ImageDraw.Draw(image), height - _FOOT // 2, width - 2 * _MARGIN - 84
    pen.text(
        (width - _MARGIN, middle),
        show_moment(int(time), panels[0].in_seconds),
        SOFT,
        font(12),
        "rm",
    )
    for part, colour in ((1, WALL), (progress, SOFT)):
        pen.line((_MARGIN, middle, _MARGIN + part * length, middle), colour, 2)
    return image


def _palette(fleets: set[str]) -> Image.Image:
    """One small palette for all frames lets each store only what has changed."""
    blends = [("white", INK, n / 7) for n in range(8)]
    blends += [(PAYLOAD, INK, n / 4) for n in range(4)] + [(WALL, SOFT, 0), (WALL, SOFT, 1)]
    blends += [("white", c, part) for c in sorted(fleets) for part in (0.11, 0.23, 0.5, 0.75, 1)]
    colours = [
        round(a + (b - a) * part)
        for first, second, part in blends
        for a, b in zip(ImageColor.getrgb(first), ImageColor.getrgb(second), strict=True)
    ]
    palette = Image.new("P", (1, 1))
    palette.putpalette(colours)
    return palette
