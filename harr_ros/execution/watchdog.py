"""Decides which robots are stuck, astray or waiting in vain."""

from dataclasses import dataclass

from harr_ros.site.grid import Cell

_SETTLING_STEPS = 3
"""How long a stray robot must stay on one cell before it is taken to stand there."""


@dataclass(slots=True)
class Watch:
    """What is expected of one robot. Steps are None while nothing is."""

    act_by: int | None = None
    """When it should have made the move or operation that it was told to."""
    turn_by: int | None = None
    """When, by the plan it had as it last got on, it was to get on again."""
    stray: Cell | None = None
    stray_since: int = 0

    def progressed(self) -> None:
        self.act_by = self.turn_by = None

    def seen_at(self, stray: Cell | None, now: int) -> None:
        if stray != self.stray:
            self.stray, self.stray_since = stray, now

    def has_settled(self, now: int) -> bool:
        return self.stray is not None and now >= self.stray_since + _SETTLING_STEPS

    def is_stuck(self, now: int, timeout: int) -> bool:
        return self.stray is not None or (self.act_by is not None and now > self.act_by + timeout)

    def waits_in_vain(self, now: int, timeout: int) -> bool:
        """Whoever holds it up would by now have been found stuck and been planned around."""
        return self.turn_by is not None and now > self.turn_by + 3 * timeout


def surroundings(cells: list[Cell]) -> set[Cell]:
    return {(x + dx, y + dy) for x, y in cells for dx in (-1, 0, 1) for dy in (-1, 0, 1)}
