"""The station manager as the other nodes reach it: services that are retried until answered."""

import time
from typing import Any

from harr_ros import msg, srv
from harr_ros.errors import InputError
from harr_ros.nodes.common.base import SILENCE, HarrNode
from harr_ros.nodes.common.convert import from_message, to_message, to_messages
from harr_ros.nodes.common.site_nodes import MANAGER
from harr_ros.stations.protocol import FleetReport, FleetView, ManagerAway, Operation, Verdict
from harr_ros.storage.store import Store

_FIRST_WAIT, _LONGEST_WAIT = 0.5, 4.0  # Seconds


class ManagerLink:
    """Holds to the first manager that answers, so that no other can ever be believed."""

    def __init__(self, node: HarrNode, store: Store | None, services: dict[str, Any]) -> None:
        self._node, self._store = node, store
        self._origin = msg.Origin(site=node.site, run=(store and store.take(str, "run")) or "")
        self._origin.fleet = node.spec.fleet
        self._clients: dict[str, Any] = {
            name: node.create_client(kind, node.topic(name)) for name, kind in services.items()
        }
        self._wait = _FIRST_WAIT
        self._strange_since: float | None = None

    def call(self, service: str, **values: Any) -> Any:
        """Return the answer. A simulated site waits for it; with real robots, life goes on."""
        client = self._clients[service]
        request = client.srv_type.Request(origin=self._origin, **values)
        while (answer := self._attempt(client, request)) is None:
            if not self._node.settings.simulated:
                raise ManagerAway
            self._node.spin_until(timeout=0.05)
        return answer

    def _attempt(self, client: Any, request: Any) -> Any:
        if not client.service_is_ready():
            return None
        if self._node.is_silent(MANAGER) and not self._node.settings.simulated:
            return None
        future = client.call_async(request)
        # Only the latest copy's answer counts: by then the manager has had all the earlier ones.
        if not self._node.spin_until(future.done, self._wait):
            client.remove_pending_request(future)
            self._wait = min(2 * self._wait, _LONGEST_WAIT)
            return None
        self._wait = max(0.99 * self._wait, _FIRST_WAIT)
        answer = future.result()
        is_own = answer.origin.site == self._node.site and self._is_own(answer.origin)
        return answer if is_own else None

    def _is_own(self, origin: msg.Origin) -> bool:
        own = self._origin
        if own.run in ("", origin.run):
            if self._store and not own.run:
                self._store.save({"run": origin.run})
            own.run, self._strange_since = origin.run, None
            return True
        # A second manager may answer a few times before it finds the first and leaves.
        self._strange_since = self._strange_since or time.monotonic()
        if time.monotonic() - self._strange_since < SILENCE:
            return False
        raise InputError(
            f"{self._node.spec.name} belongs to another run than the station manager; start both "
            "with the state they had, or all the nodes afresh"
        )


class RemoteStations:
    """The `Stations` protocol over ROS."""

    def __init__(self, node: HarrNode, store: Store | None) -> None:
        services = {"sync_fleet": srv.SyncFleet, "reserve_dock": srv.ReserveDock}
        self._call = ManagerLink(node, store, services).call

    def sync(self, report: FleetReport) -> FleetView:
        answer = self._call("sync_fleet", report=to_message(msg.FleetReport, report))
        return from_message(FleetView, answer.view)

    def reserve(self, operations: list[Operation]) -> Verdict:
        answer = self._call("reserve_dock", operations=to_messages(msg.Operation, operations))
        return Verdict(answer.accepted, answer.rule, answer.reason)
