"""HARR, as published by Zang, Barz, Mannucci, Schillinger, Lier and Hönig.

Each fleet runs Token Passing. A robot whose path has ended takes the token, and tries candidate
legs in order. It commits the first that has a path which avoids the token and meets the station
rules. If there is none, it parks. A pull takes a payload out of a station; a push brings one in.

The comparators `mono-sbtp` and `start-res-buf` are this same policy under other station rules.
"""

from harr_ros.planning.planner import Leg, Planner, Target
from harr_ros.planning.policies.policy import Policy
from harr_ros.stations.protocol import Offer


class Harr(Policy):
    def __init__(self, planner: Planner) -> None:
        super().__init__(planner)
        settings = planner.scenario.planner
        self.max_offers = self.m_max = settings.max_tasks
        self.k_max = settings.max_docks

    def plan(self) -> None:
        planner = self.planner
        offers: list[Offer] = []
        pulls: list[Leg] = []
        pushes: list[Leg] = []
        for robot in planner.idle_robots():
            if offers != (offers := planner.offers(robot)):
                pulls, pushes = self.pulls(offers), self.pushes(offers)
            candidates = self.by_length(robot, pulls)[: self.m_max]
            candidates += sorted(self.by_length(robot, pushes), key=lambda c: -c.offer.priority)
            if not any(planner.try_leg(robot, offer, target) for offer, target in candidates):
                planner.park(robot)

    def pulls(self, offers: list[Offer]) -> list[Leg]:
        """Return the legs of the payloads that lie in a buffer."""
        stations = self.planner.stations
        return [
            Leg(offer, target)
            for offer in offers
            if offer.station and offer.task in stations[offer.station].payloads
            for target in self.planner.targets(offer)
        ]

    def pushes(self, offers: list[Offer]) -> list[Leg]:
        """Return the legs of the M_max oldest tasks, each to those of its docks that have room."""
        has_room = self.planner.has_room
        return [
            Leg(offer, dock)
            for offer in [offer for offer in offers if not offer.station][: self.m_max]
            if any(map(has_room, self.planner.targets(offer)))
            for dock in filter(has_room, self.docks(offer))
        ]

    def docks(self, offer: Offer) -> list[Target]:
        """Return the k_max docks with the least d(source, dock) + d(dock, destination)."""
        d, docks = self.planner.distance, self.planner.targets(offer)
        return sorted(docks, key=lambda k: d(offer.cell, k.cell) + k.remaining)[: self.k_max]

    def by_length(self, robot: str, legs: list[Leg]) -> list[Leg]:
        """Sort legs by d(robot, pickup) + d(pickup, target) + d(target, destination)."""
        if not legs:
            return []
        d, (_, here) = self.planner.distance, self.planner.origin(robot)

        def length(leg: Leg) -> int:
            pickup = here if leg.offer.carrier else leg.offer.cell
            return d(here, pickup) + d(pickup, leg.target.cell) + leg.target.remaining

        return sorted(legs, key=length)


class FixedDock(Harr):
    """Ties each task to the one dock with the least d(source, dock) + d(dock, destination)."""

    def __init__(self, planner: Planner) -> None:
        super().__init__(planner)
        self.k_max = 1
