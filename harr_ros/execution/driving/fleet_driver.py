"""Runs the robot executors of one fleet, and decides when the planner must hear from them."""

from collections.abc import Iterable
from typing import Protocol

from harr_ros.execution.clock import StepClock
from harr_ros.execution.doubts import Doubt
from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.path_tracker import PathTracker
from harr_ros.execution.protocol import Commands, Observations, RobotCommand, RobotObservation
from harr_ros.model.units import Cell

_ASK_AGAIN = 0.5  # Seconds
_MOST_AHEAD = 3
"""Steps. A planner that is further behind has not believed this clock."""


class Executor(Protocol):
    """Carries out one robot's commands. RobotExecutor explains each member."""

    name: str
    tracker: PathTracker
    command: RobotCommand

    @property
    def pose(self) -> Pose | None: ...

    @property
    def observation(self) -> RobotObservation: ...

    @property
    def problem(self) -> str: ...

    @property
    def doubt(self) -> Doubt | None: ...

    def follow(self, command: RobotCommand) -> None: ...

    def sense(self) -> None: ...

    def act(self, now: float, obstacle: str = "") -> None: ...


class FleetDriver:
    def __init__(
        self, executors: Iterable[Executor], step_time: float, start_timeout: float
    ) -> None:
        self.executors = {executor.name: executor for executor in executors}
        self._clock, self._start_timeout = StepClock(step_time), start_timeout
        self._planner_step = 0
        self._trespassers: dict[Cell, str] = {}
        self.began: float | None = None
        self._told: Observations | None = None
        self._told_at, self._answered = 0.0, False

    def follow(self, commands: Commands, act_at: float | None = None) -> None:
        """Take the planner's answer. With `act_at`, robots act on it without waiting for a tick."""
        # Until it has spoken, any answer is to an earlier driver's words.
        if self._told is None:
            return
        self._planner_step, self._answered = commands.step, True
        if commands.step < self._told.step - _MOST_AHEAD:
            self._clock.go_back(commands.step)
        for command in commands.robots:
            executor = self.executors.get(command.name)
            if executor and command.path and command != executor.command:
                executor.follow(command)
                if command.removed:
                    # This stops it, and is the last that it is told: a person may be steering it.
                    executor.act(self._told_at)
                if act_at is not None:
                    executor.sense()
                    self._act([executor], act_at)

    def tick(self, now: float, step: int | None = None) -> Observations | None:
        """Run one control period, and return the observations if they are to be sent.

        A simulator gives the `step`. Otherwise it is counted by the clock.
        """
        executors = self.executors.values()
        for executor in executors:
            executor.sense()
        # The planner knows one cell of a robot that starts, or is pushed, across a cell's edge.
        self._trespassers = {cell: e.name for e in self.present() for cell in e.tracker.trespass}
        self._act(executors, now)
        return self._news(now, step) if self._told or self._is_ready(now) else None

    def present(self) -> list[Executor]:
        """Return the executors of the robots that are on the floor."""
        return [executor for executor in self.executors.values() if not executor.command.removed]

    def steps(self, now: float) -> float:
        """Return the steps since the start of the run, with the share of the present one."""
        return (
            self._clock.step(now, self._planner_step) + self._clock.phase(now) if self._told else 0
        )

    def _act(self, executors: Iterable[Executor], now: float) -> None:
        trespassers = self._trespassers
        for executor in executors:
            if executor.command.removed:
                continue
            path = executor.tracker.path if trespassers else ()
            executor.act(now, next((trespassers[c] for c in path if c in trespassers), ""))

    def _is_ready(self, now: float) -> bool:
        """The planner places the robots by the first observations, so wait for their poses."""
        self.began = now if self.began is None else self.began
        located = all(executor.pose for executor in self.executors.values())
        return located or abs(now - self.began) >= self._start_timeout

    def _news(self, now: float, step: int | None) -> Observations | None:
        step = self._clock.step(now, self._planner_step) if step is None else step
        observations = Observations(step, [e.observation for e in self.executors.values()])
        if observations == self._told and (self._answered or now < self._told_at + _ASK_AGAIN):
            return None
        observations.phase = self._clock.phase(now)
        self._told, self._told_at, self._answered = observations, now, False
        return observations
