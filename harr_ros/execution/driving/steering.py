"""Closed-loop speeds that take a differential-drive robot along a track and stop it at the end."""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from harr_ros.execution.driving.geometry import Pose, wrap
from harr_ros.execution.driving.track import Track
from harr_ros.model.polyline import heading
from harr_ros.model.vehicle import Vehicle

_LOOKAHEAD = 0.4  # Metres ahead on the track at which the robot aims, at the least.
_MAX_HEADING_ERROR = 0.15  # Radians, beyond which it turns on the spot.
_MEMORY = 10.0  # Seconds of lag that can be allowed for, at most.
_SPIN_UP = 0.25  # Seconds in which a vehicle is taken to reach its turn rate.


@dataclass(frozen=True)
class Limits:
    max_speed: float = field(default=0.5, metadata={"unit": "m/s"})
    max_acceleration: float = field(default=1.0, metadata={"unit": "m/s²"})
    max_turn_rate: float = field(default=1.5, metadata={"unit": "rad/s"})
    max_turn_acceleration: float = field(default=3.0, metadata={"unit": "rad/s²"})
    goal_tolerance: float = field(default=0.02, metadata={"unit": "m"})

    @classmethod
    def of(cls, vehicle: Vehicle | None) -> "Limits":
        if vehicle is None:
            return cls()
        rate = vehicle.turn_rate
        return cls(vehicle.speed, vehicle.acceleration, rate, rate / _SPIN_UP)

    def applied_to(self, vehicle: Vehicle) -> Vehicle:
        return replace(
            vehicle,
            speed=self.max_speed,
            acceleration=self.max_acceleration,
            turn_rate=self.max_turn_rate,
        )


class Tuning(NamedTuple):
    speed_gain: float
    """1/s"""
    turn_gain: float
    """1/s"""
    braking_share: float
    """Of the acceleration limits, so that a late command can still be made up."""
    response_time: float
    """Seconds that a command is expected to take until the wheels make it."""
    lookahead_time: float
    """A fast robot aims this many seconds ahead, or it would weave."""
    backing_speed: float
    """The top speed after an overshoot, in m/s."""
    stopping_share: float
    """Of the goal tolerance, within which it stops. At the very edge it may have to start again."""


GENTLE = Tuning(2.5, 3.0, 0.7, 0.0, 0.0, math.inf, 1.0)
"""For robots of which the scenario says nothing. It stays well damped with 0.15 s of lag."""
BRISK = Tuning(6.0, 4.0, 0.85, 0.1, 0.8, 0.05, 0.25)
"""For vehicles, whose plans count on their limits."""


class Steering:
    """Speeds rise within the acceleration limits; they may fall faster, for safety."""

    def __init__(self, limits: Limits, period: float, tuning: Tuning = GENTLE) -> None:
        self._limits, self._period, self._tuning = limits, period, tuning
        self.speed = self.turn_rate = 0.0
        self._sent: deque[tuple[float, float]] = deque(maxlen=round(_MEMORY / period))
        """The speeds of the latest periods, the newest last."""

    def stop(self) -> None:
        self.speed = self.turn_rate = 0.0
        self._sent.append((0.0, 0.0))

    def steer(self, track: Track, pose: Pose, age: float = 0.0) -> bool:
        """Set the speeds for the next period, and return whether the robot has arrived.

        A pose is `age` seconds old, so the robot is steered from where its speeds have taken it
        since. It has arrived only once the pose shows that too.
        """
        limits, tuning = self._limits, self._tuning
        _, left, yaw = track.locate(self._reckon(pose, age + tuning.response_time))
        to_go, near = track.length - track.progress, limits.goal_tolerance
        arrived = abs(to_go) <= near and abs(track.pose_at(track.length).sees(pose).x) <= near
        if arrived or abs(to_go) <= near * tuning.stopping_share:
            self.stop()
            return arrived
        lookahead = max(_LOOKAHEAD, abs(self.speed) * tuning.lookahead_time)
        # After an overshoot the robot backs up, for which it needs no new heading.
        aim = math.atan2(-left, lookahead) if to_go > 0 else 0.0
        cut, curving = self._curve(track)
        error = wrap(aim + cut - yaw - math.pi * track.backwards)
        top = track.speed_at(track.progress, tuning.braking_share * limits.max_acceleration)
        top = min(top if to_go > 0 else tuning.backing_speed, limits.max_speed)
        speed = self._approach(to_go, tuning.speed_gain, top, limits.max_acceleration)
        speed *= max(0.0, 1 - (error / _MAX_HEADING_ERROR) ** 2) * (-1 if track.backwards else 1)
        most = limits.max_turn_rate
        turn = curving + self._approach(error, tuning.turn_gain, most, limits.max_turn_acceleration)
        turn = min(max(turn, -most), most)
        self.speed = _ramp(self.speed, speed, limits.max_acceleration * self._period)
        self.turn_rate = _ramp(self.turn_rate, turn, limits.max_turn_acceleration * self._period)
        self._sent.append((self.speed, self.turn_rate))
        return False

    def _curve(self, track: Track) -> tuple[float, float]:
        """Return the heading relative to the track, and the turn rate, that follow its curves.

        The turn rate cannot jump where an arc begins, so the track is averaged over the time that
        it takes to build up.
        """
        if len(track.sections) == 1:
            return 0.0, 0.0
        limits = self._limits
        seconds = min(max(limits.max_turn_rate / limits.max_turn_acceleration, self._period), 0.5)
        reach = abs(self.speed) * seconds / 2
        behind, here, ahead = (track.pose_at(track.progress + k * reach) for k in (-1, 0, 1))
        chord = heading(behind.point, ahead.point) if reach > 0.001 else here.yaw
        return wrap(chord - here.yaw), wrap(ahead.yaw - behind.yaw) / seconds

    def _reckon(self, pose: Pose, age: float) -> Pose:
        periods = min(round(age / self._period), len(self._sent))
        for speed, turn_rate in (self._sent[-n] for n in range(periods, 0, -1)):
            pose = pose.compose(Pose(speed * self._period, 0.0, turn_rate * self._period))
        return pose

    def _approach(self, error: float, gain: float, top: float, acceleration: float) -> float:
        """Return the highest rate from which the error can still be brought to rest at zero."""
        braking = math.sqrt(2 * self._tuning.braking_share * acceleration * abs(error))
        return math.copysign(min(top, braking, gain * abs(error)), error)


def _ramp(current: float, wanted: float, change: float) -> float:
    return min(max(wanted, min(current, 0.0) - change), max(current, 0.0) + change)
