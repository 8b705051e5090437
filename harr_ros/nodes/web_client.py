"""Calls the site's services for the web server, which has a thread of its own."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from std_srvs.srv import SetBool

from harr_ros import msg, srv
from harr_ros.nodes.answers import is_unstored, moment_json, status_json, task_json, tasks_json
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.common.site_nodes import MANAGER
from harr_ros.web.refusal import Refusal
from harr_ros.web.site import Answer, Away, Json

_PATIENCE, _ASK_AGAIN, _LOOK_AGAIN = 4.0, 2.0, 0.02  # Seconds
_AT_ONCE = 4
"""A service keeps ten requests and drops any more, and has other clients too."""


def _list(answer: Any) -> Json:
    return moment_json(answer) | {"total": answer.total, "tasks": tasks_json(answer)}


def _events(answer: Any) -> Json:
    page = {"run": answer.run, "oldest": answer.oldest, "latest": answer.latest}
    return page | {"tasks": tasks_json(answer)}


def _task(answer: Any) -> Json:
    return task_json(answer) if answer.task.id else {}


_SERVICES: dict[str, tuple[Any, Callable[[Any], Json]]] = {
    "submit_task": (srv.SubmitTask, _task),
    "cancel_task": (srv.CancelTask, _task),
    "abort_task": (srv.AbortTask, _task),
    "list_tasks": (srv.ListTasks, _list),
    "read_task_events": (srv.TaskEvents, _events),
    "site_status": (srv.SiteStatus, status_json),
    "set_in_service": (srv.SetInService, lambda _: {}),
    "send_to_charge": (srv.SendToCharge, lambda _: {}),
    "remove_robot": (srv.RemoveRobot, lambda answer: {"aborted": list(answer.aborted)}),
    "pause": (SetBool, lambda _: {}),
    "resolve_handling": (srv.ResolveHandling, lambda answer: {"subject": answer.subject}),
}
"""Each one's type, and its answer as JSON."""


class SiteClient:
    """The `Site` protocol over ROS."""

    def __init__(self, node: HarrNode) -> None:
        self._node, self.fleets, self.changes = node, list(node.scenario.fleets), 0
        self.in_seconds = bool(node.scenario.vehicles)
        kinds = {name: kind for name, (kind, _) in _SERVICES.items()}
        kinds |= {f"{fleet}/resolve_handling": kinds["resolve_handling"] for fleet in self.fleets}
        del kinds["resolve_handling"]
        self._clients: dict[str, Any] = {
            name: node.create_client(kind, node.topic(name)) for name, kind in kinds.items()
        }
        self._turns = {name: asyncio.Semaphore(_AT_ONCE) for name in kinds}
        self._long_turn = asyncio.Lock()
        """However many clients read, a planner waits for one long answer at most."""
        node.create_subscription(msg.TaskState, node.topic("task_events"), self._hear, 1, raw=True)

    async def call(self, service: str, **request: Any) -> Answer:
        fleet, _, name = service.rpartition("/")
        server = f"{fleet}/driver" if fleet else MANAGER
        if fleet and self._node.settings.simulated:
            raise Refusal(404, "no question is open; simulated robots have no doubts")
        kind, describe = _SERVICES[name]
        message = kind.Request(**{key: _field(key, value) for key, value in request.items()})
        try:
            answer = await asyncio.wait_for(self._ask(server, service, message), _PATIENCE)
        except asyncio.TimeoutError:
            raise Away(
                f"{server} did not answer within {_PATIENCE:g} s, and may or may not have done this"
            ) from None
        reason, outcome = getattr(answer, "reason", ""), getattr(answer, "outcome", "")
        if is_unstored(answer):
            raise Away(reason or f"{server} is stopping")
        return Answer(getattr(answer, "accepted", True), reason, describe(answer), outcome)

    async def _ask(self, server: str, service: str, request: Any) -> Any:
        client = self._clients[service]
        is_long = service in ("site_status", "list_tasks", "read_task_events")
        is_long = is_long and not getattr(request, "ids", None)
        async with self._long_turn if is_long else self._turns[service]:
            while self._node.is_silent(server) or not client.service_is_ready():
                if self._node.is_silent(server):
                    raise Away(f"{server} is silent; start it, or check its host and its network")
                await asyncio.sleep(_LOOK_AGAIN)
            copies = [self._send(client, request)]
            try:
                # DDS may lose the first answer after a start.
                if not (await asyncio.wait(copies, timeout=_ASK_AGAIN))[0]:
                    copies.append(self._send(client, request))
                # Wait for the last copy, or it might undo what the caller does next.
                await copies[-1]
                return next(copy.result() for copy in copies if copy.done())
            finally:
                for copy in copies:
                    copy.cancel()

    def _send(self, client: Any, request: Any) -> "asyncio.Future[Any]":
        """rclpy's futures are safe only on the node's thread, so both ends are handed over."""
        loop, later = asyncio.get_running_loop(), self._node.call_soon
        answer, sent = loop.create_future(), []

        def settle(result: Any) -> None:
            if not answer.done():
                answer.set_result(result)

        def hand_back(future: Any) -> None:
            with suppress(RuntimeError):  # The server has stopped.
                loop.call_soon_threadsafe(settle, future.result())

        def send() -> None:
            if not answer.cancelled():
                sent.append(client.call_async(request))
                sent[0].add_done_callback(hand_back)

        def forget() -> None:
            if sent and not sent[0].done():
                client.remove_pending_request(sent[0])

        later(send)
        answer.add_done_callback(lambda _: answer.cancelled() and later(forget))
        return answer

    def _hear(self, _: Any) -> None:
        self.changes += 1


def _field(key: str, value: Any) -> Any:
    if key == "cells":
        return [_field("source", position) for position in value]
    if key not in ("source", "destination"):
        return value
    return (
        msg.Location(place=value)
        if isinstance(value, str)
        else msg.Location(x=value[0], y=value[1])
    )
