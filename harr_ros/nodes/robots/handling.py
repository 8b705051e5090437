"""One robot's loads and unloads: by a HandlePayload service, or else a timed wait."""

from typing import Any, NoReturn

from harr_ros import msg, srv
from harr_ros.execution.driving.robot_executor import RobotError
from harr_ros.nodes.common.convert import to_message
from harr_ros.nodes.robots.parameters import RobotParameters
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
        self._clients = {place: self._client(name) for place, name in services.items() if name}
        self._timeout = parameters.positive(
            "handling_timeout", 60.0, "Seconds after which an unanswered request is sent again"
        )
        self._operation = ""
        self._began: float | None = None
        self._answer: Any = None

    def advance(self, operation: Operation) -> bool:
        """Begin or go on with an operation, and return whether it is done."""
        now = self._node.seconds()
        if operation.id != self._operation:
            self._operation = operation.id
            self._start_over()
        self._began = now if self._began is None else min(self._began, now)
        if client := self._clients.get(operation.station):
            done = self._ask(client, operation, now - self._began)
        else:
            done = now - self._began >= self._planned(operation)
        if done:
            self._start_over()
        return done

    def patience(self, operation: Operation) -> float:
        """Return the seconds after which an operation that has not ended is in doubt."""
        return self._planned(operation) + self._timeout

    def _planned(self, operation: Operation) -> float:
        node = self._node
        steps = node.scenario.handling_time(operation.kind, node.spec.fleet, operation.station)
        return steps * node.settings.seconds_a_step

    def _start_over(self) -> None:
        for client in self._clients.values() if self._answer is not None else ():
            client.remove_pending_request(self._answer)
        self._began = self._answer = None

    def _client(self, service: str) -> Any:
        """Robots share the client of a station."""
        known = next((c for c in self._node.clients if c.srv_name == service), None)
        return known or self._node.create_client(srv.HandlePayload, service)

    def _ask(self, client: Any, operation: Operation, waited: float) -> bool:
        if self._answer is not None and self._answer.done():
            answer = self._answer.result()
            if not answer.success:
                self._fail(client, operation, f"failed: {answer.message or 'no reason given'}")
            return True
        if not client.service_is_ready():
            self._fail(client, operation, "is not there; start it")
        if waited > self._timeout:
            # The request or its answer may be lost, or the work may still be going on.
            self._start_over()
        elif self._answer is None:
            request = srv.HandlePayload.Request(operation=to_message(msg.Operation, operation))
            self._answer = client.call_async(request)
        return False

    def _fail(self, client: Any, operation: Operation, what: str) -> NoReturn:
        self._start_over()
        raise RobotError(f"cannot {operation.kind} {operation.task}: {client.srv_name} {what}")
