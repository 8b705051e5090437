"""Turns metres in the map frame into the coordinates of cells, in which the views draw."""

import cmath
import math
from dataclasses import dataclass
from typing import Any

from harr_ros.model.limits import MAX_COORDINATE
from harr_ros.model.units import Point


@dataclass(frozen=True)
class Frame:
    """Cell (x, y) is at `origin` + x `across` + y `down`. The default is that of lanes."""

    origin: Point = (0.0, 0.0)
    across: Point = (0.001, 0.0)
    down: Point = (0.0, 0.001)

    @classmethod
    def of_grid(cls, frame: dict[str, Any]) -> "Frame":
        """Read the `frame` of a trace's header."""
        x, y, yaw = map(as_number, frame["origin"])
        across = cmath.rect(as_number(frame["cell_size"], 1e-4), yaw)
        origin = complex(x, y) + across * complex(0.5, as_number(frame["height"]) - 0.5)
        return cls(*((z.real, z.imag) for z in (origin, across, -1j * across)))

    @property
    def cell_size(self) -> float:
        return math.hypot(*self.across)

    def locate(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Return a point, or arrays of points, in cells with their fractions."""
        x, y = (
            (at - zero) / self.cell_size**2 for at, zero in zip((x, y), self.origin, strict=True)
        )
        return x * self.across[0] + y * self.across[1], x * self.down[0] + y * self.down[1]

    def pose(self, x: Any, y: Any, yaw: Any) -> tuple[Any, Any, Any]:
        """The heading that it returns is clockwise from the right of the picture."""
        return *self.locate(x, y), math.atan2(self.across[1], self.across[0]) - yaw


def as_number(value: Any, low: float = -MAX_COORDINATE, high: float = MAX_COORDINATE) -> float:
    if not low <= value <= high:
        raise ValueError
    return float(value)
