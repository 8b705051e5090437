"""The paper's measures of a run, gathered step by step in constant memory."""

import math
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, replace

from harr_ros.model.names import listed
from harr_ros.simulation.results.charges import Lows
from harr_ros.simulation.results.payloads import Event

_BINS_PER_E = 100
"""Planning times are counted in bins 1% wide."""


def show_seconds(seconds: float) -> str:
    hours, minutes, rest = int(seconds // 3600), int(seconds % 3600 // 60), round(seconds % 60, 1)
    parts = (f"{n:g} {unit}" for n, unit in ((hours, "h"), (minutes, "min"), (rest, "s")) if n)
    return " ".join(parts) or "0 s"


def show_rate(rate: float, in_seconds: bool) -> str:
    """Put a rate in tasks a step into words."""
    return f"{rate * 3600:.1f} tasks an hour" if in_seconds else f"{rate:.3f} tasks a step"


@dataclass(frozen=True)
class Summary:
    """Throughput, service time, backlog and longest wait leave out the warm-up."""

    steps: int
    warmup: int
    released: int
    completed: int
    cancelled: int
    deadlines_missed: int
    throughput: float
    service_time: float | None
    backlog: int
    longest_wait: int
    planning_ms_mean: float
    planning_ms_p99: float
    tasks_per_hour: float | None = None
    service_seconds: float | None = None
    """These two are set on a site with vehicles, where the steps above are seconds."""
    lowest_charge: float | None = None
    ran_flat: tuple[str, ...] = ()
    """These two are set on a site with batteries, and are of the whole run."""
    aborted: int = 0

    def in_seconds(self) -> "Summary":
        per_hour = self.throughput * 3600
        return replace(self, tasks_per_hour=per_hour, service_seconds=self.service_time)

    def as_json(self) -> dict[str, object]:
        hidden = ("tasks_per_hour", "service_seconds") * (self.tasks_per_hour is None)
        hidden += ("lowest_charge", "ran_flat") * (self.lowest_charge is None)
        hidden += ("aborted",) * (not self.aborted)
        return {name: value for name, value in asdict(self).items() if name not in hidden}

    def who_ran_flat(self) -> str:
        return f"{listed(self.ran_flat, 12)} ran flat" if self.ran_flat else ""

    def describe(self) -> str:
        service, timed = "no task finished", self.tasks_per_hour is not None
        show = show_seconds if timed else str
        if self.service_time is not None:
            mean = f"{self.service_time:.1f} {'s' if timed else 'steps'}"
            service = f"{mean} on average, longest wait {show(self.longest_wait)}"
        tasks = f"{self.released} released, {self.completed} delivered"
        if self.cancelled:
            tasks += f", {self.cancelled} cancelled"
        if self.aborted:
            tasks += f", {self.aborted} aborted"
        if self.deadlines_missed:
            tasks += f", {self.deadlines_missed} past their deadline"
        rows = {
            "Duration" if timed else "Steps": show(self.steps)
            + (f", the first {show(self.warmup)} as warm-up" * bool(self.warmup)),
            "Tasks": tasks,
            "Throughput": show_rate(self.throughput, timed),
            "Service time": service,
            "Backlog": f"{self.backlog} unfinished",
        }
        if self.lowest_charge is not None:
            flat = f"; {self.who_ran_flat()}" * bool(self.ran_flat)
            rows["Charge"] = f"{self.lowest_charge:.1%} at the lowest{flat}"
        if self.planning_ms_mean:
            each = f"{self.planning_ms_mean:.2f} ms a {'second' if timed else 'step'}"
            rows["Planning"] = f"{each} on average, p99 {self.planning_ms_p99:.2f} ms"
        return "\n".join(f"{name:<14}{value}" for name, value in rows.items())


@dataclass(slots=True)
class Tally:
    """Without a warm-up, the tasks of step 0 count too."""

    warmup: int = 0
    step: float = 0
    open: dict[str, tuple[float, int]] = field(default_factory=dict)
    """Release step and deadline of each unfinished task."""
    released: int = 0
    completed: int = 0
    cancelled: int = 0
    late: int = 0
    completed_after_warmup: int = 0
    served: int = 0
    service_steps: float = 0
    longest_service: float = 0
    planning_ms: float = 0.0
    planning_bins: dict[int, int] = field(default_factory=dict)
    charges: Lows = field(default_factory=Lows)
    aborted: int = 0

    def count(self, step: float, events: list[Event], unfinished: Collection[str]) -> None:
        self.step = step
        for event in events:
            kind = event["kind"]
            if kind == "release":
                self.released += 1
                self.open[event["task"]] = step, event.get("deadline", -1)
            elif kind == "cancel":
                self.cancelled += 1
                del self.open[event["task"]]
            elif kind == "abort":
                self.aborted += 1
                del self.open[event["task"]]
            elif kind == "unload" and event["task"] not in unfinished:
                self._complete(*self.open.pop(event["task"]))

    def time_planning(self, milliseconds: float) -> None:
        self.planning_ms += milliseconds
        key = round(math.log(max(milliseconds, 1e-3)) * _BINS_PER_E)
        self.planning_bins[key] = self.planning_bins.get(key, 0) + 1

    def summary(self) -> Summary:
        waiting = [release for release, _ in self.open.values() if self._measured(release)]
        overdue = sum(0 <= deadline < self.step for _, deadline in self.open.values())
        timed = sum(self.planning_bins.values())
        p99, slower = 0.0, 0
        for key in sorted(self.planning_bins, reverse=True):
            if slower <= timed // 100:
                p99 = math.exp(key / _BINS_PER_E)
            slower += self.planning_bins[key]
        return Summary(
            steps=int(self.step),
            warmup=self.warmup,
            released=self.released,
            completed=self.completed,
            cancelled=self.cancelled,
            deadlines_missed=self.late + overdue,
            throughput=self.completed_after_warmup / max(1, self.step - self.warmup),
            service_time=self.service_steps / self.served if self.served else None,
            backlog=len(waiting),
            longest_wait=math.ceil(
                max(self.longest_service, self.step - min(waiting, default=self.step))
            ),
            planning_ms_mean=self.planning_ms / max(1, timed),
            planning_ms_p99=p99,
            lowest_charge=self.charges.lowest,
            ran_flat=tuple(self.charges.flat),
            aborted=self.aborted,
        )

    def _measured(self, step: float) -> bool:
        return step > self.warmup or not self.warmup

    def _complete(self, release: float, deadline: int) -> None:
        self.completed += 1
        self.late += 0 <= deadline < self.step
        self.completed_after_warmup += self._measured(self.step)
        if self._measured(release):
            self.served += 1
            self.service_steps += self.step - release
            self.longest_service = max(self.longest_service, self.step - release)
