"""The walls and the wheeled robot that the MuJoCo and Gazebo worlds are built from."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.steering import Limits
from harr_ros.model.grid import Grid
from harr_ros.model.scenario import Floor, Scenario

WALL_HEIGHT = 0.5
_USUAL_ACCELERATION = 2.0  # m/s²


class Wall(NamedTuple):
    centre: Pose
    length: float
    width: float


@dataclass(frozen=True)
class Chassis:
    """A disc on two driven wheels and two frictionless casters, none of which sticks out."""

    radius: float
    limits: Limits | None = None
    """What a vehicle's driver may ask of it."""
    mass = 10.0
    wheel_mass = 0.5

    @property
    def rim_acceleration(self) -> float:
        """What its motors can make, in m/s²: enough to speed up and to begin a turn at once."""
        if self.limits is None:
            return _USUAL_ACCELERATION
        turning = self.limits.max_turn_acceleration * self.wheel_separation / 2
        return max(_USUAL_ACCELERATION, 1.25 * (self.limits.max_acceleration + turning))

    @property
    def wheel_radius(self) -> float:
        return 0.3 * self.radius

    @property
    def wheel_separation(self) -> float:
        return 1.3 * self.radius

    @property
    def height(self) -> float:
        """Of the disc, whose middle is level with the axle."""
        return self.wheel_radius

    @property
    def wheels(self) -> dict[str, float]:
        """How far to the left each wheel is."""
        return {"left": self.wheel_separation / 2, "right": -self.wheel_separation / 2}

    @property
    def casters(self) -> dict[str, float]:
        """How far ahead each caster is."""
        return {"front": 0.65 * self.radius, "rear": -0.65 * self.radius}

    @property
    def caster_radius(self) -> float:
        """Centred at the axle's height, a caster just clears the floor: the wheels keep grip."""
        return 0.99 * self.wheel_radius


def spawn_poses(scenario: Scenario) -> dict[str, Pose]:
    return {
        name: Pose(*scenario.floor.centre(start), 0.0)
        for fleet in scenario.fleets.values()
        for name, start in fleet.robots.items()
    }


def walls(grid: Floor) -> list[Wall]:
    """Cover the blocked cells, and a ring round the grid, with few boxes. Lanes have no walls."""
    if not isinstance(grid, Grid):
        return []
    blocked = np.pad(~grid.free, 1, constant_values=True)
    boxes = []
    tops: dict[tuple[int, int], int] = {}
    # A box is a span of one row, carried down for as long as the rows below have the same span.
    for y, row in enumerate([*blocked, np.zeros(0, bool)], start=-1):
        edges = (np.flatnonzero(np.diff(row, prepend=False, append=False)) - 1).tolist()
        spans = {span: tops.pop(span, y) for span in zip(edges[::2], edges[1::2], strict=True)}
        boxes += [_box(grid, left, top, right, y) for (left, right), top in tops.items()]
        tops = spans
    return boxes


def _box(grid: Grid, left: int, top: int, right: int, bottom: int) -> Wall:
    size = grid.cell_size
    middle = Pose((left + right) / 2 * size, (grid.height - (top + bottom) / 2) * size, 0.0)
    return Wall(Pose(*grid.origin).compose(middle), (right - left) * size, (bottom - top) * size)
