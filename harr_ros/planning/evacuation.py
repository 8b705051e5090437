"""Frees a buffer that is full of payloads whose destination is blocked.

A robot loads one and parks with it until the way is open. That costs a robot instead of a station,
so at least half of the working robots are kept free for other work.
"""

from harr_ros.planning.planner import Planner, extended
from harr_ros.planning.search import Stop
from harr_ros.planning.token import Route
from harr_ros.stations.protocol import Offer, Stations

_ROBOTS_TRIED = 3


def evacuate(planner: Planner, manager: Stations) -> bool:
    """Book one such load if any is called for, and say whether it was booked."""
    offers = _clogging(planner) if planner.blocked else []
    if not offers:
        return False
    working = [route for route in planner.routes() if route.robot not in planner.view.closed_robots]
    carriers = {offer.carrier for offer in planner.view.offers}
    routes = [route for route in working if route.robot not in carriers]
    if 2 * (len(routes) - 1) < len(working):
        return False
    for offer in offers:
        arrivals = {}
        for route in routes:
            step, cell = planner.origin(route)
            arrivals[route.robot] = step + planner.region.distance(cell, offer.cell)
        routes.sort(key=lambda route: arrivals[route.robot])
        if any(_fetch(planner, manager, route, offer) for route in routes[:_ROBOTS_TRIED]):
            return True
    return False


def _clogging(planner: Planner) -> list[Offer]:
    """Return a payload from each buffer that holds nothing but stranded ones, and is full."""
    lattice = planner.token.lattice
    reached = lattice.flood(planner.parking, planner.floor)
    stranded = {
        offer.task: offer
        for offer in planner.view.offers
        if offer.station
        and offer.destination in planner.region
        and not reached >> lattice.index(offer.destination) & 1
    }
    return [
        stranded[station.payloads[0]]
        for station in planner.stations.values()
        if sum(task in stranded for task in station.payloads) == station.capacity
    ]


def _fetch(planner: Planner, manager: Stations, route: Route, offer: Offer) -> bool:
    token, duration = planner.token, planner.scenario.load_time
    windows = planner.windows(offer.station, "load", offer.task)
    if not windows:
        return False
    step, stop = (
        route.free_at(planner.now),
        Stop(token.lattice.index(offer.cell), duration, windows),
    )
    token.lift(route, step)
    try:
        if path := planner.search(route, step, [stop], planner.parking):
            load = planner.operation(route, offer, path.starts[0])
            if manager.reserve([load]).accepted:
                route = extended(route, step, path.cells, [load])
                return True
    finally:
        token.lay(route, step)
    return False
