"""The four station rules of the HARR paper.

A station's bookings, in order, are its dock calendar R and its committed changes E. The
projection Q is constant between two bookings, so the rules are tested once for each such stretch
rather than once for each step.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import accumulate

from harr_ros.model.policies import policy_record
from harr_ros.model.scenario import Handling, Scenario
from harr_ros.model.units import FOREVER
from harr_ros.stations.protocol import Operation, Rule, StationState, Verdict, refusal

Window = tuple[int, int]
"""The first and the last of a run of steps."""


def levels(station: StationState) -> list[int]:
    """Return the occupancy now, and after each booking."""
    changes = (booking.change for booking in station.bookings)
    return list(accumulate(changes, initial=len(station.payloads)))


def projection(station: StationState, now: int, steps: int) -> list[int]:
    """Return Q for `now` and the given number of steps after it."""
    changes = [0] * (steps + 1)
    for booking in station.bookings:
        if booking.end <= now + steps:
            changes[max(booking.end - now, min(steps, 1))] += booking.change
    return [len(station.payloads) + total for total in accumulate(changes)]


def first_unsound(station: StationState) -> Operation | None:
    """Return the first booking that would overflow the buffer or miss its payload."""
    present = set(station.payloads)
    for booking in station.bookings:
        if booking.change > 0:
            if len(present) >= station.capacity:
                return booking
            present.add(booking.task)
        elif booking.change < 0:
            if booking.task not in present:
                return booking
            present.remove(booking.task)
    return None


@dataclass(frozen=True)
class Rules:
    horizon: int
    ordered: bool = False
    """Whether robots keep only to the order of their plans, and may be late."""
    calendar: bool = True
    projection: bool = True
    unit: str = "steps"
    changeovers: Mapping[str, int] = field(default_factory=dict)
    """For each station, the steps from the end of one operation to another robot's, if ordered."""

    @classmethod
    def of(cls, scenario: Scenario, ordered: bool) -> "Rules":
        policy = policy_record(scenario.planner.policy)
        return cls(
            scenario.planner.horizon,
            ordered=ordered,
            calendar=not policy.one_token,
            projection=policy.projection,
            unit="seconds" if scenario.vehicles else "steps",
            changeovers=scenario.changeovers,
        )

    def gap(self, station: str) -> int:
        """The free steps between two robots in one dock."""
        return self.changeovers.get(station, 2) - 1 if self.ordered else 0

    def entries(
        self, station: StationState, kind: Handling, task: str, duration: int, now: int
    ) -> list[Window]:
        """Return the steps at which an operation may enter the dock."""
        if not (station.takes_loads if kind == "load" else station.takes_unloads):
            return []
        latest = now + self.horizon - duration
        windows = (
            (max(first, now + 1), min(last, latest))
            for first, last, broken in self._stretches(station, kind, task, duration)
            if not broken
        )
        return [(first, last) for first, last in windows if first <= last]

    def check(self, station: StationState, operation: Operation, now: int) -> Verdict:
        kind, start = operation.kind, operation.start
        what = f"the {kind} at {station.name} in {self.unit} {start} to {operation.end}"
        if not (station.takes_loads if kind == "load" else station.takes_unloads):
            return refusal("closed", f"{station.name} is out of service or blocked")
        if start <= now or operation.end > now + self.horizon:
            window = f"{now + 1} to {now + self.horizon}"
            return refusal("window", f"rule 1: {what} is outside the window, {self.unit} {window}")
        for first, last, broken in self._stretches(
            station, kind, operation.task, operation.end - start
        ):
            if first <= start <= last:
                return refusal(broken, f"{_REASONS[broken, kind]} {what}") if broken else Verdict()
        return refusal("calendar", f"rule 2: the dock is taken during {what}")

    def _stretches(
        self, station: StationState, kind: Handling, task: str, duration: int
    ) -> Iterator[tuple[int, int, Rule]]:
        """Yield the runs of entry steps that rule 2 leaves, each with the rule it breaks."""
        bookings, occupancy = station.bookings, levels(station)
        gap = self.gap(station.name)
        margin = duration + gap if self.calendar else 0
        present = task in station.payloads
        on_its_way = ("granted", "void") if self.ordered else ("granted",)
        first = 0
        for index, level in enumerate(occupancy):
            following = bookings[index] if index < len(bookings) else None
            # A robot that was granted the dock is on its way in, whatever step it is booked for.
            if following is None or following.stage not in on_its_way:
                broken: Rule = ""
                seen = level if self.projection else occupancy[0]
                if not (present if kind == "load" else seen < station.capacity):
                    broken = "guard"
                elif self.projection:
                    ahead = occupancy[index:]
                    if min(ahead) < 1 if kind == "load" else max(ahead) >= station.capacity:
                        broken = "projection"
                last = FOREVER
                if following:
                    last = (following.start if self.calendar else following.end) - margin - 1
                yield first, last, broken
            if following:
                first = following.end + (1 + gap if self.calendar else 0)
                if following.task == task and following.change and self.projection:
                    present = following.change > 0


_REASONS = {
    ("guard", "load"): "rule 3: the payload is not in the buffer for",
    ("guard", "unload"): "rule 3: the buffer is full at the start of",
    ("projection", "load"): "rule 4: the buffer would later run below empty after",
    ("projection", "unload"): "rule 4: the buffer would later overflow after",
}
