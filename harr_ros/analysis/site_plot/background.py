"""Draws an occupancy map, or a building's drawing, under a plot in metres."""

import warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D
from PIL import Image

from harr_ros.loading.formats.map_server import IMAGE_FORMATS
from harr_ros.loading.formats.text import warn
from harr_ros.model.layout_file import Picture
from harr_ros.model.limits import MAX_PIXELS

_SHOWN_PIXELS = 2500


def draw_background(axes: Axes, picture: Picture) -> None:
    """The lanes matter more, so a picture that cannot be read is only named."""
    try:
        with (
            warnings.catch_warnings(),
            Image.open(picture.path, formats=IMAGE_FORMATS) as image,
        ):
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            width, height = image.size
            if width * height > MAX_PIXELS:
                raise ValueError(f"more pixels than the limit of {MAX_PIXELS:,}")
            if image.mode.startswith("I"):  # 16-bit grey, which Pillow would clip rather than scale
                shown = Image.fromarray((np.asarray(image) // 257).astype(np.uint8))
            else:
                shown = image.convert("LA")
            shown.thumbnail((_SHOWN_PIXELS, _SHOWN_PIXELS))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or error
        warn(f"{picture.path}: {cause}; the lanes are drawn without this picture")
        return
    x, y, yaw = picture.origin
    top = 0 if picture.hangs else height
    axes.imshow(
        np.asarray(shown.convert("RGBA")),
        extent=(0, width, top - height, top),
        transform=Affine2D().scale(picture.resolution).rotate(yaw).translate(x, y) + axes.transData,
        alpha=0.4,
        aspect="auto",
        zorder=0,
    )
