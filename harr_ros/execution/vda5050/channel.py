"""The exchange with one vehicle, over a link that may lose any message.

One request is open at a time. It ends when a state shows it, or shows a `stateRequest` that was
sent after it: then it was lost or rejected. No timeout ends it, and nothing is ever queued.
"""

import math
from collections.abc import Callable
from typing import NamedTuple
from uuid import uuid4

from harr_ros.execution.vda5050.incoming import State
from harr_ros.execution.vda5050.outgoing import OURS, Json, Messages, Order

Publish = Callable[[str, Json], None]
"""Takes the last level of a topic, and a message."""

_FIRST_WAIT, _LONGEST_WAIT = 1.0, 8.0  # Seconds
_QUIET = 5.0
"""Seconds without a state after which a vehicle at work is asked for one."""


class Request(NamedTuple):
    what: str
    """`order`, or the type of an instant action."""
    id: str
    order: Order | None = None

    def is_shown(self, state: State) -> bool:
        if self.order:
            return state.order_id == self.id and state.update_id >= self.order.update
        return state.actions.get(self.id, "FAILED") != "FAILED"


class Channel:
    def __init__(self, messages: Messages, publish: Publish) -> None:
        self.messages, self._publish = messages, publish
        self.request: Request | None = None
        self.accepted: Order | None = None
        """The last order or update that the vehicle took."""
        self.refusals = 0
        """How many requests in a row were lost or rejected."""
        self.taken = self.refused = ""
        """What the last request was, if it was taken, and the last that was not."""
        self._has_answered = False
        self._probe = _new_id("stateRequest")
        """Begins the id of each `stateRequest` since the last request."""
        self._probes = 0
        self._wait, self._asked_at, self._refused_at = _FIRST_WAIT, -math.inf, -math.inf
        self.heard_at = -math.inf

    @property
    def is_current(self) -> bool:
        """Whether nothing is on its way to the vehicle, not even from an earlier driver."""
        return self._has_answered and not self.request

    @property
    def is_overdue(self) -> bool:
        return self.request is not None and self._wait >= _LONGEST_WAIT

    def is_free(self, now: float) -> bool:
        """After a single loss it may try again at once. More of them slow it down."""
        rest = min(_FIRST_WAIT * (self.refusals - 1), _LONGEST_WAIT)
        return not self.request and not 0 <= now - self._refused_at < rest

    def order(self, order: Order, now: float) -> None:
        self._open(Request("order", order.id, order), now)
        self._publish("order", self.messages.order(order))

    def instant(self, action_type: str, now: float) -> None:
        self._open(request := Request(action_type, _new_id(action_type)), now)
        self._publish("instantActions", self.messages.instant(action_type, request.id))

    def hear(self, state: State, now: float) -> None:
        self.heard_at = now
        named = {*state.actions}.union(*(error.references for error in state.errors))
        is_probed = any(name.startswith(self._probe) for name in named)
        if not (request := self.request):
            self._wait, self._has_answered = _FIRST_WAIT, self._has_answered or is_probed
        elif request.is_shown(state):
            self.request, self.taken, self.refusals = None, request.what, 0
            self.accepted = request.order or self.accepted
        elif is_probed or (request.id in named and not request.order):
            self.request, self.refused, self._refused_at = None, request.what, now
            self.refusals += 1
        self._has_answered |= request != self.request

    def ask_for_state(self, now: float, is_unsure: bool, is_at_work: bool) -> None:
        """Ask if an answer is due. Otherwise a lost state could cost half a minute."""
        if self.request or is_unsure:
            if abs(now - self._asked_at) < self._wait:
                return
            self._wait = min(2 * self._wait, _LONGEST_WAIT)
        elif not is_at_work or abs(now - max(self._asked_at, self.heard_at)) < _QUIET:
            return
        self._asked_at, self._probes = now, self._probes + 1
        message = self.messages.instant("stateRequest", f"{self._probe}.{self._probes}")
        self._publish("instantActions", message)

    def hurry(self) -> None:
        """The link is back, so the next question need not wait."""
        self._wait, self._asked_at = _FIRST_WAIT, -math.inf

    def _open(self, request: Request, now: float) -> None:
        self.request, self.taken, self._probe = request, "", _new_id("stateRequest")
        self._wait, self._asked_at = _FIRST_WAIT, now


def is_under_way(action_type: str, state: State) -> bool:
    """Say whether an instant action of this driver, or of an earlier one, has yet to end."""
    return any(action.startswith(f"{OURS}{action_type}.") for action in state.open_actions)


def new_order_id() -> str:
    return _new_id("drive")


def _new_id(kind: str) -> str:
    return f"{OURS}{kind}.{uuid4().hex[:16]}"
