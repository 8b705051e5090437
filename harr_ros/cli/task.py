"""`harr task`: submit, cancel, abort and list the orders of a running site, and settle doubts."""

import argparse
import json
import re
from uuid import uuid4

from harr_ros.cli.remote import (
    add_verb,
    call,
    location,
    print_table,
    show_place,
    text,
    whole_number,
)
from harr_ros.errors import InputError
from harr_ros.nodes.answers import Json, moment_json, task_json, tasks_json
from harr_ros.srv import AbortTask, CancelTask, ListTasks, ResolveHandling, SubmitTask
from harr_ros.stations.control import unknown_task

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
    add("--release", type=text, metavar="WHEN", help="not to be served before this; likewise")
    cancel = add_verb(verbs, "cancel", "withdraw a task that has not been loaded")
    abort = add_verb(verbs, "abort", "end a task at any stage; a person takes its payload away")
    for verb in (cancel, abort):
        verb.add_argument("id", type=text, metavar="ID")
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
    for verb in (submit, cancel, abort, listing):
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
    elif arguments.verb == "abort":
        answer = call(arguments, AbortTask, "abort_task", id=arguments.id)
    else:
        order = {n: getattr(arguments, n) for n in ("source", "destination", "priority")}
        order["deadline_text"] = arguments.deadline or ""
        order["release_text"] = arguments.release or ""
        name = arguments.id or f"order-{uuid4().hex[:10]}"
        try:
            answer = call(arguments, SubmitTask, "submit_task", id=name, **order)
        except InputError as error:
            raise InputError(f"task {name}: {error}") from None
    task = answer.task
    print(json.dumps(task_json(answer)) if arguments.json else f"{task.id}: {task.state}")


def _question(words: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]\w{0,99}/\w{1,99}", words, re.ASCII):
        raise argparse.ArgumentTypeError(f"{words!r} is not of the form FLEET/ID")
    return words


def _resolve(arguments: argparse.Namespace) -> None:
    question, done = arguments.question, arguments.outcome == "done"
    fleet = question.partition("/")[0]
    service, server = f"{fleet}/resolve_handling", f"driver of {fleet} (simulated robots have none)"
    answer = call(arguments, ResolveHandling, service, server, question=question, done=done)
    print(f"{answer.subject}: {'done' if done else 'not done, and will be tried again'}")


def _list(arguments: argparse.Namespace) -> None:
    ids = arguments.ids
    answer = call(
        arguments, ListTasks, "list_tasks", ids=ids, finished=arguments.all, limit=_LISTED
    )
    tasks = tasks_json(answer)
    if arguments.json:
        print(json.dumps(moment_json(answer) | {"total": answer.total, "tasks": tasks}))
    else:
        print_table(
            ["ID", "STATE", "AT", "FROM", "TO", "PRIORITY", "RELEASE", "DEADLINE", "FINISHED"],
            [_row(task, answer.in_seconds) for task in tasks],
        )
        for task in (task for task in tasks if task["reason"]):
            print(f"{task['id']}: {task['reason']}")
        when = f"At {answer.step} s" if answer.in_seconds else f"Step {answer.step}"
        print(f"{when}: {len(tasks)} of {answer.total} tasks shown")
    if unknown := set(ids) - {task["id"] for task in tasks}:
        raise unknown_task(min(unknown))


def _row(task: Json, in_seconds: bool) -> list[str]:
    ends = (
        show_place(task[f"{end}_name"] * in_seconds, task[end]) for end in ("source", "destination")
    )
    steps = (
        f"{task[key]}{' s' * in_seconds}" if task[key] >= 0 else ""
        for key in ("release", "deadline", "finished")
    )
    at = task["robot"] or task["station"]
    return [task["id"], task["state"], at, *ends, str(task["priority"]), *steps]
