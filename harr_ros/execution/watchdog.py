"""Decides which robots are stuck, off their route or waiting in vain."""

from dataclasses import dataclass
from typing import Any

from harr_ros.model.units import Cell
from harr_ros.stations.protocol import Operation

_SETTLING_STEPS = 3
"""How long a robot off its route must stay on one cell before it is taken to stand there."""


@dataclass(slots=True)
class Watch:
    """What is expected of one robot. Steps are None while nothing is."""

    act_by: int | None = None
    """When it should have made the move or operation that it was told to."""
    begun: int | None = None
    """When it was told to begin the operation that it has yet to finish."""
    moving_since: float | None = None
    """When it could set off on its present move."""
    awaited: str = ""
    """The operation that it is waiting to get on towards."""
    least_wait: int = 0
    """The nearest that this has been, in steps."""
    least_wait_at: int = 0
    off_route_at: Cell | None = None
    """Where the robot was seen, if that is none of its granted cells."""
    off_route_since: int = 0
    withdrawn: str = ""
    """An operation that was taken back after its grant, and that the robot may still be making."""
    withdrawn_at: int = 0
    """When that was; or if it had begun, when it should be over."""
    left_at: Cell | None = None
    """Where it was when it lost its route. It has none until it rejoins."""
    removed: bool = False

    @staticmethod
    def upgrade(stored: dict[str, Any]) -> dict[str, Any]:
        """Convert the names of state version 1."""
        names = {"stray": "off_route_at", "stray_since": "off_route_since"}
        return {names.get(name, name): value for name, value in stored.items()}

    def progressed(self) -> None:
        self.act_by = self.begun = self.moving_since = None
        self.awaited = ""

    def extend(self, now: int) -> None:
        """Give more time to a robot that is known to be at work."""
        self.act_by = self.act_by and max(self.act_by, now)

    def skip(self, steps: int) -> None:
        """Leave out a time in which nobody watched."""
        self.act_by = self.act_by and self.act_by + steps
        self.least_wait_at += steps

    def expect(self, step: int | None) -> None:
        """Note when the robot should have acted. An earlier demand stands until it is met."""
        if step is None or self.act_by is None:
            self.act_by = step

    def seen_at(self, cell: Cell | None, now: int) -> None:
        if cell != self.off_route_at:
            self.off_route_at, self.off_route_since = cell, now

    def has_settled(self, now: int, timeout: int) -> bool:
        """Say whether a robot off its route is at rest, and no longer in an operation."""
        idle = self.begun is None or self._is_overdue(now, timeout)
        return (
            self.off_route_at is not None and idle and now >= self.off_route_since + _SETTLING_STEPS
        )

    def is_stuck(self, now: int, timeout: int) -> bool:
        return self.off_route_at is not None or self._is_overdue(now, timeout)

    def waits_in_vain(self, operation: Operation | None, now: int, timeout: int) -> bool:
        """Follow the wait for an operation, and say whether to give it up.

        Behind a late robot the wait stays the same, until that one is found stuck and is planned
        around. If fleets wait for each other in a circle, re-timing makes the wait ever longer.
        """
        if not operation or self.act_by is not None:
            self.awaited = ""
            return False
        wait = operation.start - now
        if operation.id != self.awaited or wait < self.least_wait:
            self.awaited, self.least_wait, self.least_wait_at = operation.id, wait, now
        return wait > self.least_wait + 2 * timeout or now > self.least_wait_at + 3 * timeout

    def _is_overdue(self, now: int, timeout: int) -> bool:
        return self.act_by is not None and now > self.act_by + timeout
