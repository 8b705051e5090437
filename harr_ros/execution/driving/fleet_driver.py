"""Runs the robot executors of one fleet, and decides when the planner must hear from them."""

from harr_ros.execution.clock import StepClock
from harr_ros.execution.driving.robot_executor import RobotExecutor
from harr_ros.execution.protocol import Commands, Observations

_ASK_AGAIN = 0.5  # Seconds


class FleetDriver:
    def __init__(
        self, executors: list[RobotExecutor], step_time: float, start_timeout: float
    ) -> None:
        self.executors = {executor.name: executor for executor in executors}
        self._clock, self._start_timeout = StepClock(step_time), start_timeout
        self._planner_step = 0
        self.began: float | None = None
        self._told: Observations | None = None
        self._told_at, self._answered = 0.0, False

    def follow(self, commands: Commands) -> None:
        # Until it has spoken, any answer is to an earlier driver's words.
        if self._told is None:
            return
        self._planner_step, self._answered = commands.step, True
        for command in commands.robots:
            if command.name in self.executors and command.path:
                self.executors[command.name].follow(command)

    def tick(self, now: float) -> Observations | None:
        """Run one control period, and return the observations if they are to be sent."""
        executors = self.executors.values()
        for executor in executors:
            executor.sense()
        # The planner knows one cell of a robot that starts, or is pushed, across a cell's edge.
        trespassers = {cell: e.name for e in executors for cell in e.tracker.trespass}
        for executor in executors:
            in_the_way = (trespassers[c] for c in executor.tracker.path if c in trespassers)
            executor.act(now, next(in_the_way, ""))
        return self._news(now) if self._told or self._is_ready(now) else None

    def _is_ready(self, now: float) -> bool:
        """The planner places the robots by the first observations, so wait for their poses."""
        self.began = now if self.began is None else self.began
        located = all(executor.pose for executor in self.executors.values())
        return located or abs(now - self.began) >= self._start_timeout

    def _news(self, now: float) -> Observations | None:
        step = self._clock.step(now, self._planner_step)
        observations = Observations(step, [e.observation for e in self.executors.values()])
        if observations == self._told and (self._answered or now < self._told_at + _ASK_AGAIN):
            return None
        self._told, self._told_at, self._answered = observations, now, False
        return observations
