"""HARR, as published by Zang, Barz, Mannucci, Schillinger, Lier and Hönig.

Token Passing in each fleet. A robot whose path has ended asks for the token and tries candidate
legs in order. The first for which a path exists that avoids the token and meets the station rules
is committed. If there is none, the robot parks.

The comparators `mono-sbtp` and `start-res-buf` are this same policy under other station rules.
"""

from collections.abc import Iterator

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
        for route in planner.routes():
            if route.end > planner.now or route.operations:
                continue
            legs = self._candidates(route, offers)
            leg = next((leg for leg in legs if planner.try_leg(route, leg)), None)
            if leg:
                offers.remove(leg.offer)
            elif not planner.is_parked(route):
                planner.send(route, planner.parking)

    def _candidates(self, route: Route, offers: list[Offer]) -> Iterator[Leg]:
        _, robot = self._planner.origin(route)
        # Only a leg that was cut short leaves a robot idle with a payload.
        if carried := [offer for offer in offers if offer.carrier == route.robot]:
            yield from self._pushes(robot, carried)
        elif route.robot not in self._planner.view.closed_robots:
            offers = [offer for offer in offers if not offer.carrier]
            yield from self._pulls(robot, offers)
            yield from self._pushes(robot, [offer for offer in offers if not offer.station])

    def _pulls(self, robot: Cell, offers: list[Offer]) -> list[Leg]:
        """Return up to M_max buffered tasks, by d(robot, dock) + d(dock, destination)."""
        stations = self._planner.stations
        legs = [
            Leg(offer, target)
            for offer in offers
            if offer.station and offer.task in stations[offer.station].payloads
            for target in self._planner.targets(offer)
        ]
        return sorted(legs, key=lambda leg: self._length(robot, leg))[: self.max_offers]

    def _pushes(self, robot: Cell, offers: list[Offer]) -> list[Leg]:
        """Return the M_max oldest tasks, each with up to k_max docks, shortest in all first."""
        legs = [
            Leg(offer, target)
            for offer in offers[: self.max_offers]
            for target in self._docks(offer)
            if self._planner.has_room(target)
        ]
        return sorted(legs, key=lambda leg: (-leg.offer.priority, self._length(robot, leg)))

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
