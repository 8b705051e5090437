"""Bounds the searches of one call, since robots get no clearance while their fleet plans.

It counts searches and never reads a clock, so that a run can be repeated.
"""

import math
from collections.abc import Iterator, Sequence
from typing import TypeVar

from harr_ros.planning.token import Token

_Item = TypeVar("_Item")

SEARCHES = 40
"""For each job in one call. The leg that reaches this number is finished."""


class Ration:
    """The share of one job, such as booking legs."""

    def __init__(self, token: Token) -> None:
        self._token = token
        # Under perfect execution the robots wait for their planner.
        self._size = SEARCHES if token.ordered else math.inf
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
