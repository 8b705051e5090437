"""`harr task`: submit, cancel and list the orders of a running site, and settle doubts."""

import argparse
import json
import re
from dataclasses import asdict
from itertools import starmap
from uuid import uuid4

from harr_ros.cli.remote import add_verb, call, location, text, whole_number
from harr_ros.errors import InputError
from harr_ros.msg import Location
from harr_ros.nodes.common.convert import from_message
from harr_ros.srv import CancelTask, ListTasks, ResolveHandling, SubmitTask
from harr_ros.stations.control import unknown_task
from harr_ros.stations.ledger import TaskState

_LISTED = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    verbs = parser.add_subparsers(title="verbs", metavar="VERB", required=True)
    submit = add_verb(verbs, "submit", "order a payload moved")
    add = submit.add_argument
    add("source", type=location, metavar="SOURCE", help="a place, a node, or X,Y")
    add("destination", type=location, metavar="DESTINATION", help="likewise")
    add("--id", type=text, help="makes a retry harmless (default: a new one)")
    add("--priority", type=whole_number, default=0, metavar="N", help="higher goes first")
    add(
        "--deadline",
        type=text,
        metavar="WHEN",
        help="a step, or with vehicles a time since the start, such as 15min",
    )
    cancel = add_verb(verbs, "cancel", "withdraw a task that has not been loaded")
    cancel.add_argument("id", type=text, metavar="ID")
    listing = add_verb(verbs, "list", "show the unfinished tasks, or look some up")
    listing.add_argument("ids", type=text, nargs="*", metavar="ID")
    listing.add_argument("--all", action="store_true", help="finished tasks too")
    resolve = add_verb(verbs, "resolve", "say whether a load or unload in doubt took place")
    resolve.add_argument(
        "question", type=_question, metavar="QUESTION", help="as the driver's diagnostic gives it"
    )
    resolve.add_argument(
        "outcome", choices=("done", "not-done"), help="whether the payload has changed hands"
    )
    for verb in (submit, cancel, listing):
        verb.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> None:
    if arguments.verb == "list":
        _list(arguments)
        return
    if arguments.verb == "resolve":
        _resolve(arguments)
        return
    if arguments.verb == "cancel":
        answer = call(arguments, CancelTask, "cancel_task", id=arguments.id)
    else:
        order = {n: getattr(arguments, n) for n in ("source", "destination", "priority")}
        order["deadline_text"] = arguments.deadline or ""
        name = arguments.id or f"order-{uuid4().hex[:10]}"
        try:
            answer = call(arguments, SubmitTask, "submit_task", id=name, **order)
        except InputError as error:
            raise InputError(f"task {name}: {error}") from None
    task = from_message(TaskState, answer.task)
    facts = _facts(task, (answer.source, answer.destination), answer.in_seconds)
    print(json.dumps(facts) if arguments.json else f"{task.id}: {task.state}")


def _question(words: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w{0,99}/\w{1,99}", words, re.ASCII):
        raise argparse.ArgumentTypeError(f"{words!r} is not of the form FLEET/ID")
    return words


def _resolve(arguments: argparse.Namespace) -> None:
    question, done = arguments.question, arguments.outcome == "done"
    fleet = question.partition("/")[0]
    service, server = f"{fleet}/resolve_handling", f"VDA 5050 driver of {fleet}"
    answer = call(arguments, ResolveHandling, service, server, question=question, done=done)
    print(f"{answer.subject}: {'done' if done else 'not done, and will be tried again'}")


def _list(arguments: argparse.Namespace) -> None:
    ids = arguments.ids
    answer = call(
        arguments, ListTasks, "list_tasks", ids=ids, finished=arguments.all, limit=_LISTED
    )
    tasks = [from_message(TaskState, task) for task in answer.tasks]
    ends = zip(answer.sources, answer.destinations, strict=True)
    listed = [(task, each, answer.in_seconds) for task, each in zip(tasks, ends, strict=True)]
    if arguments.json:
        now = {"step": answer.step} | ({"seconds": answer.step} if answer.in_seconds else {})
        print(json.dumps(now | {"total": answer.total, "tasks": list(starmap(_facts, listed))}))
    else:
        rows: list[tuple[str, ...]]
        rows = [("ID", "STATE", "AT", "FROM", "TO", "PRIORITY", "RELEASE", "DEADLINE", "FINISHED")]
        rows += starmap(_row, listed)
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows if tasks else ():
            print("  ".join(map(str.ljust, row, widths)).rstrip())
        when = f"At {answer.step} s" if answer.in_seconds else f"Step {answer.step}"
        print(f"{when}: {len(tasks)} of {answer.total} tasks shown")
    if unknown := set(ids) - {task.id for task in tasks}:
        raise unknown_task(min(unknown))


def _facts(task: TaskState, ends: tuple[Location, Location], in_seconds: bool) -> dict[str, object]:
    facts = {name: value for name, value in asdict(task).items() if name != "serial"}
    if in_seconds:
        for key, end in zip(("source", "destination"), ends, strict=True):
            facts |= {key: [end.x, end.y], f"{key}_name": end.place}
    return facts


def _row(task: TaskState, ends: tuple[Location, Location], in_seconds: bool) -> tuple[str, ...]:
    cells = [f"{x},{y}" for x, y in (task.source, task.destination)]
    if in_seconds:
        cells = [end.place or f"{end.x:.10g},{end.y:.10g}" for end in ends]
    steps = (
        f"{step}{' s' * in_seconds}" if step >= 0 else "-"
        for step in (task.release, task.deadline, task.finished)
    )
    return (
        task.id,
        task.state,
        task.robot or task.station or "-",
        *cells,
        str(task.priority),
        *steps,
    )
