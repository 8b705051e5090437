"""The order in which waiting tasks are offered to a fleet."""

from bisect import bisect_left, insort
from collections import Counter
from dataclasses import replace

from harr_ros.model.policies import policy_record
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import FOREVER
from harr_ros.stations.protocol import Offer

PATIENCE = 10
"""In horizons: how long after its release a task without a deadline falls due."""
MAX_OVERTAKES = 4
"""Tasks that may be booked ahead of the oldest before it gets a turn.

Those count that have a higher priority, or were released more than PATIENCE after it. Of any other
kind there are only so many, so the oldest cannot wait for ever.
"""
_HIGHEST = 2**63 - 1
"""What a message can hold. Release 0.1.0 accepted and stored such priorities."""


class TaskQueue:
    """One fleet's waiting tasks, by urgency and by age. Reading costs the same at any length."""

    def __init__(self, scenario: Scenario, fleet: str, counts: Counter[str]) -> None:
        """The overtakes are kept in `counts`, which outlasts this queue and a restart."""
        self.urgent: list[tuple[int, int, int, Offer]] = []
        self.oldest: list[tuple[int, Offer]] = []
        self._counts, self._key = counts, f"overtakes/{fleet}"
        self._patience = PATIENCE * scenario.planner.horizon
        if policy_record(scenario.planner.policy).fixed_traces:
            self._counts, self._patience = Counter(), FOREVER

    def add(self, offer: Offer, serial: int) -> None:
        insort(self.urgent, (-offer.priority, offer.due, serial, offer))
        insort(self.oldest, (serial, offer))

    def remove(self, offer: Offer, serial: int) -> None:
        index = bisect_left(self.oldest, (serial,))
        if index == len(self.oldest) or self.oldest[index][0] != serial:
            return
        del self.urgent[bisect_left(self.urgent, (-offer.priority, offer.due, serial))]
        oldest = self.oldest[0][1]
        if index == 0:
            self._counts[self._key] = 0
        elif offer.priority > oldest.priority or offer.ready > oldest.ready + self._patience:
            self._counts[self._key] += 1
        del self.oldest[index]

    def offers(self, count: int) -> list[Offer]:
        offers = [entry[-1] for entry in self.urgent[:count]]
        if offers and self._counts[self._key] >= MAX_OVERTAKES:
            oldest = replace(self.oldest[0][1], priority=min(offers[0].priority + 1, _HIGHEST))
            return [oldest, *(offer for offer in offers if offer.task != oldest.task)]
        return offers
