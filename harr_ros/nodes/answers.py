"""The station manager's answers as JSON, the same on the command line and over HTTP."""

from typing import Any

from harr_ros import msg, srv

Json = dict[str, Any]
_STOPPING = "the node is stopping: "


def unstored_answer(kind: Any, failure: object) -> Any:
    """Return what a node says once it cannot store its state."""
    blank = kind.Response()
    if hasattr(blank, "reason"):
        blank.reason = f"{_STOPPING}{failure}"
    if kind is srv.ListTasks:
        blank.step = -1
    return blank


def is_unstored(answer: Any) -> bool:
    """Tell an `unstored_answer` from a refusal, and from an empty list."""
    blanks = {"step": -1, "run": "", "success": False}
    is_blank = any(getattr(answer, name, None) == value for name, value in blanks.items())
    return is_blank or getattr(answer, "reason", "").startswith(_STOPPING)


def task_json(answer: Any) -> Json:
    """Take an answer of `submit_task`, `cancel_task` or `abort_task`."""
    return _task(answer.task, answer.source, answer.destination, answer.in_seconds)


def tasks_json(answer: Any) -> list[Json]:
    """Take an answer of `list_tasks` or `read_task_events`."""
    rows = zip(answer.tasks, answer.sources, answer.destinations, strict=True)
    return [_task(*row, answer.in_seconds) for row in rows]


def moment_json(answer: Any) -> Json:
    return {"step": answer.step} | ({"seconds": answer.step} if answer.in_seconds else {})


def status_json(answer: Any) -> Json:
    """Take an answer of `site_status`."""
    robots = zip(answer.robots, answer.fleets, answer.positions, strict=True)
    closures = _fields(answer.closures, "stations", "robots", "removed", "to_charge")
    return moment_json(answer) | {
        "paused": answer.closures.paused,
        "robots": [
            _fields(robot, "name", "state", "task", "payload", "waiting_for")
            | {"fleet": fleet, "charge": robot.charge if robot.charge >= 0 else None}
            | _place(position)
            for robot, fleet, position in robots
        ],
        "stations": [
            _fields(station, "name", "in_service", "capacity", "fill", "payloads")
            for station in answer.stations
        ],
        "closures": closures | {"places": list(map(_place, answer.closed_places))},
        "problems": [
            _fields(problem, "node", "subject", "text")
            | {"fixes": list(map(_fields, problem.fixes))}
            for problem in answer.problems
        ],
        "metrics": _fields(answer.metrics),
    }


def _task(task: msg.TaskState, source: msg.Location, end: msg.Location, in_seconds: bool) -> Json:
    """Without vehicles, `source` and `destination` are cells, as in release 0.1.0."""
    facts = _fields(task)
    for key, location in (("source", source), ("destination", end)):
        at = location if in_seconds else facts[key]
        facts |= {key: [at.x, at.y], f"{key}_name": location.place}
    return facts


def _place(location: msg.Location) -> Json:
    return {"place": location.place, "position": [location.x, location.y]}


def _fields(message: Any, *names: str) -> Json:
    """Return some of a message's fields, or all but its header."""
    names = names or tuple(n for n in message.get_fields_and_field_types() if n != "header")
    return {name: getattr(message, name) for name in names}
