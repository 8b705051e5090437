"""Keeps opposite flows from locking each other in, in the manner of the banker's algorithm.

A leg is accepted only if, once every booked leg is done, there is still some order in which all
the payloads left in buffers and on robots can be delivered.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from harr_ros.model.routing import Routing
from harr_ros.model.scenario import Scenario

_MAX_STATES = 200
"""Giving up counts as unsafe, which only delays the leg."""


class Payload(NamedTuple):
    station: str
    """Empty while it is on a robot."""
    fleet: str
    """The fleet that must move it next."""
    goal: str


class DeadlockGuard:
    def __init__(self, scenario: Scenario, routing: Routing, removed: Iterable[str] = ()) -> None:
        self._routing = routing
        self._slots = {name: station.capacity for name, station in scenario.stations.items()}
        # What needs a fleet with no robot left waits for one, and must block no other decision.
        self._robots = {
            name: max(len(fleet.robots.keys() - removed), 1)
            for name, fleet in scenario.fleets.items()
        }

    def can_drain(self, payloads: Iterable[Payload]) -> bool:
        start = self._drained(list(payloads))
        seen, stack = {start}, [start]
        while stack and len(seen) <= _MAX_STATES:
            state = stack.pop()
            # What has no route while stations are closed waits for them and blocks no decision.
            if not any(self._routing.connects(p.fleet, p.goal) for p in state):
                return True
            for following in map(self._drained, self._single_moves(state)):
                if following not in seen:
                    seen.add(following)
                    stack.append(following)
        return False

    def _drained(self, payloads: list[Payload]) -> tuple[Payload, ...]:
        """Deliver, one by one, every payload that has a clear way, and return the rest."""
        used = Counter(map(_resource, payloads))
        while True:
            left = []
            for payload in payloads:
                used[_resource(payload)] -= 1
                if not self._clear_way(payload.fleet, payload.goal, used, set()):
                    used[_resource(payload)] += 1
                    left.append(payload)
            if len(left) == len(payloads):
                return tuple(sorted(left))
            payloads = left

    def _clear_way(
        self, fleet: str, goal: str, used: Counter[tuple[str, str]], tried: set[str]
    ) -> bool:
        if fleet in tried or used["", fleet] >= self._robots[fleet]:
            return False
        tried.add(fleet)
        return fleet == goal or any(
            used[station.name, ""] < self._slots[station.name]
            and self._clear_way(onward, goal, used, tried)
            for station, onward in self._routing.handovers(fleet, goal)
        )

    def _single_moves(self, state: tuple[Payload, ...]) -> Iterator[list[Payload]]:
        """Yield the states that one leg leads to."""
        used = Counter(map(_resource, state))
        for index, (place, fleet, goal) in enumerate(state):
            if place and used["", fleet] >= self._robots[fleet]:
                continue
            for station, onward in self._routing.handovers(fleet, goal):
                if used[station.name, ""] < self._slots[station.name]:
                    yield [*state[:index], Payload(station.name, onward, goal), *state[index + 1 :]]


def _resource(payload: Payload) -> tuple[str, str]:
    """Return what a payload takes up: a slot of its station, or a robot of its fleet."""
    return (payload.station, "") if payload.station else ("", payload.fleet)
