"""Bounds the searches of one call, since robots get no clearance while their fleet plans.

It counts searches and never reads a clock, so that a run can be repeated.
"""

import math
from collections.abc import Iterator, Sequence
from typing import TypeVar

from harr_ros.planning.planner import Planner

_Item = TypeVar("_Item")

_IN_STEPS, _WITH_VEHICLES = 0.8, 0.2
"""Searches for each robot of the fleet. Those of vehicles take several times as long."""
_FEWEST_ROBOTS = 50
"""A smaller fleet has the ration of one so large."""


class Ration:
    """The share of one job, such as booking legs. The leg that spends it is finished."""

    def __init__(self, planner: Planner) -> None:
        self._token = planner.token
        each = _WITH_VEHICLES if planner.scenario.vehicles else _IN_STEPS
        robots = max(len(planner.fleet.robots), _FEWEST_ROBOTS)
        # Under perfect execution the robots wait for their planner.
        self._size = each * robots if self._token.ordered else math.inf
        self._until = self._size
        self._next = 0

    def renew(self) -> None:
        self._until = self._token.searches + self._size

    @property
    def is_spent(self) -> bool:
        return self._token.searches >= self._until

    def serve(self, items: Sequence[_Item]) -> Iterator[_Item]:
        """Yield items while a new ration lasts. Those that it did not reach are first next time."""
        self.renew()
        first, self._next = self._next, 0
        for index in range(first, first + len(items)):
            if self.is_spent:
                self._next = index % len(items)
                return
            yield items[index % len(items)]
