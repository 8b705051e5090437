"""The small pictures that a GIF's frames are stamped with."""

import math
from functools import cache, lru_cache

import numpy as np
from matplotlib.font_manager import FontProperties, findfont
from PIL import Image, ImageDraw, ImageFont

from harr_ros.model.battery import LOW
from harr_ros.web.palette import ALERT, CHARGE, INK, PAYLOAD

FINE = 4
"""Shapes are drawn this many times too large and shrunk, for smooth edges."""
BOX = Image.BOX  # type: ignore[attr-defined]  # Pillow 9.0 has no Image.Resampling.


@cache
def font(size: int, weight: str = "normal") -> ImageFont.FreeTypeFont:
    file = findfont(FontProperties(family="DejaVu Sans", weight=weight))
    return ImageFont.truetype(str(file), size)


def symbol(
    size: int, shape: tuple[int, float, int], fill: str | None, outline: str | None
) -> Image.Image:
    """Return a regular polygon in the middle of a square of three cells."""
    (corners, radius, turn), fine = shape, size * FINE
    image = Image.new("RGBA", (3 * fine, 3 * fine))
    width = max(FINE // 2, fine // 12)
    # Before Pillow 10, regular_polygon takes no width.
    angles = np.radians(90 - turn + (np.arange(corners) + 0.5) * 360 / corners)
    points = 1.5 * fine + radius * fine * np.column_stack((np.cos(angles), np.sin(angles)))
    ImageDraw.Draw(image).polygon(points.round(2).ravel().tolist(), fill, outline, width)
    return image.resize((3 * size, 3 * size), BOX)


@cache
def pile(count: int, size: int) -> Image.Image:
    if count == 1 or size < 10:
        return symbol(size, (4, 0.38 if count == 1 else 0.6, 0), PAYLOAD, INK)
    image = symbol(size, (4, 0.7 if count < 10 else 0.9, 0), PAYLOAD, INK)
    text = str(count) if count < 100 else "99+"
    ImageDraw.Draw(image).text((1.5 * size,) * 2, text, INK, font(size * 3 // 4, "bold"), "mm")
    return image


@lru_cache(4096)
def vehicle(radius: float, degrees: int, colour: str, loaded: bool) -> Image.Image:
    """Return a disc whose nose points so far clockwise from the right. `radius` is in pixels."""
    side = 2 * math.ceil(radius) + 2
    image = Image.new("RGBA", (side * FINE,) * 2)
    pen, middle, reach = ImageDraw.Draw(image), side * FINE / 2, radius * FINE
    pen.ellipse((middle - reach,) * 2 + (middle + reach,) * 2, colour)
    pen.polygon(arrowhead((middle, middle), math.radians(degrees), 0.7 * reach), "white")
    if loaded:
        box = (middle - 0.5 * reach,) * 2 + (middle + 0.5 * reach,) * 2
        pen.rectangle(box, PAYLOAD, INK, FINE // 2)
    return image.resize((side, side), BOX)


@lru_cache(4096)
def gauge(charge: float, width: int, below: int) -> Image.Image:
    """Return a bar that lies so many pixels below the middle of its picture."""
    image, top = Image.new("RGBA", (width, 2 * (below + 4))), 2 * below + 4
    pen = ImageDraw.Draw(image)
    pen.rectangle((0, top, width - 1, top + 3), "white", INK if charge else ALERT)
    if filled := math.ceil(charge * (width - 2)):
        pen.rectangle((1, top + 1, filled, top + 2), CHARGE if charge > LOW else ALERT)
    return image


def arrowhead(at: tuple[float, float], heading: float, reach: float) -> list[tuple[float, float]]:
    corners = ((1.3 * reach, heading), (reach, heading + 2.2), (reach, heading - 2.2))
    return [(at[0] + far * math.cos(turn), at[1] + far * math.sin(turn)) for far, turn in corners]
