"""Turns curves into lines of straight segments, along which a vehicle need not stop."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from harr_ros.model.polyline import to_segments
from harr_ros.model.units import Point

_Points = NDArray[np.complex128]

_TOLERANCE = 0.01
"""Metres by which a segment may stray from the curve."""
_SKEW = math.radians(8)
"""How far a segment may point away from the curve. Two that meet make a gentle bend."""
_FINE = 0.0003
"""Metres. Smaller wiggles come from rounding, and must not make a vehicle stop."""
_SAMPLES = 48
_MAX_SAMPLES = 50_000


def bezier(controls: Sequence[Point]) -> list[Point]:
    """Return points along cubic curves, each of which starts where the last one ends."""
    parts = len(controls) // 3
    knots = [0, *(part for part in range(parts + 1) for _ in range(3)), parts]
    return nurbs(controls, [1.0] * len(controls), knots, 3)


def nurbs(
    controls: Sequence[Point], weights: Sequence[float], knots: Sequence[float], degree: int
) -> list[Point]:
    """Return points along a curve, with both ends. Raise ValueError if these define none."""
    from scipy.interpolate import BSpline

    weighted = [(x * w, y * w, w) for (x, y), w in zip(controls, weights, strict=True)]
    spline = BSpline(np.array(knots, float), np.array(weighted), degree)

    def at(times: NDArray[np.float64]) -> _Points:
        x, y, weight = spline(times).T
        if not (weight > 0).all():
            raise ValueError("no control point has weight here")
        return np.asarray((x + 1j * y) / weight)

    breaks = np.unique(knots[degree : len(controls) + 1])
    steps = np.arange((len(breaks) - 1) * _SAMPLES + 1) / _SAMPLES
    times = np.interp(steps, np.arange(len(breaks)), breaks)
    # At the last knot itself, surplus repeats of it would leave no curve.
    times[-1] -= (times[-1] - times[-2]) * 1e-7
    points = at(times)
    for _ in range(12):
        middles = (times[:-1] + times[1:]) / 2
        coarse = to_segments(at(middles), points[:-1], points[1:]) > _FINE
        if not coarse.any() or len(times) > _MAX_SAMPLES:
            break
        times = np.sort(np.concatenate((times, middles[coarse])))
        points = at(times)
    # A curve and its opposite must give the same points, to be known as one two-way lane.
    points = points.round(6)
    order = 1 if (points[0].real, points[0].imag) <= (points[-1].real, points[-1].imag) else -1
    kept = _thin(points[::order])[::order]
    return [(round(point.real, 4), round(point.imag, 4)) for point in kept.tolist()]


def _thin(points: _Points) -> _Points:
    """Douglas and Peucker's method, with a bound on the angle as well as on the distance."""
    kept, spans = [0], [(0, len(points) - 1)]
    while spans:
        first, last = spans.pop()
        part = points[first : last + 1]
        gaps, steps = to_segments(part, part[:1], part[-1:]), np.diff(part)
        skews = abs(np.angle(steps[abs(steps) > _FINE] * (part[-1] - part[0]).conjugate()))
        if gaps.max() > (_FINE if (skews > _SKEW).any() else _TOLERANCE):
            farthest = first + int(gaps.argmax())
            spans += [(farthest, last), (first, farthest)]
        else:
            kept.append(last)
    return points[kept]
