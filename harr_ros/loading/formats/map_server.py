"""Reads a ROS map_server map, and resamples it so that a cell is free only if all of it is."""

import math
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from harr_ros.errors import InputError
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.text import warn
from harr_ros.loading.formats.yaml_file import read_document
from harr_ros.model.flood import Mask
from harr_ros.model.grid import Grid
from harr_ros.model.layout_file import Picture
from harr_ros.model.limits import MAX_CELLS, MAX_PIXELS, MAX_SIDE, larger_cells, size_problem

IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
_YES, _NO = ("1", "true", "yes", "on"), ("0", "false", "no", "off")
_UNKNOWN_GREY = 205
_FEW_FREE = 0.5
_BAND_ROWS = 256
_HARMLESS_YAW = 1e-4
"""In radians. It moves a point 100 m from the origin by a centimetre."""
_SLACK = 1e-6
"""In pixels or cells: rounding error must not make a cell overlap one more pixel."""


def read_picture(path: Path) -> Picture:
    """Return where a map's image lies, without opening the image."""
    return _picture(read_document(path))


def _picture(spec: Field) -> Picture:
    image_path = spec["image"].path(Path(spec.file).parent)
    # Some tools print a 32-bit resolution in full, as 0.05000000074505806.
    resolution = float(f"{spec['resolution'].number(1e-4, 1000):.7g}")
    x, y, yaw = (part.number() for part in spec["origin"].elements("[x, y, yaw]", 3))
    return Picture(image_path, resolution, (x, y, yaw))


def read_map_server(spec: Field, cell_size: float) -> Grid:
    path, picture = Path(spec.file), _picture(spec)
    is_free = _free_shades(spec)
    scale = cell_size / picture.resolution
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(picture.path, formats=IMAGE_FORMATS) as image:
                width, height = _grid_size(image, scale, cell_size, spec)
                pixels = _free_pixels(image, is_free)
                _warn_of_free_unknown(image, is_free, path)
    except Image.DecompressionBombError:
        raise _too_many_pixels(spec) from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(
            f"{picture.path}: cannot be read as an image ({error}); save the map again as binary "
            "PGM or as PNG"
        ) from None
    _warn_of_yaw(picture.origin[2], path)
    # Cells are laid from the origin, which is the bottom-left corner.
    rows = _resample(pixels[::-1], scale, height)[::-1]
    free = np.ascontiguousarray(_resample(rows.T, scale, width).T)
    if not free.any():
        warn(f"{path}: no cell is free; {_why_none_is_free(spec, pixels, cell_size)}")
    return Grid(free, cell_size, picture.origin)


def _why_none_is_free(spec: Field, pixels: Mask, cell_size: float) -> str:
    share = f"{pixels.mean():.0%} of the pixels are"
    if spec["mode"].default("").value == "raw" and pixels.mean() < _FEW_FREE:
        return f"{share}, as with 'mode: raw' only black is; remove 'mode'"
    if _is_negated(spec) and pixels.mean() < _FEW_FREE:
        return f"{share}, as 'negate' makes white a wall; set it to 0"
    if not pixels.any():
        return (
            "nor is any pixel, so the floor is darker than 'free_thresh' allows, or transparent; "
            "raise it, or set 'negate: 1' if the floor is black"
        )
    return (
        f"{share}, but no square of {cell_size:g} m is clear; use a smaller cell size, check that "
        "'resolution' is in metres a pixel, or clean stray pixels from the image"
    )


def _is_negated(spec: Field) -> bool:
    return spec["negate"].default(0).choice(_YES + _NO) in _YES


def _too_many_pixels(spec: Field) -> InputError:
    return spec["image"].refuse(f"more pixels than the limit of {MAX_PIXELS:,}; crop the image")


def _grid_size(image: Image.Image, scale: float, cell_size: float, spec: Field) -> tuple[int, int]:
    if image.width * image.height > MAX_PIXELS:
        raise _too_many_pixels(spec)
    width, height = (math.floor(side / scale + _SLACK) for side in image.size)
    if not (width and height):
        raise spec.refuse("the map is smaller than one cell; check 'resolution' and 'cell_size'")
    if problem := size_problem(width, height):
        across, down = (side / scale for side in image.size)
        factor = max(math.sqrt(across * down / MAX_CELLS), max(across, down) / MAX_SIDE)
        raise spec.refuse(f"this 'cell_size' makes {problem}; {larger_cells(cell_size, factor)}")
    return width, height


def _free_shades(spec: Field) -> NDArray[np.bool_]:
    """Return whether a pixel is free, for each sum of its red, green and blue."""
    shade = np.arange(3 * 255 + 1) / (3 * 255)
    if spec["mode"].default("trinary").choice(("trinary", "scale", "raw")) == "raw":
        return np.less(shade * 255, 0.5)
    occupancy = shade if _is_negated(spec) else 1 - shade
    free, occupied = (spec[key].number(0, 1) for key in ("free_thresh", "occupied_thresh"))
    return np.less_equal(occupancy, free) & (occupancy <= occupied)


def _warn_of_free_unknown(image: Image.Image, is_free: NDArray[np.bool_], path: Path) -> None:
    """Some map savers write a threshold under which their own shade for unknown reads as free."""
    is_misread = is_free[3 * _UNKNOWN_GREY] and is_free[-1]
    if is_misread and image.mode == "L" and image.histogram()[_UNKNOWN_GREY]:
        warn(
            f"{path}: this free_thresh makes grey {_UNKNOWN_GREY}, the usual shade of unknown "
            "space, free, as it does in map_server; set free_thresh to 0.196 to block it"
        )


def _warn_of_yaw(yaw: float, path: Path) -> None:
    if abs(math.remainder(yaw, math.tau)) > _HARMLESS_YAW:
        warn(
            f"{path}: 'origin' has a yaw of {yaw:g} rad, which turns the cells, but AMCL and "
            "Nav2's costmaps ignore it; if the robots use those, set the yaw to 0"
        )


def _free_pixels(image: Image.Image, is_free: NDArray[np.bool_]) -> Mask:
    free = np.empty((image.height, image.width), bool)
    for top in range(0, image.height, _BAND_ROWS):
        band = image.crop((0, top, image.width, min(top + _BAND_ROWS, image.height)))
        if band.mode.startswith("I"):  # 16-bit grey, which Pillow would clip rather than scale
            shades = np.rint(np.asarray(band).clip(0, 65535) * (3 / 257)).astype(np.uint16)
            free[top : top + _BAND_ROWS] = is_free[shades]
        else:
            red, green, blue, alpha = map(np.asarray, band.convert("RGBA").split())
            shades = red.astype(np.uint16) + green + blue
            free[top : top + _BAND_ROWS] = is_free[shades] & (alpha == 255)
    return free


def _resample(free: Mask, scale: float, count: int) -> Mask:
    """Merge rows into `count` rows of `scale` pixels each. A pixel may lie in two of them."""
    edges = np.arange(count + 1) * scale
    firsts = np.floor(edges[:-1] + _SLACK).astype(int)
    ends = np.ceil(edges[1:] - _SLACK).astype(int)
    return np.array([free[first:end].all(axis=0) for first, end in zip(firsts, ends, strict=True)])
