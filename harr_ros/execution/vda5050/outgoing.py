"""Builds the orders and instant actions for one vehicle."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timezone
from itertools import pairwise
from typing import Any, NamedTuple

from harr_ros.execution.vda5050.waypoints import Waypoint
from harr_ros.model.scenario import Handling

Json = dict[str, Any]
ACTION_TYPES = {"load": "pick", "unload": "drop"}
OURS = "harr."
"""Begins the id of every order and action, so that a restarted driver knows them."""


@dataclass(frozen=True)
class Profile:
    """How one vehicle is addressed, and what it wants to be told."""

    manufacturer: str
    serial_number: str
    map_id: str = "map"
    version: str = ""
    """Empty for the one that the vehicle reports."""
    load_type: str = "EPAL"
    station_type: str = "floor"
    state_timeout: float = 35.0


class Order(NamedTuple):
    id: str
    update: int
    base: Sequence[Waypoint]
    horizon: Sequence[Waypoint] = ()
    sequence: int = 0
    """The `sequenceId` of the first node. An update goes on from where the base ended."""
    action: Handling | None = None
    """To be done at the last node of the base. The action takes the order's id."""


@dataclass
class Messages:
    profile: Profile
    deviation: float
    """Metres from a node within which the vehicle may count it as passed."""
    speed: float
    version: str
    _sent: Counter[str] = field(default_factory=Counter)

    def order(self, order: Order) -> Json:
        way, released = [*order.base, *order.horizon], len(order.base)
        nodes = [self._node(at, order.sequence + 2 * n, n < released) for n, at in enumerate(way)]
        if order.action:
            nodes[released - 1]["actions"] = [self._handling(order.id, order.action)]
        edges = [
            self._edge(start, end, order.sequence + 2 * n - 1, n < released)
            for n, (start, end) in enumerate(pairwise(way), 1)
        ]
        ids = {"orderId": order.id, "orderUpdateId": order.update}
        return self._header("order") | ids | {"nodes": nodes, "edges": edges}

    def instant(self, action_type: str, action_id: str) -> Json:
        blocking = "NONE" if action_type == "stateRequest" else "HARD"
        action = {"actionType": action_type, "actionId": action_id, "blockingType": blocking}
        if not self._has_two_spellings:
            return self._header("instantActions") | {"actions": [action]}
        actions = [action | {"actionName": action_type}]
        return self._header("instantActions") | {"actions": actions, "instantActions": actions}

    @property
    def _has_two_spellings(self) -> bool:
        """The text of 2.0, its schemas and its vehicles disagree on three names."""
        return self.version.startswith("2.0")

    def _header(self, topic: str) -> Json:
        self._sent[topic] += 1
        now = datetime.now(timezone.utc).isoformat(timespec="milliseconds")
        return {
            "headerId": (self._sent[topic] - 1) % 2**32,
            "timestamp": now.replace("+00:00", "Z"),
            "version": self.version,
            "manufacturer": self.profile.manufacturer,
            "serialNumber": self.profile.serial_number,
        }

    def _node(self, waypoint: Waypoint, sequence: int, released: bool) -> Json:
        x, y = (round(axis, 4) for axis in waypoint.point)
        # The vehicle stands on an order's first node, and must not refuse it for a little noise.
        deviation = round(self.deviation * (1 if sequence else 2), 4)
        position = {"x": x, "y": y, "mapId": self.profile.map_id, "allowedDeviationXY": deviation}
        if self._has_two_spellings:
            position["allowedDeviationXy"] = deviation
        node = {"nodeId": waypoint.id, "sequenceId": sequence, "released": released}
        return node | {"nodePosition": position, "actions": []}

    def _edge(self, start: Waypoint, end: Waypoint, sequence: int, released: bool) -> Json:
        edge = {"edgeId": f"{start.id}--{end.id}", "sequenceId": sequence, "released": released}
        edge |= {"startNodeId": start.id, "endNodeId": end.id, "actions": []}
        speed = min(end.speed, self.speed)
        return edge | ({"maxSpeed": speed} if speed < math.inf else {})

    def _handling(self, action_id: str, kind: Handling) -> Json:
        given = {"stationType": self.profile.station_type, "loadType": self.profile.load_type}
        return {
            "actionType": ACTION_TYPES[kind],
            "actionId": action_id,
            "blockingType": "HARD",
            "actionParameters": [{"key": k, "value": value} for k, value in given.items() if value],
        }
