"""One robot's loads and unloads: by a HandlePayload service, or else a timed wait."""

from typing import Any

from harr_ros import msg, srv
from harr_ros.nodes.common.convert import to_message
from harr_ros.nodes.robots.parameters import RobotParameters
from harr_ros.nodes.robots.polled_call import PolledCall
from harr_ros.stations.protocol import Operation


class Handling:
    def __init__(self, parameters: RobotParameters) -> None:
        self._node = node = parameters.node
        own = parameters.ros_name(
            "handling_service", "", "A HandlePayload service, such as /{robot}/handle_payload"
        )
        about = "The one to call at docks instead, such as /{station}/handle_payload"
        services = {"": own} | {
            name: parameters.ros_name("station_service", "", about, name) or own
            for name, station in node.scenario.stations.items()
            if node.spec.fleet in station.fleets
        }
        self._calls = {at: PolledCall(self._client(name)) for at, name in services.items() if name}
        """By station, and under "" for sources and destinations."""
        self._timeout = parameters.positive(
            "handling_timeout", 60.0, "Seconds after which an unanswered request is sent again"
        )
        self._operation = ""
        self._began: float | None = None

    def advance(self, operation: Operation) -> bool:
        """Begin or go on with an operation, and return whether it is done."""
        now = self._node.seconds()
        if operation.id != self._operation:
            self._operation = operation.id
            self._start_over()
        if call := self._calls.get(operation.station):
            return self._ask(call, operation, now)
        self._began = now if self._began is None else min(self._began, now)
        if done := now - self._began >= self._planned(operation):
            self._began = None
        return done

    def patience(self, operation: Operation) -> float:
        """Return the seconds after which an operation that has not ended is in doubt."""
        return self._planned(operation) + self._timeout

    def _planned(self, operation: Operation) -> float:
        node = self._node
        steps = node.scenario.handling_time(operation.kind, node.spec.fleet, operation.station)
        return steps * node.settings.seconds_a_step

    def _start_over(self) -> None:
        for call in self._calls.values():
            call.forget()
        self._began = None

    def _client(self, service: str) -> Any:
        """Robots share the client of a station."""
        known = next((c for c in self._node.clients if c.srv_name == service), None)
        return known or self._node.create_client(srv.HandlePayload, service)

    def _ask(self, call: PolledCall, operation: Operation, now: float) -> bool:
        request = srv.HandlePayload.Request(operation=to_message(msg.Operation, operation))
        if call.poll(request, f"{operation.kind} {operation.task}", now):
            return True
        if call.waited(now) > self._timeout:
            # The request or its answer may be lost, or the work may still be going on.
            call.forget()
        return False
