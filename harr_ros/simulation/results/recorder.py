"""Makes a trace of physical robots from their drivers' poses and the station manager's tasks.

An event is written before the manager stores it, and never twice. So the trace is all the state
that the recorder has, and it reads that again after a restart.
"""

import json
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from harr_ros.errors import InputError
from harr_ros.execution.driving.geometry import Pose
from harr_ros.model.lanes import Lanes
from harr_ros.model.units import Cell
from harr_ros.simulation.results.charges import charge_news
from harr_ros.simulation.results.metrics import Summary, Tally
from harr_ros.simulation.results.payloads import Event
from harr_ros.simulation.results.task_log import News, TaskLog
from harr_ros.simulation.results.trace import TraceWriter, motion_line
from harr_ros.simulation.worlds.shapes import spawn_poses
from harr_ros.stations.manager import StationManager

_LEAST_GAP = 0.001  # Seconds between two lines


class Recorder:
    def __init__(
        self, manager: StationManager, clock: Callable[[], float], step_time: float, warmup: int
    ) -> None:
        """`clock` gives the seconds by which the robots go, counted from any moment."""
        self._manager, self._clock, self._step_time = manager, clock, step_time
        self._scenario, self._tally, self._log = manager.scenario, Tally(warmup), TaskLog(manager)
        self._writer: TraceWriter | None = None
        self._run = ""
        self._time, self._zero = -math.inf, math.inf
        """The time of the last line, and the clock's reading at time 0."""
        self._poses: dict[str, Pose] = {}
        self._written: dict[str, Pose] = {}
        self._events: list[Event] = []
        self._removed: set[str] = set()
        self._charges: dict[str, float] = {}
        self._written_charges: dict[str, float] = {}

    def start(self, path: Path | None, run: str) -> list[str]:
        """Begin or resume the trace of a run. Return the tasks too far on to be part of it."""
        ledger, self._run, length, known = self._manager.ledger, run, 0, set[str]()
        resumed = self._manager.opened >= 0
        if resumed and path and path.is_file():
            length = self._read(path, known)
        if resumed and self._tally.warmup and not length:
            raise InputError(
                "warmup: this run is being resumed, and no trace holds its start; leave the "
                "warm-up out, or name an empty state folder"
            )
        if path:
            if length:
                os.truncate(path, length)
            self._writer = TraceWriter(path, self._scenario, length, recorded=True)
        for record in [*ledger.moving.values(), *ledger.waiting.values()]:
            self._log.note_place(record)
            if record.id not in known:
                self._follow(record.id)
        ledger.watchers.append(self._follow)
        return [
            task for task in ledger.moving if task not in known and task not in self._log.latest
        ]

    def hear(self, poses: Mapping[str, Pose], finished: Iterable[str]) -> None:
        """Take a driver's poses, and the ids of the operations that its robots last finished."""
        poses = {r: pose for r, pose in poses.items() if r not in self._manager.closures.removed}
        self._poses = dict(poses) | self._poses
        if not self._removed.isdisjoint(poses):
            self._events += ({"kind": "return", "robot": r} for r in poses if r in self._removed)
            self._poses |= {r: pose for r, pose in poses.items() if r in self._removed}
            self._removed.difference_update(poses)
        # With the planner or the network slow, a robot is gone before the manager hears of these.
        for news in filter(None, map(self._log.of_operation, finished)):
            if (robot := news.event["robot"]) in poses:
                self._poses[robot] = poses[robot]
            self._add(news)
        self._poses |= poses
        self._write()

    def hear_charges(self, charges: Mapping[str, float]) -> None:
        """Take the charge of some robots with a battery. It is written with the next poses."""
        self._charges |= charges

    def close(self) -> None:
        try:
            self._write(must=True)
        finally:
            if self._writer:
                self._writer.close()

    def after_warmup(self, summary: Summary) -> Summary:
        """Return the manager's summary with the warm-up left out."""
        own = replace(self._tally, step=summary.steps).summary()
        names = ("warmup", "throughput", "service_time", "backlog", "longest_wait")
        summary = replace(summary, **{name: getattr(own, name) for name in names})
        return summary.in_seconds() if self._scenario.vehicles else summary

    def _follow(self, task: str) -> None:
        if (record := self._manager.ledger.get(task)) and (news := self._log.of_task(record)):
            self._add(news)

    def _add(self, news: News) -> None:
        event, place = news
        if "deadline" in event:
            event["deadline"] *= self._step_time
        self._events.append(event)
        if place and not self._is_at(robot := event["robot"], place):
            # Its poses there were lost, as when the manager was down. It did stand there.
            yaw = self._poses[robot].yaw if robot in self._poses else 0.0
            self._poses[robot] = Pose(*self._scenario.floor.centre(place), yaw)
        self._write(must=bool(place))

    def _is_at(self, robot: str, place: Cell) -> bool:
        floor, pose = self._scenario.floor, self._poses.get(robot)
        if pose and isinstance(floor, Lanes):
            tolerance = self._scenario.vehicles[robot].tolerance
            return math.dist(pose.point, floor.centre(place)) <= tolerance
        return pose is not None and floor.cell_at(*pose.point) == place

    def _write(self, must: bool = False) -> None:
        """The first line waits for every pose and charge, until something `must` be written."""
        if self._manager.opened < 0 or not self._poses:
            return
        scenario = self._scenario
        for robot in self._manager.closures.removed:
            if robot not in self._removed:
                self._removed.add(robot)
                self._events += [{"kind": "remove", "robot": robot}, *self._log.of_removal(robot)]
                must = True
        if len(self._poses) < len(scenario.fleet_of) or len(self._charges) < len(
            scenario.batteries
        ):
            if not must:
                return
            # The planners too take a robot that has said nothing to be as it starts.
            self._poses = spawn_poses(scenario) | self._poses
            self._charges = {r: b.start for r, b in scenario.batteries.items()} | self._charges
        charges = charge_news(self._charges, self._written_charges)
        moved = {r: pose for r, pose in self._poses.items() if pose != self._written.get(r)}
        if not (moved or charges or self._events or must):
            return
        self._advance_time()
        if self._writer:
            line = motion_line(scenario.floor, self._time, moved, self._events, charges)
            self._writer.write(line if self._written else line | {"run": self._run})
        self._count(self._events)
        self._written |= moved
        self._events = []

    def _advance_time(self) -> None:
        """Go by the clock, but never behind the last line or the manager's step."""
        now, opened = self._clock(), self._manager.opened * self._step_time
        least = max(self._time, opened)
        # Simulated time stands at 0 until /clock starts.
        if now and now - self._zero < max(opened, self._time - self._step_time):
            self._zero = now - least
        self._time = round(max(now - self._zero, least, self._time + _LEAST_GAP), 3)

    def _count(self, events: list[Event]) -> None:
        for event in events:
            unfinished = () if event.get("delivered") else (event.get("task", ""),)
            self._tally.count(self._time / self._step_time, [event], unfinished)

    def _read(self, path: Path, tasks: set[str]) -> int:
        """Follow the trace so far and note its tasks. Return its length, or 0 if it has no line."""
        wrong = InputError(
            f"{path}: is not the whole trace of the run being resumed; name that trace or a new "
            "file, or start afresh with an empty state folder"
        )
        with path.open("rb") as file:
            length = len(file.readline())
            try:
                # A power cut can leave half a line at the end.
                for text in takewhile(lambda text: text.endswith(b"\n"), file):
                    line, length = json.loads(text), length + len(text)
                    if not self._written and line["run"] != self._run:
                        raise wrong
                    self._time = float(line["time"])
                    self._written |= {robot: Pose(*pose) for robot, pose in line["poses"].items()}
                    self._written_charges |= {
                        r: float(c) for r, c in line.get("charge", {}).items()
                    }
                    self._count(line["events"])
                    for event in line["events"]:
                        if event["kind"] in ("remove", "return"):
                            self._removed ^= {event["robot"]}
                        else:
                            self._log.apply(event)
                            tasks.add(event["task"])
            except (AttributeError, KeyError, TypeError, ValueError):
                raise wrong from None
        if not self._log.is_up_to_date():
            raise wrong
        self._poses, self._charges = dict(self._written), dict(self._written_charges)
        return length if self._written else 0
