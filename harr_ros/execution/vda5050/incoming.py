"""Reads what a vehicle publishes. Only the fields that are used are checked, and those strictly."""

import json
import reprlib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from dateutil.parser import isoparse

from harr_ros.execution.driving.geometry import Pose, wrap
from harr_ros.model.limits import MAX_COORDINATE

_MAX_BYTES = 1_000_000
_MAX_TEXT = 200
_COMMANDED_MODES = ("AUTOMATIC", "SEMIAUTOMATIC")
_MODES = (*_COMMANDED_MODES, "MANUAL", "SERVICE", "TEACHIN")
_ENDED = ("FINISHED", "FAILED")
_STATUSES = ("WAITING", "INITIALIZING", "RUNNING", "PAUSED", *_ENDED)
_KINDS = {str: "text", bool: "true or false", list: "a list", dict: "an object"}

_Value = TypeVar("_Value")


class Malformed(Exception):
    """A message cannot be used. The text says which field is at fault."""


class Position(NamedTuple):
    pose: Pose | None
    """None until the vehicle has found itself."""
    map_id: str
    stamp: float
    """Seconds by the vehicle's clock."""


class NodeState(NamedTuple):
    id: str
    sequence: int


class VehicleError(NamedTuple):
    text: str
    fatal: bool
    references: frozenset[str]


@dataclass(frozen=True)
class State:
    version: str
    order_id: str
    update_id: int
    last_node: NodeState
    base: list[NodeState]
    """The released nodes that it has yet to pass."""
    horizon: list[NodeState]
    actions: dict[str, str]
    """Each action's status, by its id."""
    position: Position | None
    loaded: bool | None
    """None if the vehicle cannot tell."""
    driving: bool
    mode: str
    stopped_by: str
    """A pause or a safety stop, in words, or nothing."""
    errors: list[VehicleError]
    charge: float
    charging: bool

    @property
    def is_commanded(self) -> bool:
        return self.mode in _COMMANDED_MODES

    @property
    def hindrance(self) -> str:
        """Why it takes no order now, or nothing."""
        if not self.is_commanded:
            return f"in {self.mode} mode"
        fatal = (f"has a fatal error: {error.text}" for error in self.errors if error.fatal)
        return next(fatal, self.stopped_by)

    @property
    def open_actions(self) -> list[str]:
        """A `stateRequest` is left out, since the state that answers it may show it as running."""
        running = (action for action, status in self.actions.items() if status not in _ENDED)
        return [action for action in running if ".stateRequest." not in action]

    @property
    def has_order(self) -> bool:
        return bool(self.base or self.horizon)

    @property
    def decision_point(self) -> NodeState:
        """Where its base ends. An update begins there."""
        return self.base[-1] if self.base else self.last_node


class _Object:
    """A JSON object. A field that is null counts as left out."""

    def __init__(self, value: object, place: str) -> None:
        if not isinstance(value, dict):
            raise Malformed(f"{place.rstrip('.') or 'it'} is not an object")
        self._fields: dict[str, Any] = value
        self._place = place

    def has(self, key: str) -> bool:
        return self._fields.get(key) is not None

    def get(self, key: str, kind: type[_Value], default: _Value | None = None) -> _Value:
        value = self._fields[key] if self.has(key) else default
        if not isinstance(value, kind):
            raise self.wrong(key, _KINDS[kind])
        return value

    def number(self, key: str, least: float, most: float) -> float:
        value: Any = self._fields.get(key)
        if type(value) not in (int, float) or not least <= value <= most:
            raise self.wrong(key, f"a number from {least:.10g} to {most:.10g}")
        return float(value)

    def count(self, key: str) -> int:
        return int(self.number(key, 0, 2**32 - 1))

    def choice(self, key: str, options: Collection[str]) -> str:
        if (value := self.get(key, str)) not in options:
            raise self.wrong(key, f"one of {', '.join(options)}")
        return value

    def child(self, key: str) -> "_Object":
        return _Object(self.get(key, dict), f"{self._place}{key}.")

    def children(self, key: str) -> list["_Object"]:
        items = enumerate(self.get(key, list))
        return [_Object(item, f"{self._place}{key}[{n}].") for n, item in items]

    def wrong(self, key: str, wanted: str) -> Malformed:
        found = f"is {reprlib.repr(self._fields[key])}" if self.has(key) else "is missing"
        return Malformed(f"{self._place}{key} {found}, and must be {wanted}")


