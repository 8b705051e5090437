"""Sees that each of one vehicle's loads and unloads is done once, or else asks the operator.

An attempt is an order of its own, with an id made from the operation's. A vehicle keeps its last
order's id until it restarts. So while it shows an earlier order of ours, it has not had the
attempt. If it shows the attempt's action, that tells the result. In any other case nobody knows.
"""

from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Literal

from harr_ros.execution.doubts import Answers, new_question
from harr_ros.execution.vda5050.incoming import State
from harr_ros.execution.vda5050.outgoing import ACTION_TYPES, OURS
from harr_ros.stations.protocol import Operation
from harr_ros.storage.store import Store

_ATTEMPTS = 3
"""How often an action may fail, leaving the load where it was, before a person must look."""


@dataclass(frozen=True)
class Attempt:
    operation: str = ""
    number: int = 1
    stage: Literal["ready", "approved", "sent", "begun", "asked", "done"] = "ready"
    """`approved` is `ready` by the operator's word, which overrides the vehicle's load sensor."""
    question: str = ""
    doubt: str = ""

    @property
    def prefix(self) -> str:
        # An operation's id has characters that the standard advises against.
        return f"{OURS}{sha256(self.operation.encode()).hexdigest()[:20]}."

    @property
    def id(self) -> str:
        return f"{self.prefix}{self.number}"


class Handling:
    def __init__(self, robot: str, store: Store | None, answers: Answers) -> None:
        self._store, self._key, self._answers = store, f"attempt/{robot}", answers
        self.attempt = (store and store.take(Attempt, self._key)) or Attempt()
        self.operation: Operation | None = None
        """Commanded, and not yet done."""
        self._has_had_command = False

    @property
    def finished(self) -> str:
        return self.attempt.operation if self.attempt.stage == "done" else ""

    @property
    def is_open(self) -> bool:
        """Whether the payload may have moved, without that being reported."""
        return self.operation is not None and self.attempt.stage in ("sent", "begun", "asked")

    @property
    def question(self) -> str:
        return self.attempt.question if self.operation else ""

    def hear_operator(self) -> None:
        if answer := self._answers.to.get(self.question):
            number = self.attempt.number + (not answer.done)
            self._set(Attempt(answer.operation, number, "done" if answer.done else "approved"))

    def follow(self, operations: list[Operation]) -> None:
        self.operation = next((o for o in operations if o.id != self.finished), None)
        if self.operation and self.operation.id != self.attempt.operation:
            # An earlier driver may have had this command too, and have left no record.
            self.attempt = Attempt(
                self.operation.id, 1, "ready" if self._has_had_command else "sent"
            )
        self._has_had_command = True

    def judge(self, state: State, is_current: bool) -> None:
        """Learn from a state. It `is_current` if the vehicle has had all that was sent to it."""
        if not (operation := self.operation):
            return
        number = state.order_id.removeprefix(self.attempt.prefix)
        if number != state.order_id and number.isdecimal() and len(number) < 10:
            self.attempt = replace(self.attempt, number=max(self.attempt.number, int(number)))
        attempt, action = self.attempt, ACTION_TYPES[operation.kind]
        status, is_loading = state.actions.get(attempt.id), operation.kind == "load"
        if status == "FINISHED":
            self._set(Attempt(operation.id, attempt.number, "done"))
        elif status not in (None, "FAILED"):
            self._set(Attempt(operation.id, attempt.number, "begun"))
        elif attempt.stage in ("asked", "approved") or not (is_current and state.is_commanded):
            return
        elif status == "FAILED":
            if state.loaded == (not is_loading) and attempt.number < _ATTEMPTS:
                self._set(Attempt(operation.id, attempt.number + 1))
            else:
                self._ask(f"the vehicle's {action} has failed", state)
        elif attempt.stage == "ready":
            if state.loaded == is_loading:
                self._ask(f"the vehicle has yet to be sent the {action}", state)
        elif attempt.stage == "begun" or state.order_id == attempt.id or not is_ours(state):
            self._ask(f"the vehicle has forgotten the {action}, as after a restart", state)
        else:
            self._set(replace(attempt, stage="ready"))

    def note_sending(self) -> None:
        self._set(replace(self.attempt, stage="sent"))

    def _ask(self, doubt: str, state: State) -> None:
        sensed = {True: "a load on board", False: "no load on board", None: "nothing of its load"}
        doubt = f"{doubt}, and it reports {sensed[state.loaded]}"
        self._set(replace(self.attempt, stage="asked", question=new_question(), doubt=doubt))

    def _set(self, attempt: Attempt) -> None:
        if attempt != self.attempt and self._store:
            self._store.save({self._key: attempt})
        self.attempt = attempt
        if attempt.stage == "done":
            self.operation = None


def is_ours(state: State) -> bool:
    return state.order_id.startswith(OURS)
