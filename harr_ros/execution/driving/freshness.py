"""Tells how old one robot's latest pose is, from its stamp and from when it arrived.

A stamp that is behind our clock shows lag, or an offset between the clocks, or both. Lag that comes
later is told apart by comparing with the quickest pose so far. Lag that was always there looks just
like an offset, so a trial decides: the robot is driven for a moment, and if its pose shows that at
once, the pose is not late.
"""

import math

from harr_ros.execution.driving.geometry import Pose, wrap

CLOCKS = ("auto", "shared", "own", "none")
"""What the stamps go by: found out by a trial, our clock, the robot's own, or nothing of use."""
_LONGEST_LAG = 60.0  # Seconds. Stamps that were always further behind come from another clock.
_DRIFT = 0.0005  # Seconds a second by which two clocks may part. NTP slews no faster.
_TRIALS = 3  # A robot that was held back during one trial gets another.
_MOVED = 0.02  # Metres
_TURNED = 0.05  # Radians


class Freshness:
    """`now` is always the steady time by which robots are driven."""

    def __init__(self, timeout: float, clock: str = "auto", steered: bool = False) -> None:
        """A robot is `steered` if `driven` is called whenever it is sent a speed."""
        self._timeout, self._clock = timeout, clock
        self._may_try = steered and clock == "auto"
        self._heard_at = self._driven_at = -math.inf
        self._stamp = self._older_stamp = 0.0
        self._anchor: Pose | None = None
        self._moved_at = 0.0
        self._restart()

    def _restart(self, earlier: float = math.inf) -> None:
        """Forget all that was learnt about the robot's clock."""
        self._earlier = earlier
        """`_quickest` before the stamps went back. A replay of old poses looks just like that."""
        self._quickest = math.inf
        """The least that a pose's arrival has been after its stamp, across the two clocks."""
        self._growth = 0.0
        """How much longer than that the latest pose took. This is certainly lag."""
        self._behind = 0.0
        """The rest of what its stamp is behind. This counts as lag until a trial clears it."""
        self._own_clock = self._clock == "own"
        self._trials_left, self._tried_with = _TRIALS, -math.inf
        """`_behind` at the last trial that failed. Once that is much less, trials begin anew."""
        self._trial: float | None = None

    @property
    def lag(self) -> float:
        """Seconds that the latest pose took to arrive."""
        return self._growth + self._behind

    def hear(self, pose: Pose, stamp: float, now: float, ros_time: float) -> bool:
        """Take a pose that arrives, and return whether it is news. A stamp of 0 says nothing."""
        stamp = 0.0 if self._clock == "none" else stamp
        if now < self._heard_at:
            self._heard_at = self._driven_at = -math.inf
            self._anchor = None
            self._restart()
        elif stamp and stamp <= self._stamp:
            # One older stamp is a pose out of order. If the next follows it, the clock went back.
            before, self._older_stamp = self._older_stamp, stamp
            if not 0 < before < stamp < self._stamp:
                return False
            self._restart(min(self._earlier, self._quickest))
        if stamp:
            self._measure(now - stamp, ros_time - stamp, now - self._heard_at)
        else:
            self._growth = self._behind = 0.0
        self._stamp, self._older_stamp, self._heard_at = stamp, 0.0, now
        self._watch(pose, now)
        return True

    def driven(self, now: float) -> None:
        if self._is_ready_for_trial(now):
            self._trial = now
        self._driven_at = now

    def age(self, now: float) -> float:
        """Return the age of the latest pose in seconds."""
        return now - self._heard_at + self.lag

    def is_fresh(self, now: float) -> bool:
        """Say whether the robot may be driven by its latest pose."""
        if not 0 <= now - self._heard_at <= self._timeout - self._growth:
            return False
        # A robot that waits for its trial stands still, so its pose is true however late it is.
        on_trial = self._trial is not None and now - self._trial <= self._timeout
        return self.age(now) <= self._timeout or on_trial or self._is_ready_for_trial(now)

    def problem(self, now: float) -> str:
        """Say why poses that do arrive are not used, or nothing."""
        if now - self._heard_at > self._timeout or self.lag <= self._timeout or self.is_fresh(now):
            return ""
        limit = f"odom_timeout is {self._timeout:g} s, so it is stopped"
        if self._growth > self._timeout / 2:
            return (
                f"its poses have fallen {self.lag:.1f} s behind and {limit}; check the network "
                "and the robot's load, or use_sim_time if it is simulated"
            )
        return (
            f"its stamps are {self.lag:.1f} s old on arrival and {limit}; check the network, or if "
            "only its clock is behind, set that right or give odom_clock: own"
        )

    def _measure(self, transit: float, apparent: float, interval: float) -> None:
        if self._clock == "shared":
            self._behind = max(apparent, 0.0)
            return
        # Lag that has stopped the robot is never put down to drift.
        if self._growth <= self._timeout:
            self._quickest += _DRIFT * min(interval, self._timeout)
        self._quickest = min(self._quickest, transit)
        self._growth = transit - self._quickest
        doubts = (
            () if self._own_clock else (apparent - self._growth, self._quickest - self._earlier)
        )
        self._behind = max((doubt for doubt in doubts if 0 < doubt < _LONGEST_LAG), default=0.0)
        if self._behind < self._tried_with - self._timeout / 4:
            self._trials_left, self._tried_with = _TRIALS, -math.inf

    def _watch(self, pose: Pose, now: float) -> None:
        """Note when the pose shows a move, which ends a trial."""
        anchor = self._anchor
        moved = anchor is None or math.dist(anchor.point, pose.point) > _MOVED
        if anchor and not moved and abs(wrap(pose.yaw - anchor.yaw)) <= _TURNED:
            return
        self._anchor, self._moved_at = pose, now
        if self._trial is None:
            return
        answer, self._trial = now - self._trial - self._growth, None
        if answer < min(self._behind, self._timeout):
            self._own_clock, self._behind, self._earlier = True, 0.0, math.inf
        else:
            self._trials_left = self._trials_left - 1 if answer < self._behind else 0
            self._tried_with = self._behind

    def _is_ready_for_trial(self, now: float) -> bool:
        """The robot must be at rest, for so long that even late poses would have shown a move."""
        still_since = max(self._moved_at, self._driven_at + self.lag)
        in_doubt = self._behind > self._timeout / 2 and self._trials_left > 0
        return self._may_try and in_doubt and now - still_since > self._timeout
