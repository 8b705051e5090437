"""Counts steps by the clock, for sites whose robots no simulator steps."""

LONGEST_GAP = 10**8
"""Steps. A clock that jumps further has been set, and no time has passed."""


class StepClock:
    def __init__(self, step_time: float, step: int = 0) -> None:
        self._step_time, self._first = step_time, step
        self._began: float | None = None
        self._step = step

    def step(self, seconds: float, others: int = 0) -> int:
        """Return the step at a time. It never goes back, and catches up with `others`.

        Clocks out of phase differ by one step. Rebasing on that would make them race each other.
        """
        is_reset = self._began is None or seconds < self._began
        if is_reset or not others - 1 <= self._by_clock(seconds) <= self._step + LONGEST_GAP:
            self._began, self._first = seconds, max(self._step, others)
        self._step = max(self._step, others, self._by_clock(seconds))
        return self._step

    def go_back(self, step: int) -> None:
        self._began, self._step = None, step

    def phase(self, seconds: float) -> float:
        """Return the share of the latest step that has passed."""
        is_on_time = self._step == self._by_clock(seconds)
        return (seconds - (self._began or 0.0)) / self._step_time % 1 if is_on_time else 0.0

    def _by_clock(self, seconds: float) -> int:
        return self._first + int((seconds - (self._began or 0.0)) / self._step_time)
