"""Takes the positions in an Open-RMF building file to metres, as rmf_building_map_tools does.

Positions are complex numbers, so that one product both scales and turns them.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean

from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.layouts.rmf_values import items, parameter, row, vertex_index

_SYSTEMS = "reference_image", "cartesian_meters", "wgs84", "web_mercator"
MAX_LEVELS = 200
_MAX_FIDUCIALS = 100
_EQUATOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669437999014
"""Of the WGS 84 ellipsoid."""


@dataclass(frozen=True)
class Alignment:
    """Where a level's drawing lies in the map frame."""

    pixel: complex
    """The step from one pixel to the next on its right, in metres."""
    corner: complex = 0j

    def __call__(self, position: complex) -> complex:
        """A drawing's y runs down."""
        return self.pixel * position.conjugate() + self.corner


def position(vertex: Field) -> complex:
    x, y, *_ = row(vertex, 2, "[x, y, ...]")
    return complex(x.number(), y.number())


def level_frame(building: Field, level: Field, ignored: list[str]) -> Callable[[complex], complex]:
    """Return what takes a level's positions to metres. Adds to `ignored` what it cannot follow."""
    system = building["coordinate_system"].default(_SYSTEMS[0]).choice(_SYSTEMS)
    if system == "cartesian_meters":
        return lambda position: position
    levels = building["levels"].entries(MAX_LEVELS)
    chosen = building["reference_level_name"].default(next(iter(levels)))
    if chosen.name() not in levels:
        raise chosen.expected(f"one of the levels {', '.join(levels)}")
    reference = levels[chosen.name()]
    if system != "reference_image":
        degrees = _mercator_degrees if system == "web_mercator" else complex
        first = next(iter(items(reference["vertices"]) or items(level["vertices"])))
        origin = degrees(position(first))
        ignored.append(
            "the projection in 'generate_crs': positions are metres east and north of latitude "
            f"{origin.imag:.7f}, longitude {origin.real:.7f}; for RMF's own frame, give the nav "
            "graph instead"
        )
        return lambda position: _east_and_north(degrees(position), origin)
    if level.keys != reference.keys:
        if alignment := _by_fiducials(level, reference):
            scale = _scale(reference, ignored)
            return Alignment(alignment.pixel * scale, alignment.corner * scale)
        ignored.append(
            f"the level's place in the building, as it shares no two fiducials with {chosen.name()}"
        )
    return Alignment(_scale(level, ignored))


def _scale(level: Field, ignored: list[str]) -> float:
    vertices, scales = items(level["vertices"]), []
    for measurement in items(level["measurements"]):
        *ends, parameters = row(measurement, 3, "[from, to, {distance: [3, metres]}]")[:3]
        start, end = (position(vertices[vertex_index(each, len(vertices))]) for each in ends)
        if abs(end - start) < 1e-6:
            raise measurement.refuse("both ends are at one position; remove this measurement")
        metres = parameter(parameters["distance"]).number(1e-6, 1e6, "metres")
        scales.append(metres / abs(end - start))
    if not scales:
        ignored.append(
            f"the scale, as {level.keys[-1]} has no measurement: a pixel counts as a metre; draw "
            "one in the traffic editor"
        )
    return fmean(scales or [1.0])


def _by_fiducials(level: Field, reference: Field) -> Alignment | None:
    """Return the alignment in the reference level's pixels, from the means over all pairs."""
    own, theirs = _fiducials(level), _fiducials(reference)
    pairs = [(own[name], theirs[name]) for name in own if name in theirs]
    spans = [(a - c, b - d) for (a, b), (c, d) in combinations(pairs, 2)]
    if any(min(map(abs, span)) < 1e-6 for span in spans):
        raise level["fiducials"].refuse(
            f"two are at one position, here or on {reference.keys[-1]}; move or remove one"
        )
    if not spans:
        return None
    ratios = [here / there for here, there in spans]
    turn = cmath.phase(sum(ratio / abs(ratio) for ratio in ratios))
    pixel = cmath.rect(1 / fmean(map(abs, ratios)), -turn)
    return Alignment(pixel, sum(there - pixel * here for here, there in pairs) / len(pairs))


def _fiducials(level: Field) -> dict[str, complex]:
    if len(fields := items(level["fiducials"])) > _MAX_FIDUCIALS:
        raise level["fiducials"].refuse(f"more than the limit of {_MAX_FIDUCIALS:,}; remove some")
    return {str(row(f, 3, "[x, y, name]")[2].value): position(f).conjugate() for f in fields}


def _mercator_degrees(tile: complex) -> complex:
    """The whole world is one tile of 256 a side."""
    north = math.pi * min(max(1 + tile.imag / 128, -2), 2)
    return complex(180 * (tile.real / 128 - 1), math.degrees(math.atan(math.sinh(north))))


def _east_and_north(degrees: complex, origin: complex) -> complex:
    """Project onto the plane that touches the Earth at `origin`."""
    (x, z), (x0, z0) = _on_meridian(degrees.imag), _on_meridian(origin.imag)
    east, latitude = math.radians(degrees.real - origin.real), math.radians(origin.imag)
    north = (z - z0) * math.cos(latitude) - (x * math.cos(east) - x0) * math.sin(latitude)
    return complex(x * math.sin(east), north)


def _on_meridian(latitude: float) -> tuple[float, float]:
    """Return the metres from the Earth's axis, and from the plane of the equator."""
    sine, cosine = math.sin(math.radians(latitude)), math.cos(math.radians(latitude))
    radius = _EQUATOR / math.sqrt(1 - _ECCENTRICITY_SQUARED * sine**2)
    return radius * cosine, radius * (1 - _ECCENTRICITY_SQUARED) * sine
