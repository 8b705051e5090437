"""Carries out one robot's commands, with retries, and sums up how it is doing.

An executor stores nothing: all that it needs after a restart is in the pose, the next command
and the operator's answers.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from harr_ros.execution.doubts import Answers, Doubt, new_question
from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.path_tracker import PathTracker
from harr_ros.execution.driving.track import Track
from harr_ros.execution.protocol import Fault, RobotCommand, RobotObservation
from harr_ros.model.battery import UNKNOWN_CHARGE
from harr_ros.stations.protocol import Operation

PERIOD = 0.05
"""Seconds between two ticks."""
FAILURES_FOR_FAULT = 3
"""After so many failures in a row, the planner is told that the robot has failed."""
_RETRY_DELAY = 1.0  # Seconds


class RobotError(Exception):
    """An attempt to drive, handle or charge failed. The robot is stopped, then asked again."""


class BatteryReading(NamedTuple):
    charge: float = UNKNOWN_CHARGE
    """The share of a full battery that is left, or UNKNOWN_CHARGE."""
    charging: bool | None = None
    """None if the robot does not say."""


class Robot(Protocol):
    """What an executor needs of a robot. harr_ros.nodes.robots.adapter explains each call."""

    def pose(self) -> Pose | None: ...

    def drive_track(self, track: Track, pose: Pose) -> bool: ...

    def stop(self) -> None: ...

    def handle(self, operation: Operation) -> bool: ...

    def read_battery(self) -> BatteryReading: ...

    def start_charging(self) -> bool: ...

    def stop_charging(self) -> bool: ...


class RobotExecutor:
    def __init__(
        self,
        name: str,
        robot: Robot,
        tracker: PathTracker,
        battery: bool = True,
        answers: Answers | None = None,
        patience: Callable[[Operation], float] | None = None,
    ) -> None:
        """Without `battery`, the robot's three methods for that are never called.

        `patience` gives the seconds after which an operation is in doubt. Without it, as in the
        simulator, a long operation is taken for a stuck robot.
        """
        self._answers, self._patience = answers or Answers(), patience
        self.doubt: Doubt | None = None
        """A load or unload that has failed or is overdue, which an operator may settle."""
        self._began = 0.0
        self.name, self.robot, self.tracker = name, robot, tracker
        self.pose: Pose | None = None
        self.command = RobotCommand(name, [])
        self._obstacle = ""
        self._operation: Operation | None = None
        """Under way. It cannot be interrupted, so the robot stands until it ends or fails."""
        self._finished = ""
        """The id of the last load or unload that was made."""
        self._failures, self._reason, self._failed_at = 0, "", -math.inf
        self._read_battery = robot.read_battery if battery else BatteryReading
        self._charging: bool | None = None if battery else False
        """None while that is in doubt, as it is after a restart."""
        self._charge_error = ""

    @property
    def observation(self) -> RobotObservation:
        """What the planner is told."""
        failed: Fault = "failed" if self._failures >= FAILURES_FOR_FAULT else ""
        # The planner takes a silent robot's cell as a place to start from, never as progress.
        tracker = self.tracker
        fault: Fault = failed if self.pose and tracker.cell else "silent"
        charge, says_charging = self._read_battery()
        charging = bool(self._charging) and says_charging is not False
        cell = tracker.cell or tracker.here
        observation = RobotObservation(self.name, cell, self._finished, fault, charge, charging)
        if self.doubt and self.doubt.has_failed and self._is_commanded(self.doubt.operation):
            observation.handling = "failed"
        elif self._operation and self._patience:
            observation.handling = "busy"
        return observation

    @property
    def problem(self) -> str:
        """What an operator should know, or nothing."""
        if self.pose is None:
            return "no fresh pose; it is stopped until one comes"
        if self.tracker.is_off_route:
            return f"off its granted cells, at ({self.pose.x:.2f}, {self.pose.y:.2f}) m"
        if self._obstacle:
            return f"waits for {self._obstacle}, which reaches into its way"
        return self._reason if self._failures else self._charge_error

    def follow(self, command: RobotCommand) -> None:
        self.command = command
        self.tracker.follow(command.path)

    def sense(self) -> None:
        """Take in the pose and the operator's answers. All robots do this before any acts."""
        self.pose, before = self.robot.pose(), self.tracker.cell
        if self.pose:
            self.tracker.locate(self.pose)
        if self.tracker.cell != before:
            self._failures = 0
        for operation in self.command.operations:
            if operation.id in self._answers.done:
                self._finished = operation.id

    def act(self, now: float, obstacle: str = "") -> None:
        """Run one control period. `obstacle` names a robot that is in the way."""
        self._obstacle = obstacle
        if self._operation or self.doubt:
            self._settle_doubt(now)
        resting = 0 <= now - self._failed_at < _RETRY_DELAY
        try:
            if self.pose is None or self._operation or self.command.halt or obstacle or resting:
                self._stand()
            else:
                self._proceed(self.pose, now)
        except RobotError as error:
            self.robot.stop()
            if self._operation:
                self._put_in_doubt(self._operation, "it has failed, and is tried again", True)
            self._operation = None
            self._failures += 1
            self._reason, self._failed_at = str(error), now

    def _settle_doubt(self, now: float) -> None:
        """Raise a doubt, or end one by the operator's word. A withdrawn operation may finish."""
        operation, patience = self._operation, self._patience
        is_overdue = operation and patience and now - self._began > patience(operation)
        if operation and is_overdue and not self.doubt:
            self._put_in_doubt(operation, "it takes far longer than planned", False)
        doubt = self.doubt
        is_answered = doubt and doubt.question in self._answers.to
        is_withdrawn = doubt and not self._is_commanded(doubt.operation)
        if is_answered or self.command.removed or (is_withdrawn and (is_overdue or not operation)):
            self._operation, self.doubt, self._failures = None, None, 0

    def _put_in_doubt(self, operation: Operation, cause: str, has_failed: bool) -> None:
        question = self.doubt.question if self.doubt else new_question()
        self.doubt = Doubt(question, operation, cause, has_failed)

    def _is_commanded(self, operation: Operation) -> bool:
        return any(other.id == operation.id for other in self.command.operations)

    def _proceed(self, pose: Pose, now: float) -> None:
        # Before any centring: the robot may be in the midst of this from before a restart.
        self._operation, self._began = self._due_operation(pose), now
        if self._operation:
            self._stand()
            return
        track = self.tracker.track(pose)
        is_to_charge = self.command.charge and track is None
        if not (is_to_charge or self._stop_charging()):
            self._stand()
        elif track is None:
            self._failures = 0
            self._stand()
            if is_to_charge and not self._charging:
                self._start_charging(now)
        elif self.robot.drive_track(track, pose):
            if not self.tracker.arrive(pose):
                raise RobotError(
                    f"stopped {math.dist(track.goal, pose.point):.2f} m from its goal, partly "
                    "outside the cell; tighten its goal tolerance or check its localisation"
                )
            self._failures = 0

    def _start_charging(self, now: float) -> None:
        """A failure is put down to the charger: the robot can still drive to another."""
        self._charging = None
        try:
            self._charging, self._charge_error = self.robot.start_charging() or None, ""
        except RobotError as error:
            self._charge_error, self._failed_at = str(error), now

    def _stop_charging(self) -> bool:
        """Stop any charging that is no longer wanted, and say whether the robot may go on."""
        if self._charging is False or not self.command.path:
            return True
        self._charging, self._charge_error = None, ""
        if self.robot.stop_charging():
            self._charging = False
        return self._charging is False

    def _due_operation(self, pose: Pose) -> Operation | None:
        operation = next((o for o in self.command.operations if o.id != self._finished), None)
        if operation and operation.cell == self.tracker.cell:
            return operation if self.tracker.holds(operation.cell, pose) else None
        return None

    def _stand(self) -> None:
        """Keep the robot still, and go on with any load or unload that is under way."""
        self.robot.stop()
        if self._operation and self.robot.handle(self._operation):
            self._finished, self._operation, self._failures = self._operation.id, None, 0
            self.doubt = None
