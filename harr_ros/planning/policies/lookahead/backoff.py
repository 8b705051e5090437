"""What has lately gone wrong with a leg, so that matching turns to others for a while."""

import numpy as np
from numpy.typing import NDArray

from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell
from harr_ros.planning.planner import Leg
from harr_ros.planning.route import Route
from harr_ros.stations.protocol import Offer

_RETRY = 5
"""Steps before a leg that failed or was refused is tried again."""
_TOLERATED = 1
"""Steps by which a path may miss its estimate before another match is considered."""
_SECOND_THOUGHTS = 5
"""How many matches may be made again in one step because their paths came out late."""


class Backoff:
    def __init__(self, scenario: Scenario, pace: int) -> None:
        self._scenario, self._pace = scenario, pace
        self._now = 0
        self.failed: dict[tuple[str, Cell, Cell], int] = {}
        """Until when a robot is not matched with a pickup and destination."""
        self.refused: dict[tuple[str, str, str | None], int] = {}
        """Until when a kind of leg is not asked for."""
        self._delays: dict[tuple[str, Cell], int] = {}
        """What traffic costs a robot by way of a pickup, in this step."""

    def advance(self, now: int) -> None:
        self._now, self._delays = now, {}
        self.failed = {trip: until for trip, until in self.failed.items() if until > now}
        self.refused = {kind: until for kind, until in self.refused.items() if until > now}

    def fail(self, robot: str, offer: Offer) -> None:
        # The wait grows with the failures, so that every other pairing gets its turn.
        wait = _RETRY + 2 * len(self.failed)
        self.failed[robot, offer.cell, offer.destination] = self._now + self._pace * wait

    def refuse(self, leg: Leg) -> None:
        self.refused[self._kind(leg)] = self._now + self._pace * _RETRY

    def was_refused(self, leg: Leg) -> bool:
        return self._kind(leg) in self.refused

    def reconsider(self, robot: str, offer: Offer, delay: int) -> bool:
        """Say whether a path is so much later than its estimate that another match may beat it."""
        key = robot, offer.cell
        if (
            delay <= self._pace * _TOLERATED
            or key in self._delays
            or len(self._delays) >= _SECOND_THOUGHTS
        ):
            return False
        self._delays[key] = delay - self._pace  # the other match would meet some traffic too
        return True

    def add_to(self, costs: NDArray[np.float64], offers: list[Offer], routes: list[Route]) -> None:
        """Raise the costs, [offer, robot], of what has failed or is delayed."""
        if self._delays or self.failed:
            column = {route.robot: index for index, route in enumerate(routes)}
            for (robot, cell), delay in self._delays.items():
                costs[[offer.cell == cell for offer in offers], column[robot]] += delay
            for robot, cell, destination in self.failed:
                if robot in column:
                    rows = [(o.cell, o.destination) == (cell, destination) for o in offers]
                    costs[rows, column[robot]] = np.inf

    def _kind(self, leg: Leg) -> tuple[str, str, str | None]:
        """Return all about a leg that the manager's deadlock check depends on."""
        offer, target = leg
        goal = self._scenario.fleet_at(offer.destination)
        return offer.carrier or offer.station, f"{target.station}>{target.onward}", goal
