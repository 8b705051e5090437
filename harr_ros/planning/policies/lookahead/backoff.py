"""What has lately gone wrong with a leg, so that matching turns to others for a while."""

import numpy as np
from numpy.typing import NDArray

from harr_ros.model.units import Cell, Step, Time
from harr_ros.planning.planner import Leg, Planner
from harr_ros.planning.route import Path, Route
from harr_ros.stations.protocol import Offer

_RETRY = 5
"""Steps before a leg that failed or was refused is tried again."""
_SPAN_PER_STEP = 50
"""Cells of the region's width plus height, for each step of delay that is too little to matter."""
_SECOND_THOUGHTS = 5
"""How many matches may be made again in one step because their paths came out late."""


class Backoff:
    def __init__(self, planner: Planner) -> None:
        self._scenario, self._pace = planner.scenario, planner.pace
        self.tolerated = (
            planner.pace if planner.token.ordered else planner.roadmap.span // _SPAN_PER_STEP
        )
        """Steps by which a path may miss its estimate before anything better is looked for."""
        self._now = 0
        self.failed: dict[tuple[str, Cell, Cell], int] = {}
        """Until when a robot is not matched with a pickup and destination."""
        self.refused: dict[tuple[str, str, str | None], int] = {}
        """Until when a kind of leg is not asked for."""
        self._found: dict[tuple[str, Time], dict[tuple[Cell, Cell], tuple[Step, Step]]] = {}
        """By robot and the time at which it is free. More traffic only makes these times later."""
        self._thoughts = _SECOND_THOUGHTS

    def advance(self, now: int) -> None:
        self._now, self._thoughts = now, _SECOND_THOUGHTS
        self._found = {key: found for key, found in self._found.items() if key[1] >= now}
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

    def reconsider(self, route: Route, leg: Leg, path: Path, estimate: Step) -> bool:
        """Note a path that is later than its estimate, and say whether to match again."""
        if path.starts[-1] - estimate <= self.tolerated or not self._thoughts:
            return False
        self._thoughts -= 1
        found = self._found.setdefault((route.robot, route.free_at(self._now)), {})
        found[leg.offer.cell, leg.target.cell] = path.starts[0], path.starts[-1]
        return True

    def found(self, route: Route) -> dict[tuple[Cell, Cell], tuple[Step, Step]]:
        """Return when a robot's next leg could load and unload, for pickups and targets tried."""
        return self._found.get((route.robot, route.free_at(self._now)), {})

    def add_to(self, costs: NDArray[np.float64], offers: list[Offer], routes: list[Route]) -> None:
        """Raise the costs, [offer, robot], of what has failed."""
        if self.failed:
            column = {route.robot: index for index, route in enumerate(routes)}
            for robot, cell, destination in self.failed:
                if robot in column:
                    rows = [(o.cell, o.destination) == (cell, destination) for o in offers]
                    costs[rows, column[robot]] = np.inf

    def _kind(self, leg: Leg) -> tuple[str, str, str | None]:
        """Return all about a leg that the manager's deadlock check depends on."""
        offer, target = leg
        goal = self._scenario.fleet_at(offer.destination)
        return offer.carrier or offer.station, f"{target.station}>{target.onward}", goal
