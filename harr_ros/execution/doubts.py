"""Loads and unloads whose result a person must give, and the answers that have been given."""

from dataclasses import dataclass
from typing import NamedTuple
from uuid import uuid4

from harr_ros.model.orders import coordinates_of
from harr_ros.model.problems import Fix, Problem
from harr_ros.model.scenario import Scenario
from harr_ros.stations.protocol import Operation
from harr_ros.storage.store import Store


class Doubt(NamedTuple):
    question: str
    operation: Operation
    cause: str
    has_failed: bool = True
    """False while the attempt may still be going on."""

    def subject(self, scenario: Scenario) -> str:
        kind, task = self.operation.kind, self.operation.task
        return f"the {kind} of {task} at {coordinates_of(scenario).show(self.operation.cell)}"

    def problem(self, scenario: Scenario) -> Problem:
        operation = self.operation
        question = f"{scenario.fleet_of[operation.robot]}/{self.question}"
        fixes = [
            Fix("done", question, "if the payload has changed hands"),
            Fix("not_done", question, "to have it tried again"),
        ] * bool(self.question)
        if self.has_failed and operation.kind == "load" and not operation.station:
            fixes.append(Fix("cancel", operation.task, "if there is no payload"))
        else:
            fixes.append(Fix("abort", operation.task, "if the payload is taken away"))
        return Problem(f"{self.subject(scenario)} is in doubt: {self.cause}", tuple(fixes))


@dataclass(frozen=True)
class Answer:
    done: bool
    subject: str
    operation: str = ""


def new_question() -> str:
    """Each doubt has an id of its own, so that a repeated answer cannot settle a later one."""
    return uuid4().hex[:8]


class Answers:
    """Those of one fleet. Executors look here, so an answer takes effect once it is stored."""

    def __init__(self, store: Store | None = None) -> None:
        self._store = store
        self.to = store.take_all(Answer, "answer/") if store else {}
        """By question."""
        self.done = {answer.operation for answer in self.to.values() if answer.done}

    def give(self, question: str, answer: Answer) -> None:
        if self._store:
            self._store.save({f"answer/{question}": answer})
        self.to[question] = answer
        if answer.done:
            self.done.add(answer.operation)
