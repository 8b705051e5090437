"""Poses and straight lines in the plane, in metres and radians."""

import math
from typing import NamedTuple

from harr_ros.model.units import Point


def wrap(angle: float) -> float:
    return math.remainder(angle, math.tau)


class Pose(NamedTuple):
    x: float
    y: float
    yaw: float

    @property
    def point(self) -> Point:
        return self.x, self.y

    def compose(self, local: "Pose") -> "Pose":
        """Turn a pose given relative to this one into the frame that this one is given in."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + cos * local.x - sin * local.y,
            self.y + sin * local.x + cos * local.y,
            wrap(self.yaw + local.yaw),
        )

    def inverse(self) -> "Pose":
        return Pose(0.0, 0.0, -self.yaw).compose(Pose(-self.x, -self.y, 0.0))

    def sees(self, other: "Pose") -> "Pose":
        """Return another pose relative to this one: x is ahead, y is to the left."""
        return self.inverse().compose(other)


class Line(NamedTuple):
    """A straight stretch to drive."""

    start: Point
    goal: Point

    @property
    def end(self) -> Pose:
        """The goal, facing along the line."""
        (x0, y0), (x1, y1) = self
        return Pose(x1, y1, math.atan2(y1 - y0, x1 - x0))

    def relative(self, pose: Pose) -> Pose:
        """Return a pose as seen from the end: x is negative before the goal, y is to the left."""
        return self.end.sees(pose)
