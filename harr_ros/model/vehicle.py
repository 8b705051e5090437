"""What a vehicle can do, and how long it takes to drive and to turn."""

import math
from collections.abc import Iterable
from dataclasses import asdict, astuple, dataclass, replace

from harr_ros.model.battery import Battery

GENTLE_BEND = math.radians(20) + 1e-6
"""A vehicle drives through a bend up to this angle. At a sharper one it stops and turns."""
CURVE_SHARE = 0.85
"""The share of its turn rate that a vehicle plans to use in a curve. Steering needs the rest."""


@dataclass(frozen=True)
class Vehicle:
    """A disc that turns on the spot. Units are metres, seconds and radians."""

    radius: float = 0.3
    speed: float = 0.5
    acceleration: float = 1.0
    """It brakes as hard as it speeds up."""
    turn_rate: float = 1.5
    reverse: bool = False
    """Whether it may drive backwards."""
    rounds_corners: bool = True
    """On a grid: whether it takes a corner as a quarter circle, and does not stop there."""
    tolerance: float = 0.1
    """On lanes: how far its centre may be from the lane."""
    battery: Battery | None = None

    def as_document(self) -> dict[str, object]:
        return {key: value for key, value in asdict(self).items() if value is not None}

    @property
    def body(self) -> "Vehicle":
        """The vehicle without its battery, which has no bearing on how it moves."""
        return replace(self, battery=None) if self.battery else self

    @property
    def reach(self) -> float:
        """How far from a lane any part of it may be."""
        return self.radius + self.tolerance

    def turn_time(self, angle: float) -> float:
        """Return the time to turn on the spot until it can drive off at an angle of 0 to π."""
        return (min(angle, math.pi - angle) if self.reverse else angle) / self.turn_rate

    def ramp_time(self, length: float, limit: float = math.inf) -> float:
        """Return the time that one start, or one stop, adds to a straight of some length."""
        speed = min(self.speed, limit)
        if length * self.acceleration >= speed**2:
            return speed / (2 * self.acceleration)
        return math.sqrt(length / self.acceleration) - length / (2 * speed)

    def curve_speed(self, radius: float) -> float:
        return min(self.speed, CURVE_SHARE * self.turn_rate * radius)


def ablest(vehicles: Iterable[Vehicle]) -> Vehicle:
    """Return a vehicle that is as large as any of these, and as quick as any in every way."""
    limits = (astuple(vehicle)[:-1] for vehicle in {vehicle.body for vehicle in vehicles})
    return Vehicle(*map(max, zip(*limits, strict=True)))
