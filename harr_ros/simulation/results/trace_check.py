"""Replays a trace file against every rule of the model."""

import math
from pathlib import Path
from typing import Any

from harr_ros.errors import InputError, RuleViolation
from harr_ros.execution.driving.geometry import Pose
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell
from harr_ros.simulation.results.charges import ChargeChecker
from harr_ros.simulation.results.checker import Checker
from harr_ros.simulation.results.metrics import Summary, Tally
from harr_ros.simulation.results.motion_checker import MotionChecker
from harr_ros.simulation.results.payloads import CheckerState, Event
from harr_ros.simulation.results.trace import IN_SECONDS, read_trace

_SHAPES = (
    "not a step; it needs `t`, `robots` with a cell [x, y] each",
    "not a moment; it needs `time`, `poses` with [x, y, yaw] each, any `charge` from 0 to 1",
)


def check_trace(
    scenario: Scenario, path: str | Path, warmup: int = 0, *, recorded: bool = False
) -> Summary:
    """Replay a trace against every rule of the model, and return its figures.

    `recorded` takes it for a run of physical robots, even if its header does not say so.
    """
    state, tally, records = CheckerState(), Tally(warmup), read_trace(Path(path))
    _, header = next(records)
    in_seconds = header["version"] == IN_SECONDS
    if scenario.vehicles and not in_seconds:
        raise InputError(
            f"{path}:1: this trace is in steps, but {scenario.name} has vehicles; name the "
            "scenario that it was made with"
        )
    recorded = recorded or bool(header.get("recorded")) or not scenario.vehicles
    checker = MotionChecker(scenario, state, recorded) if in_seconds else Checker(scenario, state)
    batteries = None if recorded else ChargeChecker(scenario, tally.charges)
    released: set[str] = set()
    reported: dict[str, float] = {}
    for number, record in records:
        try:
            now, events = _follow(checker, batteries, record), record.get("events", [])
            for robot, charge in record.get("charge", {}).items():
                if not (0 <= charge <= 1 and robot in scenario.fleet_of):
                    raise ValueError
                if recorded and robot in scenario.batteries:
                    tally.charges.note(robot, charge, may_be_empty=not reported.get(robot))
                    reported[robot] = charge
            for event in (event for event in events if event["kind"] == "release"):
                if not isinstance(event.get("deadline", 0), int | float):
                    raise TypeError
                if (task := event["task"]) in released:
                    when = f"at {now:g} s" if in_seconds else f"step {now}"
                    raise RuleViolation(f"{when}: task {task} is released twice")
                released.add(task)
            tally.count(now, events, state.parcels)
        except RuleViolation as error:
            raise RuleViolation(f"{path}:{number}: {error}") from None
        except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
            raise InputError(
                f"{path}:{number}: {_SHAPES[in_seconds]}, and well-formed `events`"
            ) from None
    return tally.summary().in_seconds() if in_seconds else tally.summary()


def _follow(
    checker: Checker | MotionChecker, batteries: ChargeChecker | None, record: dict[str, Any]
) -> float:
    """Check one line, and return its time."""
    events: list[Event] = record.get("events", [])
    if isinstance(checker, Checker):
        cells = {robot: _cell(cell) for robot, cell in record["robots"].items()}
        checker.step(step := record["t"], cells, events)
        return int(step)
    poses = {robot: Pose(*map(_number, pose)) for robot, pose in record.get("poses", {}).items()}
    ends = ("source", "destination")
    events = [
        event | {end: checker.place((*map(_number, event[end]),)) for end in ends if end in event}
        for event in events
    ]
    checker.moment(time := _number(record["time"]), poses, events)
    if batteries:
        batteries.moment(time, poses, checker.state.removed)
    return time


def _cell(value: list[int]) -> Cell:
    x, y = value
    if not (isinstance(x, int) and isinstance(y, int)):
        raise TypeError
    return x, y


def _number(value: float) -> float:
    if not (math.isfinite(value) and abs(value) < 1e12):
        raise ValueError
    return float(value)
