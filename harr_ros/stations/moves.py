"""Who must next move each payload, and whether a leg is such a move and leaves a way for all."""

from collections.abc import Collection
from dataclasses import replace

from harr_ros.model.routing import Routing
from harr_ros.model.scenario import Scenario
from harr_ros.stations.bookings import Bookings
from harr_ros.stations.deadlock import DeadlockGuard, Payload
from harr_ros.stations.ledger import Ledger, TaskState
from harr_ros.stations.outages import Reach
from harr_ros.stations.protocol import Offer, Operation


class NextMoves:
    def __init__(
        self, scenario: Scenario, ledger: Ledger, bookings: Bookings, reach: Reach
    ) -> None:
        self._scenario, self._ledger, self._bookings = scenario, ledger, bookings
        self._moves: dict[str, tuple[str, Offer]] = {}
        """For each payload under way that lacks a further booking, who must make it."""
        self.reroute(reach)

    def reroute(self, reach: Reach, removed: Collection[str] = ()) -> None:
        """Go by what can now be reached, and by the robots that are on the floor."""
        self._reach, self._routing = reach, Routing(self._scenario, reach.dead_ends)
        self._guard = DeadlockGuard(self._scenario, self._routing, removed)

    def follow(self, task: str) -> None:
        """Note who must next move a payload, after its state or its bookings have changed."""
        record = self._ledger.moving.get(task)
        if move := record and self._next_move(record):
            self._moves[task] = move
        else:
            self._moves.pop(task, None)

    def offers(self, fleet: str, count: int) -> list[Offer]:
        """Return every payload under way that waits for this fleet, and the next tasks."""
        under_way = [offer for mover, offer in self._moves.values() if mover == fleet]
        under_way.sort(key=lambda offer: (offer.due, offer.task))
        return under_way + self._ledger.offers(fleet, count)

    def _next_move(self, record: TaskState) -> tuple[str, Offer] | None:
        """Return which fleet must move a payload once its bookings are done, and from where."""
        last = self._bookings.last_of(record.id)
        if record.reason or (last and last.kind == "unload" and not last.station):
            return None
        offer = self._ledger.offer(record)
        if last and last.kind == "unload":
            moved = replace(offer, cell=last.cell, station=last.station, ready=last.end)
            return last.onward, moved
        if not last and record.state == "buffered":
            dock = self._scenario.stations[record.station].dock
            return record.fleet, replace(offer, cell=dock, station=record.station)
        carrier = last.robot if last else record.robot
        if not carrier:
            return record.fleet, offer
        fleet = self._scenario.fleets[self._bookings.fleet_of[carrier]]
        # Only its fleet knows where a carrier is, but the cell must lie in that fleet's region.
        cell = offer.cell if offer.cell in fleet.roadmap else fleet.parking[0]
        return fleet.name, replace(offer, cell=cell, carrier=carrier)

    def can_drain(self, unload: Operation | None = None) -> bool:
        """Say whether all can be delivered after the booked legs, and one more ending so."""
        payloads = {
            task: Payload(offer.station, mover, self._goal(offer))
            for task, (mover, offer) in self._moves.items()
        }
        if unload and (record := self._ledger.get(unload.task)):
            payloads[unload.task] = Payload(unload.station, unload.onward, self._goal(record))
        return self._guard.can_drain(payloads.values())

    def out_of_turn(self, operations: list[Operation], unavailable: Collection[str]) -> str:
        """Say why a leg is not the next that its task and its robot can take, if so."""
        first, last = operations[0], operations[-1]
        fleet = self._bookings.fleet_of.get(first.robot)
        record = self._ledger.moving.get(first.task) or self._ledger.waiting.get(first.task)
        end = record and self._next_move(record)
        if not (record and end and fleet) or end[0] != fleet:
            return f"task {first.task!r} does not wait for a leg by robot {first.robot!r}"
        offer = end[1]
        if first.kind == "unload":
            if offer.carrier != first.robot:
                return f"{first.robot} does not carry {first.task}"
        elif offer.carrier or first.cell != offer.cell:
            return f"{first.task} cannot be loaded at {list(first.cell)}"
        elif any(other.carrier == first.robot for _, other in self._moves.values()):
            return f"{first.robot} must first set down the payload it carries"
        elif first.robot in unavailable:
            return f"{first.robot} is out of service"
        goal = self._goal(record)
        ways = self._routing.handovers(fleet, goal)
        if last.kind == "load":
            if not last.station or fleet != goal or self._reach.reaches(goal, record.destination):
                return "a load alone only clears a buffer of a payload whose destination is blocked"
        elif last.station:
            if (last.station, last.onward) not in ((way.name, onward) for way, onward in ways):
                return f"{last.station} to fleet {last.onward!r} is not on the way of {last.task}"
        elif last.cell != record.destination or fleet != goal:
            return f"{first.robot} cannot deliver {last.task} at {list(last.cell)}"
        return ""

    def _goal(self, payload: TaskState | Offer) -> str:
        return self._scenario.fleet_at(payload.destination) or ""
