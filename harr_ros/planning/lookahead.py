"""The default policy: Token Passing that books ahead of the payloads and of the robots.

Each step, all robots, busy or not, are matched with the offers, which include payloads that have
yet to reach their dock. A match is booked only when it can wait no longer. Idle robots meanwhile
drive to where they will be needed. What the policy remembers only steers these choices, and may
be lost without harm. docs/lookahead.md has the reasons.
"""

from harr_ros.planning.matching import Match, Matcher, Trip
from harr_ros.planning.planner import Leg, Planner
from harr_ros.planning.staging import Staging
from harr_ros.planning.token import Route
from harr_ros.planning.traffic import Outcome, Traffic
from harr_ros.site.grid import Cell
from harr_ros.stations.protocol import Offer

_LEAD = 1.0
"""How far ahead a dock is booked for an unload, in the width plus the height of the region."""
_NEAR = 3
"""Steps before its load at which a leg that needs no dock is booked."""
_RETRY = 5
"""Steps before a leg that failed or was refused is tried again."""


class Lookahead:
    max_offers = 100

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._matcher, self._traffic = Matcher(planner), Traffic(planner)
        self._staging = Staging(planner)
        lattice = planner.region.lattice
        self._lead = int(_LEAD * (lattice.width + lattice.height))
        self._failed: dict[Trip, int] = {}
        self._refused: dict[tuple[str, str, str | None], int] = {}
        self._progress = 0
        """The last step at which the fleet was at work, or had nothing to do."""

    def plan(self) -> None:
        planner, now = self._planner, self._planner.now
        self._failed = {trip: until for trip, until in self._failed.items() if until > now}
        self._refused = {kind: until for kind, until in self._refused.items() if until > now}
        carried = {offer.carrier: offer for offer in planner.view.offers if offer.carrier}
        for route in planner.routes():
            if route.robot in carried:
                self._set_down(route, carried[route.robot])
        unavailable = {*carried, *planner.view.closed_robots}
        goals = self._book_matches(unavailable)
        if not (goals or self._failed) or any(map(_is_at_work, planner.routes())):
            self._progress = now
        # With every idle robot parked, a valid site has a path for any leg.
        self._traffic.recalled = now > self._progress + self._lead
        self._place_idle(goals, unavailable)

    def _book_matches(self, unavailable: set[str]) -> dict[str, Cell]:
        """Book the matches that are due, and return the pickup of each robot that must wait."""
        planner = self._planner
        offers = [offer for offer in planner.view.offers if not offer.carrier]
        goals: dict[str, Cell] = {}
        changed = True
        while changed:
            changed, goals, filled = False, {}, set()
            routes = [route for route in planner.routes() if route.robot not in unavailable]
            is_barred = self._was_refused if self._refused else None
            matches = self._matcher.match(routes, offers, self._failed, is_barred) if offers else []
            for match in sorted(matches, key=_turn):
                robot, (offer, target) = match.route.robot, match.leg
                if target.station in filled or not self._is_due(match):
                    goals[robot] = offer.cell
                elif (outcome := self._try(robot, match.leg)) == "booked":
                    offers.remove(offer)
                    self._staging.note(offer.cell)
                    filled |= {target.station} - {""}
                    # A load makes room in a buffer, which a leg the other way may be waiting for.
                    changed |= bool(offer.station)
                else:
                    changed |= outcome == "refused"
        return goals

    def _is_due(self, match: Match) -> bool:
        scenario, now = self._planner.scenario, self._planner.now
        offer, target = match.leg
        end = now + scenario.planner.horizon
        if target.station and match.unload + scenario.unload_time > end:
            return False
        if offer.station:
            return match.load + scenario.load_time <= end
        if target.station:
            return match.leave <= now or match.unload <= now + self._lead
        return match.load <= now + _NEAR or self._traffic.recalled

    def _set_down(self, route: Route, offer: Offer) -> None:
        """Finish a leg that was cut short with the payload on the robot."""
        planner = self._planner
        _, cell = planner.origin(route)
        for target in sorted(
            planner.targets(offer),
            key=lambda target: planner.region.distance(cell, target.cell) + target.remaining,
        ):
            leg = Leg(offer, target)
            if not self._was_refused(leg) and self._try(route.robot, leg) == "booked":
                return

    def _try(self, robot: str, leg: Leg) -> Outcome:
        now = self._planner.now
        outcome = self._traffic.try_leg(self._planner.token.routes[robot], leg)
        if outcome == "refused":
            self._refused[self._kind(leg)] = now + _RETRY
        elif outcome == "no path":
            # The wait grows with the failures, so that every other pairing gets its turn.
            wait = _RETRY + 2 * len(self._failed)
            self._failed[robot, leg.offer.cell, leg.offer.destination] = now + wait
        return outcome

    def _kind(self, leg: Leg) -> tuple[str, str, str | None]:
        """Return all about a leg that the manager's deadlock check depends on."""
        goal = self._planner.scenario.fleet_at(leg.offer.destination)
        return leg.offer.carrier or leg.offer.station, leg.target.station, goal

    def _was_refused(self, leg: Leg) -> bool:
        return self._kind(leg) in self._refused

    def _place_idle(self, goals: dict[str, Cell], unavailable: set[str]) -> None:
        planner = self._planner
        idle = [route for route in planner.routes() if not _is_at_work(route)]
        if not self._traffic.recalled:
            spare = [r for r in idle if r.robot not in goals and r.robot not in unavailable]
            goals = goals | self._staging.posts(spare)
        for route in idle:
            if route.robot in goals:
                self._traffic.send_near(route, goals[route.robot])
            elif not planner.is_parked(route):
                planner.send(route, planner.parking)


def _is_at_work(route: Route) -> bool:
    return bool(route.operations) and route.operations[-1].pending


def _turn(match: Match) -> tuple[int, int]:
    """Order matches by their time at the dock: a full buffer lets nothing in ahead of them."""
    offer = match.leg.offer
    return -offer.priority, match.load if offer.station else match.unload
