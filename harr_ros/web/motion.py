"""One robot's poses over a run, thinned to those that straight lines in time cannot stand for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from harr_ros.web.frame import Frame

_METRES, _RADIANS = 0.02, 0.05
"""How far from a pose of the trace the robot may be shown, before rounding."""
_FIRST_GAP = 128


@dataclass(frozen=True)
class Motion:
    changes: NDArray[np.int64]
    """Rows of time, x, y and heading, each as its differences, which compress well."""
    units: tuple[float, float, float, float]
    """Of each row, in seconds, cells and radians."""

    @classmethod
    def of(cls, samples: NDArray[np.float64], frame: Frame) -> "Motion":
        """`samples` has rows of rising time, x, y and yaw in the map frame."""
        time, x, y, yaw = samples
        yaw = np.unwrap(yaw)
        kept = _needed(time, x + 1j * y, yaw)
        rows = np.array([time[kept], *frame.pose(x[kept], y[kept], yaw[kept])])
        centimetre = 0.01 / frame.cell_size
        units = 0.01, centimetre, centimetre, 0.02
        return cls(np.diff(np.rint(rows.T / units).T.astype(np.int64), prepend=0), units)

    def keys(self) -> NDArray[np.float64]:
        """Return rows of time, x, y and heading."""
        return np.asarray((self.changes.cumsum(axis=1).T * self.units).T)


def _needed(
    time: NDArray[np.float64], place: NDArray[np.complex128], yaw: NDArray[np.float64]
) -> NDArray[np.intp]:
    """Douglas and Peucker's method, on all gaps at once: keep the worst pose of each in turn."""
    kept = np.zeros(len(time), bool)
    kept[::_FIRST_GAP] = kept[-1:] = True
    while len(keys := np.flatnonzero(kept)):
        off = abs(np.interp(time, time[keys], place[keys]) - place) / _METRES
        error = np.maximum(off, abs(np.interp(time, time[keys], yaw[keys]) - yaw) / _RADIANS)
        worst = np.maximum.reduceat(error, keys)[kept.cumsum() - 1]
        if not (more := (error == worst) & (error > 1) & ~kept).any():
            break
        kept |= more
    return keys
