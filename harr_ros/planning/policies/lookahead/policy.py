"""The default policy: Token Passing that books ahead of the payloads and of the robots.

Each step, all robots, busy or not, are matched with the offers, which include payloads that have
yet to reach their dock. A match is booked only when it can wait no longer. Idle robots meanwhile
drive to where they will be needed. What the policy remembers only steers these choices, and may
be lost without harm. docs/lookahead.md has the reasons.
"""

import math

from harr_ros.model.units import Cell
from harr_ros.planning.planner import Leg, Planner
from harr_ros.planning.policies.lookahead.backoff import Backoff
from harr_ros.planning.policies.lookahead.forecast import Forecast
from harr_ros.planning.policies.lookahead.lines import Lines, by_line, line_of
from harr_ros.planning.policies.lookahead.matching import Match, Matcher, have_deadlines
from harr_ros.planning.policies.lookahead.ration import Ration
from harr_ros.planning.policies.lookahead.staging import Staging
from harr_ros.planning.policies.lookahead.traffic import Outcome, Traffic
from harr_ros.planning.policies.policy import Policy
from harr_ros.planning.route import Path, Route
from harr_ros.stations.protocol import Offer

_LEAD, _SHORT_LEAD = 1.5, 0.5
"""How far ahead an unload is booked at a dock, in the width plus the height of the region."""
_NEAR = 4
"""Steps before its load at which any other leg from a source is booked."""
_ALERT = 10
"""Horizons after an urgent task, during which the lead is short so as to let the next one in."""
_SPAN_PER_ROUND = 40
"""Cells of the region's width plus height, for each step between two rounds of staging."""


