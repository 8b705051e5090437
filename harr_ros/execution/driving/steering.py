"""Closed-loop speeds that take a differential-drive robot along a line and stop it at the end."""

import math
from collections import deque
from dataclasses import dataclass, field

from harr_ros.execution.driving.geometry import Line, Pose, wrap

_SPEED_GAIN = 2.5  # 1/s. Both gains stay well damped with 0.15 s of lag in the loop.
_TURN_GAIN = 3.0  # 1/s
_LOOKAHEAD = 0.4  # Metres ahead on the line at which the robot aims.
_MAX_HEADING_ERROR = 0.15  # Radians, beyond which it turns on the spot.
_MEMORY = 10.0  # Seconds of lag that can be allowed for, at most.
_BRAKING_SHARE = 0.7  # Of the acceleration limit, so that a late command can still be made up.


@dataclass(frozen=True)
class Limits:
    max_speed: float = field(default=0.5, metadata={"unit": "m/s"})
    max_acceleration: float = field(default=1.0, metadata={"unit": "m/s²"})
    max_turn_rate: float = field(default=1.5, metadata={"unit": "rad/s"})
    max_turn_acceleration: float = field(default=3.0, metadata={"unit": "rad/s²"})
    goal_tolerance: float = field(default=0.02, metadata={"unit": "m"})


class Steering:
    """Speeds rise within the acceleration limits; they may fall faster, for safety."""

    def __init__(self, limits: Limits, period: float) -> None:
        self._limits, self._period = limits, period
        self.speed = self.turn_rate = 0.0
        self._sent: deque[tuple[float, float]] = deque(maxlen=round(_MEMORY / period))
        """The speeds of the latest periods, the newest last."""

    def stop(self) -> None:
        self.speed = self.turn_rate = 0.0
        self._sent.append((0.0, 0.0))

    def steer(self, line: Line, pose: Pose, age: float = 0.0) -> bool:
        """Set the speeds for the next period, and return whether the robot has arrived.

        A pose is `age` seconds old, so the robot is steered from where its speeds have taken it
        since. It has arrived only once the pose shows that too.
        """
        limits = self._limits
        past, left, yaw = line.relative(self._reckon(pose, age))
        if abs(past) <= limits.goal_tolerance:
            self.stop()
            return abs(line.relative(pose).x) <= limits.goal_tolerance
        # After an overshoot the robot backs up, for which it needs no new heading.
        aim = math.atan2(-left, _LOOKAHEAD) if past < 0 else 0.0
        error = wrap(aim - yaw)
        speed = _approach(-past, _SPEED_GAIN, limits.max_speed, limits.max_acceleration)
        speed *= max(0.0, 1 - (error / _MAX_HEADING_ERROR) ** 2)
        turn = _approach(error, _TURN_GAIN, limits.max_turn_rate, limits.max_turn_acceleration)
        self.speed = _ramp(self.speed, speed, limits.max_acceleration * self._period)
        self.turn_rate = _ramp(self.turn_rate, turn, limits.max_turn_acceleration * self._period)
        self._sent.append((self.speed, self.turn_rate))
        return False

    def _reckon(self, pose: Pose, age: float) -> Pose:
        periods = min(round(age / self._period), len(self._sent))
        for speed, turn_rate in (self._sent[-n] for n in range(periods, 0, -1)):
            pose = pose.compose(Pose(speed * self._period, 0.0, turn_rate * self._period))
        return pose


def _approach(error: float, gain: float, top: float, acceleration: float) -> float:
    """Return the highest rate from which the error can still be brought to rest at zero."""
    braking = math.sqrt(2 * _BRAKING_SHARE * acceleration * abs(error))
    return math.copysign(min(top, braking, gain * abs(error)), error)


def _ramp(current: float, wanted: float, change: float) -> float:
    return min(max(wanted, min(current, 0.0) - change), max(current, 0.0) + change)
