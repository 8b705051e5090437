"""HARR, as published by Zang, Barz, Mannucci, Schillinger, Lier and Hönig.

Token Passing in each fleet. A robot whose path has ended asks for the token and tries candidate
legs in order. The first for which a path exists that avoids the token and meets the station rules
is committed. If there is none, the robot parks.

The comparators `mono-sbtp` and `start-res-buf` are this same policy under other station rules.
"""

from harr_ros.planning.planner import Leg, Planner, Target
from harr_ros.planning.token import Route
from harr_ros.site.grid import Cell
from harr_ros.stations.protocol import Offer


class Harr:
    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._distance = planner.region.distance
        self.max_offers = planner.scenario.planner.max_tasks
        """M_max"""
        self._max_docks = planner.scenario.planner.max_docks
        """k_max"""

    def plan(self) -> None:
        planner = self._planner
        offers = list(planner.view.offers)
        pulls, pushes = self._pulls(offers), self._pushes(offers)
        for route in planner.routes():
            if route.end > planner.now or route.operations:
                continue
            legs = self._candidates(route, pulls, pushes)
            leg = next((leg for leg in legs if planner.try_leg(route, leg)), None)
            if leg:
                offers.remove(leg.offer)
                pulls, pushes = self._pulls(offers), self._pushes(offers)
            elif not planner.is_parked(route):
                planner.send(route, planner.parking)

    def _candidates(self, route: Route, pulls: list[Leg], pushes: list[Leg]) -> list[Leg]:
        """Return up to M_max pulls and then the pushes, each kind by its whole length."""
        view = self._planner.view
        # Only a leg that was cut short leaves a robot idle with a payload.
        if carried := [offer for offer in view.offers if offer.carrier == route.robot]:
            pulls, pushes = [], self._to_docks(carried)
        elif route.robot in view.closed_robots or not (pulls or pushes):
            return []
        _, robot = self._planner.origin(route)
        pulls = sorted(pulls, key=lambda leg: self._length(robot, leg))[: self.max_offers]
        return pulls + sorted(
            pushes, key=lambda leg: (-leg.offer.priority, self._length(robot, leg))
        )

    def _pulls(self, offers: list[Offer]) -> list[Leg]:
        """Return the legs of the payloads that lie in a buffer."""
        stations = self._planner.stations
        return [
            Leg(offer, target)
            for offer in offers
            if offer.station and offer.task in stations[offer.station].payloads
            for target in self._planner.targets(offer)
        ]

    def _pushes(self, offers: list[Offer]) -> list[Leg]:
        """Return the legs of the M_max oldest tasks."""
        waiting = [offer for offer in offers if not (offer.station or offer.carrier)]
        return self._to_docks(waiting[: self.max_offers])

    def _to_docks(self, offers: list[Offer]) -> list[Leg]:
        has_room = self._planner.has_room
        return [
            Leg(offer, target)
            for offer in offers
            if any(map(has_room, self._planner.targets(offer)))
            for target in filter(has_room, self._docks(offer))
        ]

    def _docks(self, offer: Offer) -> list[Target]:
        """Return the k_max docks with the least d(source, dock) + d(dock, destination)."""
        return sorted(
            self._planner.targets(offer),
            key=lambda target: self._distance(offer.cell, target.cell) + target.remaining,
        )[: self._max_docks]

    def _length(self, robot: Cell, leg: Leg) -> int:
        offer, target = leg
        pickup = robot if offer.carrier else offer.cell
        return (
            self._distance(robot, pickup) + self._distance(pickup, target.cell) + target.remaining
        )


class FixedDock(Harr):
    """Ties each task to the dock with the least d(source, dock) + d(dock, destination)."""

    def __init__(self, planner: Planner) -> None:
        super().__init__(planner)
        self._max_docks = 1
