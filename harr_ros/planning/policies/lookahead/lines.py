"""Keeps payloads in order that have one pickup and one destination, and so form a *line*.

To a robot they are all alike. The matching therefore only says who serves a line, and its payloads
are handed out here. Only the first of a line is booked, for a load after those booked ahead of it.
Late robots keep the order in which they were to reach a cell, so the loads keep theirs too.
"""

from collections.abc import Iterable

from harr_ros.model.units import Cell, Step
from harr_ros.planning.planner import Planner
from harr_ros.stations.protocol import Offer, Operation

Line = tuple[Cell, Cell]


def line_of(offer: Offer) -> Line:
    return offer.cell, offer.destination


def by_line(offers: Iterable[Offer]) -> dict[Line, list[Offer]]:
    lines: dict[Line, list[Offer]] = {}
    for offer in offers:
        lines.setdefault(line_of(offer), []).append(offer)
    return lines


class Lines:
    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._loads: dict[Cell, list[Operation]] = {}
        """The loads that are booked at each pickup."""
        self._booked: dict[str, Offer] = {}
        """Their offers. One that a restart has lost counts as ahead of all at its pickup."""

    def advance(self) -> None:
        """Take the times of the booked loads from the routes, which may be late or cut short."""
        known, self._booked, self._loads = self._booked, {}, {}
        for route in self._planner.token.routes.values():
            for operation in route.operations:
                if operation.kind == "load" and operation.pending:
                    self._loads.setdefault(operation.cell, []).append(operation)
                    if operation.task in known:
                        self._booked[operation.task] = known[operation.task]

    def note(self, offer: Offer, load: Operation) -> None:
        self._booked[offer.task] = offer
        self._loads.setdefault(offer.cell, []).append(load)

    def offers(self) -> list[Offer]:
        """Return the offers that wait for a robot, each line in its order."""
        planner = self._planner

        def place(offer: Offer) -> tuple[int, ...]:
            # A payload in a buffer waits for none that has yet to come: it may be in its way.
            is_there = offer.task in planner.stations[offer.station].payloads
            return 0 if is_there else offer.ready, *_rank(offer), offer.ready

        offers = [offer for offer in planner.view.offers if not offer.carrier]
        at_docks = sorted((offer for offer in offers if offer.station), key=place)
        return at_docks + [offer for offer in offers if not offer.station]

    def earliest(self, offer: Offer) -> Step:
        """Return the first step at which a payload may be loaded."""
        step = 0
        for load in self._loads.get(offer.cell, ()):
            other = self._booked.get(load.task, offer)
            if other.destination == offer.destination and _rank(other) <= _rank(offer):
                step = max(step, load.end + 1)
        return step


def _rank(offer: Offer) -> tuple[int, int]:
    return -offer.priority, offer.due
