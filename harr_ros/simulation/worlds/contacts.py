"""Judges the true poses of a physics engine's robots: none may touch another, or a wall."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from harr_ros.errors import RuleViolation
from harr_ros.execution.driving.geometry import Pose
from harr_ros.simulation.worlds.shapes import Wall

_TOUCH = 0.002
"""Metres. Bodies cannot overlap, and two that graze between samples are seen about this close."""


class ContactJudge:
    """Robots are discs, each with its own radius."""

    def __init__(self, radii: Mapping[str, float], walls: Iterable[Wall]) -> None:
        self._names, self._radii = list(radii), np.array(list(radii.values()))
        self._pairs = np.triu_indices(len(radii), 1)
        boxes = np.array([(*centre, length, width) for centre, length, width in walls])
        x, y, yaw, self._lengths, self._widths = boxes.reshape(-1, 5).T
        self._centres, self._turns = x + 1j * y, np.exp(-1j * yaw)
        self.contacts: set[tuple[str, str]] = set()
        """Each pair that has touched: two robots, or "a wall" and a robot."""
        self.least_gap = math.inf
        """The nearest that two robots have been, in metres between their rims."""

    def observe(
        self, seconds: float, poses: Mapping[str, Pose], felt: Iterable[tuple[str, str]] = ()
    ) -> None:
        """Raise on a contact. `felt` are those that the engine itself has reported."""
        names, (one, other) = self._names, self._pairs
        points = np.array([complex(*poses[name].point) for name in names])
        gaps = abs(points[one] - points[other]) - self._radii[one] - self._radii[other]
        self.least_gap = float(gaps.min(initial=self.least_gap))
        seen = (points[:, None] - self._centres) * self._turns
        along = np.maximum(abs(seen.real) - self._lengths / 2, 0)
        across = np.maximum(abs(seen.imag) - self._widths / 2, 0)
        to_walls = np.hypot(along, across).min(axis=1, initial=math.inf) - self._radii
        self.contacts.update(
            felt,
            ((names[one[pair]], names[other[pair]]) for pair in np.flatnonzero(gaps <= _TOUCH)),
            (("a wall", names[robot]) for robot in np.flatnonzero(to_walls <= _TOUCH)),
        )
        if self.contacts:
            first, second = min(self.contacts)
            x, y = poses[second].point
            raise RuleViolation(
                f"{second} touched {first} after {seconds:.2f} s, at ({x:.2f}, {y:.2f}) m"
            )