class Lookahead(Policy):
    max_offers = 100
    books_ahead = True

    def __init__(self, planner: Planner) -> None:
        super().__init__(planner)
        self._lines, self._backoff = Lines(planner), Backoff(planner)
        self._forecast = Forecast(planner)
        self._matcher = Matcher(planner, self._lines, self._forecast)
        self._traffic, self._staging = Traffic(planner, self._lines), Staging(planner)
        self._span, self._near = planner.roadmap.span, _NEAR * planner.pace
        self._rations = {job: Ration(planner) for job in ("unload", "book", "send", "park")}
        self._alert_until = self._stage_at = 0
        self._lowest_priority = 0
        self._oldest_due = 0
        """When the oldest waiting task falls due."""
        self._approaches: dict[str, Cell] = {}
        """The pickup that each robot was last sent towards."""
        self._progress = 0
        """The last step at which the fleet was at work, or had nothing to do."""

    def plan(self) -> None:
        planner, now = self.planner, self.planner.now
        self._backoff.advance(now)
        self._lines.advance()
        self._forecast.advance()
        priorities = {offer.priority for offer in planner.view.offers}
        self._lowest_priority = min(priorities, default=0)
        waiting = ((o.ready, o.due) for o in planner.view.offers if not (o.station or o.carrier))
        self._oldest_due = min(waiting, default=(0, 0))[1]
        if len(priorities) > 1 or have_deadlines(planner.view.offers):
            self._alert_until = now + _ALERT * planner.scenario.planner.horizon

        movable = [route.robot for route in planner.routes()]
        carried = {offer.carrier: offer for offer in planner.view.offers if offer.carrier}
        for robot in self._rations["unload"].serve([r for r in movable if r in carried]):
            self._set_down(robot, carried[robot])
        unavailable = {*carried, *planner.view.closed_robots}
        goals = self._book_matches([robot for robot in movable if robot not in unavailable])

        idle = [route for robot in movable if _is_idle(route := planner.token.routes[robot])]
        if len(idle) < len(movable) or not (goals or self._backoff.failed):
            self._progress = now
        # With every idle robot parked, a valid site has a path for any leg.
        self._traffic.recalled = now > self._progress + self._span
        self._approaches = {r.robot: goals[r.robot] for r in idle if r.robot in goals}
        for robot, pickup in self._rations["send"].serve(list(self._approaches.items())):
            self._traffic.send_near(planner.token.routes[robot], pickup)
        if now >= self._stage_at:
            self._stage([route for route in idle if route.robot not in goals], unavailable)

    def _book_matches(self, robots: list[str]) -> dict[str, Cell]:
        """Book the matches that are due, and return the pickup of each robot that must wait."""
        routes = self.planner.token.routes
        offers = self._lines.offers()
        goals: dict[str, Cell] = {}
        emptied: dict[str, int] = {}
        again, self.is_behind, ration = True, False, self._rations["book"]
        ration.renew()
        soon = self.planner.now + self._span if self.planner.period > self._near else 0
        found: dict[tuple[str, Leg], tuple[Path, int]] = {}
        while again and offers and robots:
            again, goals, passed_over, count = False, {}, False, len(offers)
            filled: set[str] = set()
            matches = self._matcher.match([routes[r] for r in robots], offers, self._backoff)
            lines = by_line(offers)
            for match in sorted(matches, key=_turn):
                robot, leg, (offer, target) = match.robot, match.leg, match.leg
                line = lines[line_of(offer)]
                is_next = offer == line[0] and target.station not in filled
                if not (is_next and self._is_due(match, emptied)):
                    passed_over |= match.unload < soon and self._is_due(match, emptied)
                    goals[robot] = offer.cell
                    continue
                if ration.is_spent:
                    again, self.is_behind, goals[robot] = False, True, offer.cell
                    continue
                route = routes[robot]
                path, patience = found.get((robot, leg)) or self._find(route, match)
                if path and self._backoff.reconsider(route, leg, path, match.unload):
                    again, found[robot, leg] = True, (path, patience)
                    break
                found.clear()
                outcome = self._book(robot, leg, path, patience)
                if outcome == "booked":
                    offers.remove(offer)
                    del line[0]
                    self._staging.note(offer.cell)
                    filled |= {target.station} - {""}
                    # A load makes room in a buffer, which a leg the other way may be waiting for.
                    if offer.station and self._matcher.hands_over:
                        again, emptied[offer.station] = True, offer.due
                again |= outcome == "refused"
            # One leg for each dock or line is too few, if the next round is far off.
            again |= passed_over and len(offers) < count and not self.is_behind
        return goals

    def _find(self, route: Route, match: Match) -> tuple[Path | None, int]:
        """Return a path for a match, and the steps by which it may delay another delivery."""
        path = self._traffic.find(route, match.leg)
        if not path or (latest := path.starts[-1] - self._backoff.tolerated - 1) < match.unload:
            return path, 0
        # The routes do not say which deliveries are urgent.
        delay = self.planner.now >= self._alert_until
        return self._traffic.hasten(route, match.leg, path, latest, delay=delay)

    def _is_due(self, match: Match, emptied: dict[str, int]) -> bool:
        """`emptied` has the stations just booked for a load, each with that payload's due step."""
        scenario, now, duration = self.planner.scenario, self.planner.now, self.planner.duration
        offer, target = match.leg
        end = now + scenario.planner.horizon
        if target.station and match.unload + duration("unload", target.station) > end:
            return False
        if offer.station:
            return match.load + duration("load", offer.station) <= end
        if offer.priority > self._lowest_priority or self._traffic.recalled:
            return True
        # Otherwise tasks from nearer sources keep taking the slots that this one is waiting for.
        if offer.due < min(self._oldest_due, match.unload + target.remaining + 2 * self._span):
            return True
        if self.planner.batteries.is_tight(match.robot, offer.cell, target.cell):
            return True
        # Otherwise the other fleet takes the slot again, and one direction starves.
        if target.station in emptied and offer.due <= emptied[target.station]:
            return True
        lead = (_SHORT_LEAD if now < self._alert_until else _LEAD) * self._span
        # The rest of the horizon is for traffic, and for the load that must follow.
        lead = min(lead, 0.75 * scenario.planner.horizon)
        if target.station and match.unload <= now + lead:
            return True
        route = self.planner.token.routes[match.robot]
        # Without a dock's lead, a robot would stand at its pickup until the next round.
        near = self._near if target.station else max(self._near, self.planner.period)
        # The time that traffic adds would otherwise look like time to spare.
        if any(pickup == offer.cell for pickup, _ in self._backoff.found(route)):
            return route.free_at(now) <= now + near
        return match.leave <= now + near and (match.load <= now + near or self._is_held(match))

    def _is_held(self, match: Match) -> bool:
        """Say whether a robot is about as near to its pickup as it can get without a booking."""
        token, pickup = self.planner.token, match.leg.offer.cell
        route = token.routes[match.robot]
        if (
            self._approaches.get(match.robot) == pickup
            and route.arrivals[-1] <= token.now
            and not route.operations
        ):
            return True
        # Real robots wait on few cells, and the last of these may be far from the pickup.
        last_stretch = self._traffic.waiting_cells(route, pickup)[1] if token.ordered else 0
        return match.load - last_stretch <= token.now + self._near

    def _set_down(self, robot: str, offer: Offer) -> None:
        """Finish a leg that was cut short with the payload on the robot."""
        planner, route = self.planner, self.planner.token.routes[robot]
        _, cell = planner.origin(robot)
        for target in sorted(
            planner.targets(offer),
            key=lambda target: planner.distance(cell, target.cell) + target.remaining,
        ):
            leg = Leg(offer, target)
            path = None if self._backoff.was_refused(leg) else self._traffic.find(route, leg)
            if path and self._book(robot, leg, path) == "booked":
                return

    def _book(self, robot: str, leg: Leg, path: Path | None, patience: int = 0) -> Outcome:
        route = self.planner.token.routes[robot]
        outcome = self._traffic.book(route, leg, path, patience) if path else "no path"
        if outcome == "refused":
            self._backoff.refuse(leg)
        elif outcome == "no path":
            self._backoff.fail(robot, leg.offer)
        return outcome

    def _stage(self, idle: list[Route], unavailable: set[str]) -> None:
        """Send each robot that has no match to a staging cell, or to parking."""
        planner, traffic = self.planner, self._traffic
        spare = [route for route in idle if route.robot not in unavailable]
        staged = {} if traffic.recalled else self._staging.assign(spare)
        for route in self._rations["park"].serve([r for r in idle if r.robot not in staged]):
            planner.park(route.robot)
        # This can wait, the longer the ways the more, so it gets a few searches every few steps.
        period = max(1, self._span // _SPAN_PER_ROUND)
        searches = math.ceil(period * max(1.6, len(planner.fleet.robots) / 160))
        self._stage_at = planner.now + period
        for robot, cell in staged.items():
            searches -= traffic.send_near(planner.token.routes[robot], cell)
            if not searches:
                break


def _is_idle(route: Route) -> bool:
    return not (route.operations and route.operations[-1].pending)


def _turn(match: Match) -> tuple[int, int]:
    """Order matches by their time at the dock: a full buffer lets nothing in ahead of them."""
    offer = match.leg.offer
    return -offer.priority, match.load if offer.station else match.unload
