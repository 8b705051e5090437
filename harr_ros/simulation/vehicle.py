"""A simulated vehicle, which follows its tracks exactly and as fast as its limits allow."""

import math
from collections.abc import Callable

from harr_ros.execution.driving.geometry import Pose, wrap
from harr_ros.execution.driving.robot_executor import BatteryReading
from harr_ros.execution.driving.track import Track
from harr_ros.model.battery import UNKNOWN_CHARGE
from harr_ros.model.vehicle import Vehicle
from harr_ros.stations.protocol import Operation

TICK = 0.25
"""Seconds by which vehicles are moved at a time."""


class SimulatedVehicle:
    """What an executor tells it takes effect in `advance`."""

    def __init__(
        self, vehicle: Vehicle, pose: Pose, handling_time: Callable[[Operation], float]
    ) -> None:
        self._vehicle, self.place, self._handling_time = vehicle, pose, handling_time
        self.is_on_floor = True
        self.finished = ""
        """The id of its last load or unload."""
        self.charge = vehicle.battery.start if vehicle.battery else UNKNOWN_CHARGE
        self._track: Track | None = None
        self._speed = 0.0
        self._driving = False
        self._gap: tuple[float, float] = (0.0, 0.0)
        """How far beside its track it began, which it makes up on the way."""
        self._from = 0.0
        """How far along its track it began."""
        self._operation: Operation | None = None
        self._handled = 0.0

    def pose(self) -> Pose | None:
        return self.place if self.is_on_floor else None

    def put(self, pose: Pose | None) -> None:
        """Set it down at rest, or take it off the floor."""
        self.place, self.is_on_floor = pose or self.place, pose is not None
        self._track, self._operation, self._speed, self._handled = None, None, 0.0, 0.0

    def drive_track(self, track: Track, pose: Pose) -> bool:
        if track is not self._track:
            self._track, self._speed = track, 0.0
            first = track.sections[0]
            track.progress = self._from = min(first.start.inverse().compose(pose).x, first.length)
            x, y, _ = first.pose_at(self._from)
            self._gap = pose.x - x, pose.y - y
        self._driving = track.progress < track.length - 1e-9
        return not self._driving

    def stop(self) -> None:
        self._driving = False

    def handle(self, operation: Operation) -> bool:
        self._operation = None if operation.id == self.finished else operation
        return not self._operation

    def read_battery(self) -> BatteryReading:
        return BatteryReading(self.charge)

    def start_charging(self) -> bool:
        """A simulated vehicle charges whenever it stands on a charger."""
        return True

    stop_charging = start_charging

    def advance(self, stalled: bool, delayed: bool) -> Operation | None:
        """Go on for one tick, and return the operation that has ended in it, if any."""
        driving = self._driving and not (stalled or delayed)
        if self._track and (driving or self._speed):
            if self._speed or self._turn(self._track):
                self._roll(self._track, driving)
        elif (operation := self._operation) and not stalled:
            self._handled += TICK
            if self._handled >= self._handling_time(operation) - 1e-9:
                self.finished, self._operation, self._handled = operation.id, None, 0.0
                return operation
        return None

    def _turn(self, track: Track) -> bool:
        """Turn on the spot towards the track, and say whether there was no need to."""
        x, y, yaw = self.place
        error = wrap(track.pose_at(track.progress).yaw + math.pi * track.backwards - yaw)
        if abs(error) < 0.005:
            return True
        most = self._vehicle.turn_rate * TICK
        self.place = Pose(x, y, wrap(yaw + max(-most, min(error, most))))
        return False

    def _roll(self, track: Track, driving: bool) -> None:
        vehicle, speed, along = self._vehicle, self._speed, track.progress
        braking, change = vehicle.acceleration, vehicle.acceleration * TICK
        new, run_in = max(speed - change, 0.0), min(track.length - self._from, 1.0)
        if driving:
            # Making up the gap adds to its speed.
            is_beside = along - self._from < run_in
            share = run_in / math.hypot(run_in, *self._gap) if is_beside else 1.0
            top = min(vehicle.speed, track.section_at(along).speed)
            high = min(speed + share * change, share * top)
            new = high if self._allows(track, high) else self._highest(track, min(new, high), high)
        along += (speed + new) / 2 * TICK if new else speed**2 / (2 * braking)
        if along > track.length - 0.002 or (driving and not new and track.length - along < 0.02):
            along, new = track.length, 0.0
        track.progress, self._speed = along, new
        x, y, yaw = track.pose_at(along)
        left = max(1 - (along - self._from) / run_in, 0.0)
        yaw = wrap(yaw + math.pi) if track.backwards else yaw
        self.place = Pose(x + left * self._gap[0], y + left * self._gap[1], yaw)

    def _highest(self, track: Track, low: float, high: float) -> float:
        for _ in range(6):
            middle = (low + high) / 2
            low, high = (middle, high) if self._allows(track, middle) else (low, middle)
        return low

    def _allows(self, track: Track, new: float) -> bool:
        """Say whether it keeps to every limit, now and ahead, if it ends the tick at a speed."""
        start, braking = track.progress, 2 * self._vehicle.acceleration
        end = start + (self._speed + new) / 2 * TICK
        if new * new > braking * (track.length - end):
            return False
        for offset, _, _, _, limit in reversed(track.sections):
            if offset <= start:
                break
            # It is slow enough a tick early, so that no part of a tick is over the limit.
            if new > limit and new * new > limit * limit + braking * (offset - end - limit * TICK):
                return False
        return True
