"""Puts times of day that have no date onto days, so that a shift may pass midnight."""

from collections.abc import Sequence
from itertools import accumulate, pairwise

from harr_ros.loading.formats.orders.clock import DAY

_HOUR = 3600


def spread_over_days(times: Sequence[float], start: float | None) -> tuple[list[float], bool]:
    """Return seconds since the first midnight, and whether another reading is as likely."""

    def starting(first: float) -> list[float]:
        return [time + DAY * (time < first) for time in times]

    if start is not None:
        return starting(start), False
    earliest, latest = min(times), max(times)
    if latest - earliest <= DAY / 2 or latest > DAY:
        return list(times), False
    pause, after_pause = max((b - a, b) for a, b in pairwise(sorted(times)))
    night = DAY - (latest - earliest)
    falls = [b < a for a, b in pairwise(times)]
    if sum(falls) == 1 and times[-1] < times[0]:
        return starting(times[0]), (times[0] - times[-1]) < max(pause, night)
    if any(falls) and all((b - a) % DAY <= 6 * _HOUR for a, b in pairwise(times)):
        days = accumulate(falls, initial=0)
        return [time + DAY * day for time, day in zip(times, days, strict=True)], True
    # Rows in rising order are one day, unless they look like a night shift sorted as text.
    least = min(max(4 * _HOUR, 2 * night), DAY / 2) if any(falls) else 14 * _HOUR
    if pause > least:
        return starting(after_pause), True
    return list(times), pause > max(night, 4 * _HOUR * (not any(falls)))
