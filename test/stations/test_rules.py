"""The station rules, against the paper's step-by-step R, E and Q."""

from random import Random

import pytest

from harr_ros.stations.protocol import Operation, StationState
from harr_ros.stations.rules import Rules, first_unsound, projection

NOW = 5


def by_the_paper(rules, station, operation):
    """Return the first of the four rules that an operation breaks, and Q without it."""
    window = range(NOW, NOW + rules.horizon + 1)
    taken, changes, occupancy = set(), dict.fromkeys(window, 0), {NOW: len(station.payloads)}
    present = set(station.payloads)
    for booking in station.bookings:
        taken |= set(range(booking.start - rules.gap("h"), booking.end + rules.gap("h") + 1))
        changes[booking.end] += booking.change
        if booking.end <= operation.start:
            present ^= {booking.task}
    for step in window[1:]:
        occupancy[step] = occupancy[step - 1] + changes[step]
    start, end, sign = operation.start, operation.end, operation.change
    broken = ""
    if start <= NOW or end not in window:
        broken = "window"
    elif taken & set(range(start, end + 1)):
        broken = "calendar"
    elif not (occupancy[start] < station.capacity if sign > 0 else operation.task in present):
        broken = "guard"
    elif not all(0 <= occupancy[s] + sign <= station.capacity for s in window if s >= end):
        broken = "projection"
    return broken, list(occupancy.values())


@pytest.mark.parametrize("gap", [0, 1])
def test_verdicts_windows_and_projection_match_the_paper(gap):
    seen = set()
    for seed in range(60):
        random = Random(seed)
        rules, durations = (
            Rules(30, bool(gap)),
            {k: random.randint(0, 3) for k in ("load", "unload")},
        )
        station = StationState("h", random.randint(1, 3), ["old"][: random.randint(0, 1)])
        unclaimed = station.payloads[:]
        for number in range(10):
            kind = random.choice(["load", "unload"]) if unclaimed else "unload"
            task = random.choice(unclaimed) if kind == "load" else f"job{number}"
            duration = durations[kind]
            accepted = []
            for start in range(NOW - 1, NOW + 33):
                operation = Operation("id", task, "r", kind, (0, 0), start, start + duration, "h")
                broken, occupancy = by_the_paper(rules, station, operation)
                assert rules.check(station, operation, NOW).rule == broken, (seed, operation)
                seen.add(broken)
                accepted += [] if broken else [operation]
            windows = rules.entries(station, kind, task, duration, NOW)
            assert [s for a, b in windows for s in range(a, b + 1)] == [o.start for o in accepted]
            assert projection(station, NOW, rules.horizon) == occupancy
            if accepted:
                station.bookings.append(random.choice(accepted))
                station.bookings.sort(key=lambda booking: booking.start)
                (unclaimed.remove if kind == "load" else unclaimed.append)(task)
                assert first_unsound(station) is None
    assert seen == {"", "window", "calendar", "guard", "projection"}
