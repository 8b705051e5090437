"""The order in which waiting tasks are offered to a fleet."""

from bisect import bisect_left, insort
from dataclasses import replace

from harr_ros.stations.protocol import Offer

_MAX_OVERTAKES = 4
"""Tasks of higher priority that may start before the oldest task gets a turn."""


class TaskQueue:
    """One fleet's waiting tasks, by urgency and by age. Reading costs the same at any length."""

    def __init__(self) -> None:
        self.urgent: list[tuple[int, int, int, Offer]] = []
        self.oldest: list[tuple[int, Offer]] = []
        self.overtakes = 0

    def add(self, offer: Offer, serial: int) -> None:
        insort(self.urgent, (-offer.priority, offer.due, serial, offer))
        insort(self.oldest, (serial, offer))

    def remove(self, offer: Offer, serial: int) -> None:
        index = bisect_left(self.oldest, (serial,))
        if index == len(self.oldest) or self.oldest[index][0] != serial:
            return
        del self.urgent[bisect_left(self.urgent, (-offer.priority, offer.due, serial))]
        if index == 0:
            self.overtakes = 0
        elif offer.priority > self.oldest[0][1].priority:
            self.overtakes += 1
        del self.oldest[index]

    def offers(self, count: int) -> list[Offer]:
        offers = [entry[-1] for entry in self.urgent[:count]]
        if offers and self.overtakes >= _MAX_OVERTAKES:
            oldest = replace(self.oldest[0][1], priority=offers[0].priority + 1)
            return [oldest, *(offer for offer in offers if offer.task != oldest.task)]
        return offers
