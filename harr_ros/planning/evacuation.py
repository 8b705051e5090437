"""Frees a buffer that is full of payloads whose destination is blocked.

A robot loads one and parks with it until the way is open. That costs a robot instead of a station,
so at least half of the working robots are kept free for other work.
"""

from harr_ros.planning.planner import Planner
from harr_ros.stations.protocol import Offer

_ROBOTS_TRIED = 3


def evacuate(planner: Planner) -> bool:
    """Book one such load if any is called for, and say whether it was booked."""
    offers = _clogging(planner) if planner.blocked else []
    if not offers:
        return False
    working = [r.robot for r in planner.routes() if r.robot not in planner.view.closed_robots]
    carriers = {offer.carrier for offer in planner.view.offers}
    robots = [robot for robot in working if robot not in carriers]
    if 2 * (len(robots) - 1) < len(working):
        return False
    for offer in offers:
        origins = zip(robots, map(planner.origin, robots), strict=True)
        arrivals = {r: time + planner.distance(cell, offer.cell) for r, (time, cell) in origins}
        robots.sort(key=arrivals.__getitem__)
        if any(planner.try_leg(robot, offer, None) for robot in robots[:_ROBOTS_TRIED]):
            return True
    return False


def _clogging(planner: Planner) -> list[Offer]:
    """Return a payload from each buffer that holds nothing but stranded ones, and is full."""
    roadmap = planner.token.roadmap
    reached = roadmap.reachable(planner.parking, planner.drivable)
    stranded = {
        offer.task: offer
        for offer in planner.view.offers
        if offer.station
        and offer.destination in planner.roadmap
        and roadmap.vertex(offer.destination) not in reached
    }
    return [
        stranded[station.payloads[0]]
        for station in planner.stations.values()
        if sum(task in stranded for task in station.payloads) == station.capacity
    ]