def read_state(payload: bytes) -> State:
    message = _parse(payload)
    nodes = [
        (NodeState(node.get("nodeId", str), node.count("sequenceId")), node.get("released", bool))
        for node in message.children("nodeStates")
    ]
    nodes.sort(key=lambda node: node[0].sequence)
    battery = message.child("batteryState")
    return State(
        version=message.get("version", str),
        order_id=message.get("orderId", str),
        update_id=message.count("orderUpdateId"),
        last_node=NodeState(message.get("lastNodeId", str), message.count("lastNodeSequenceId")),
        base=[node for node, released in nodes if released],
        horizon=[node for node, released in nodes if not released],
        actions={
            action.get("actionId", str): action.choice("actionStatus", _STATUSES)
            for action in message.children("actionStates")
        },
        position=_position(message),
        loaded=bool(message.get("loads", list)) if message.has("loads") else None,
        driving=message.get("driving", bool),
        mode=message.choice("operatingMode", _MODES),
        stopped_by=_stopped_by(message),
        errors=list(map(_error, message.children("errors"))),
        # A gauge that is a little off is no reason to stop the vehicle.
        charge=min(max(battery.number("batteryCharge", -10, 110) / 100, 0.0), 1.0),
        charging=battery.get("charging", bool),
    )


def read_visualization(payload: bytes) -> Position | None:
    return _position(_parse(payload))


def read_connection(payload: bytes) -> str:
    return _parse(payload).choice("connectionState", ("ONLINE", "OFFLINE", "CONNECTIONBROKEN"))


def plain(text: str) -> str:
    """Make a vehicle's words fit for one line of a log."""
    shown = "".join(letter if letter.isprintable() else " " for letter in text[:_MAX_TEXT])
    return shown + "..." * (len(text) > _MAX_TEXT)


def _parse(payload: bytes) -> _Object:
    if len(payload) > _MAX_BYTES:
        raise Malformed(f"it has over {_MAX_BYTES:,} bytes")
    try:
        return _Object(json.loads(payload), "")
    except (ValueError, RecursionError):
        raise Malformed("it is not JSON") from None


def _position(message: _Object) -> Position | None:
    if not message.has("agvPosition"):
        return None
    try:
        stamp = isoparse(message.get("timestamp", str)).timestamp()
    except (ValueError, OverflowError):
        raise message.wrong("timestamp", "a time in ISO 8601") from None
    position = message.child("agvPosition")
    if not position.get("positionInitialized", bool):
        return Position(None, "", stamp)
    x, y = (position.number(axis, -MAX_COORDINATE, MAX_COORDINATE) for axis in "xy")
    pose = Pose(x, y, wrap(position.number("theta", -7, 7)))
    return Position(pose, position.get("mapId", str), stamp)


def _stopped_by(message: _Object) -> str:
    safety = message.child("safetyState")
    if (stop := safety.choice("eStop", ("NONE", "AUTOACK", "MANUAL", "REMOTE"))) != "NONE":
        return f"in an emergency stop ({stop})"
    if safety.get("fieldViolation", bool):
        return "stopped by its protective field"
    return "paused" if message.get("paused", bool, False) else ""


def _error(error: _Object) -> VehicleError:
    words = filter(None, (error.get("errorType", str), error.get("errorDescription", str, "")))
    references = error.children("errorReferences") if error.has("errorReferences") else []
    return VehicleError(
        plain(": ".join(words)),
        error.choice("errorLevel", ("WARNING", "FATAL")) == "FATAL",
        frozenset(reference.get("referenceValue", str) for reference in references),
    )
