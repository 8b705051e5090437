"""The services that planners and the simulator call. Each request is checked at the door."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from harr_ros import msg, srv
from harr_ros.errors import InputError
from harr_ros.model.names import quote
from harr_ros.model.problems import Problems
from harr_ros.model.scenario import Task
from harr_ros.nodes.common.convert import from_message, to_message
from harr_ros.nodes.operator import Handler
from harr_ros.stations.control import check_order
from harr_ros.stations.manager import StationManager
from harr_ros.stations.protocol import FleetReport, Operation, Verdict, refusal
from harr_ros.stations.reports import vetted
from harr_ros.stations.rules import projection

_BLAMED_FOR = 60.0  # Seconds


class FleetServices:
    def __init__(
        self, manager: StationManager, origin: msg.Origin, hear: Callable[[str, int], None]
    ) -> None:
        """`hear` is told each fleet that reports, and the step that it gives."""
        self.manager, self.scenario = manager, manager.scenario
        self._origin, self._hear = origin, hear
        self._mistakes: dict[str, tuple[float, str]] = {}
        """When each sender last sent something wrong, and what."""

    def offer(self, serve: Callable[[Any, str, Handler], None], simulated: bool) -> None:
        serve(srv.SyncFleet, "sync_fleet", self._guarded(self._sync))
        serve(srv.ReserveDock, "reserve_dock", self._guarded(self._reserve, by_hand=True))
        serve(srv.CheckBuffer, "check_buffer", self._guarded(self._check, by_hand=True))
        serve(srv.ReleaseDock, "release_dock", self._guarded(self._release, by_hand=True))
        if simulated:
            serve(srv.OpenStep, "open_step", self._guarded(self._open_step))

    def problems(self) -> Problems:
        return {
            f"requests of {sender}": f"ignored in part, as it sent {what}; check its software"
            for sender, (when, what) in self._mistakes.items()
            if time.monotonic() - when < _BLAMED_FOR
        }

    def _guarded(self, answer: Handler, by_hand: bool = False) -> Handler:
        """Serve only this site and run. A request that is made `by_hand` need not name them."""

        def guarded(request: Any, response: Any) -> None:
            response.origin = own = self._origin
            site, run = request.origin.site, request.origin.run
            if (site == own.site or (by_hand and not site)) and run in ("", own.run):
                answer(request, response)
            elif hasattr(response, "rule"):
                _tell(response, refusal("invalid", "this is meant for another site or run"))

        return guarded

    def _sync(self, request: Any, response: Any) -> None:
        manager, fleet = self.manager, request.report.fleet
        if fleet not in self.scenario.fleets or request.origin.fleet not in ("", fleet):
            self._blame(request.origin.fleet or fleet, f"a report for the fleet {quote(fleet)}")
            return
        self._hear(fleet, request.report.step)
        report, mistakes = vetted(manager, from_message(FleetReport, request.report))
        if mistakes:
            self._blame(fleet, mistakes)
        response.view = to_message(msg.FleetView, manager.sync(report))

    def _blame(self, sender: str, mistake: str) -> None:
        known = sender in self.scenario.fleets or sender == "simulator"
        self._mistakes[sender if known else "an unknown fleet"] = time.monotonic(), mistake

    def _foreign(self, request: Any, robots: Iterable[str]) -> Verdict | None:
        """Refuse a planner's request for other fleets' robots. One by hand names no fleet."""
        fleet = request.origin.fleet
        for robot in robots if fleet else ():
            if self.scenario.fleet_of.get(robot) != fleet:
                reason = f"a request for {quote(robot)}, which is not its robot"
                self._blame(fleet, reason)
                return refusal("invalid", f"{quote(fleet)} has sent {reason}")
        return None

    def _reserve(self, request: Any, response: Any) -> None:
        foreign = self._foreign(request, (operation.robot for operation in request.operations))
        _tell(response, foreign or self.manager.reserve(_operations(request)))

    def _check(self, request: Any, response: Any) -> None:
        manager, stations = self.manager, self.manager.bookings.stations
        _tell(response, manager.check(_operations(request)))
        response.step = manager.now
        if named := [stations[o.station] for o in request.operations if o.station in stations]:
            response.projection = projection(named[0], manager.now, manager.rules.horizon)

    def _release(self, request: Any, response: Any) -> None:
        known = self.manager.bookings.operations
        if not self._foreign(request, (known[key].robot for key in request.ids if key in known)):
            self.manager.release(list(request.ids))

    def _open_step(self, request: Any, response: Any) -> None:
        manager = self.manager
        if request.step in (manager.opened, manager.opened + 1):
            arrivals = {task.id: from_message(Task, task) for task in request.arrivals}
            orders = list(filter(self._is_order, arrivals.values()))
            news = manager.open_step(request.step, orders, list(request.done))
            response.news = to_message(msg.StepNews, news)
        response.step = manager.opened

    def _is_order(self, task: Task) -> bool:
        try:
            check_order(self.scenario, task)
        except InputError as error:
            self._blame("simulator", f"the task {quote(task.id)}: {error}")
            return False
        return True


def _operations(request: Any) -> list[Operation]:
    return [from_message(Operation, operation) for operation in request.operations]


def _tell(response: Any, verdict: Verdict) -> None:
    response.accepted, response.rule = verdict.accepted, verdict.rule
    response.reason = verdict.reason
