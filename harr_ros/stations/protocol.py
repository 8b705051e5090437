"""What planners and the station manager say to each other.

Each record has a ROS message of the same name and fields, and the fields are explained there.
"""

from dataclasses import dataclass, field
from typing import Literal, Protocol

from harr_ros.model.scenario import Handling, Scenario, Task
from harr_ros.model.units import Cell

Stage = Literal["booked", "granted", "done", "void"]
Rule = Literal["", "window", "calendar", "guard", "projection", "deadlock", "closed", "invalid"]


@dataclass(frozen=True, slots=True)
class Operation:
    """One load or unload. A leg is a load and the unload that follows it."""

    id: str
    task: str
    robot: str
    kind: Handling
    cell: Cell
    start: int
    end: int
    station: str = ""
    onward: str = ""
    stage: Stage = "booked"

    @property
    def pending(self) -> bool:
        return self.stage in ("booked", "granted")

    @property
    def needs_grant(self) -> bool:
        """A load at a source is asked for too, since its task may have been cancelled."""
        return self.kind == "load" or bool(self.station)

    @property
    def change(self) -> int:
        """What the operation has still to do to a buffer."""
        return (1 if self.kind == "unload" else -1) if self.pending else 0

    def at(self, start: int, end: int) -> "Operation":
        """Return it with other times. Re-timing does this too often for `replace`."""
        if start == self.start and end == self.end:
            return self
        what = self.id, self.task, self.robot, self.kind, self.cell
        return Operation(*what, start, end, self.station, self.onward, self.stage)


def duration_of(scenario: Scenario, operation: Operation) -> int:
    """Return the steps that an operation takes when nothing is late."""
    fleet = scenario.fleet_of.get(operation.robot, "")
    return scenario.duration(operation.kind, fleet, operation.station)


@dataclass(frozen=True, slots=True)
class Verdict:
    accepted: bool = True
    rule: Rule = ""
    reason: str = ""


def refusal(rule: Rule, reason: str) -> Verdict:
    return Verdict(False, rule, reason)


@dataclass(frozen=True, slots=True)
class Offer:
    """A payload that a fleet may book a leg for."""

    task: str
    cell: Cell
    destination: Cell
    ready: int
    due: int
    priority: int = 0
    station: str = ""
    carrier: str = ""


@dataclass(slots=True)
class StationState:
    name: str
    capacity: int
    payloads: list[str] = field(default_factory=list)
    bookings: list[Operation] = field(default_factory=list)
    takes_loads: bool = True
    takes_unloads: bool = True


@dataclass(slots=True)
class Timing:
    id: str
    start: int
    end: int


@dataclass(slots=True)
class FleetReport:
    """Stated whole each time, so that a lost or repeated report does no harm."""

    fleet: str
    step: int
    held: list[str] = field(default_factory=list)
    done: list[str] = field(default_factory=list)
    wanted: list[str] = field(default_factory=list)
    timings: list[Timing] = field(default_factory=list)
    stuck: list[str] = field(default_factory=list)
    obstacles: list[Cell] = field(default_factory=list)
    strays: list[Cell] = field(default_factory=list)
    max_offers: int = 0
    planning_ms: float = 0.0
    charged: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)


@dataclass(slots=True)
class FleetView:
    step: int = 0
    paused: bool = False
    stations: list[StationState] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)
    held: list[str] = field(default_factory=list)
    granted: list[str] = field(default_factory=list)
    closed_cells: list[Cell] = field(default_factory=list)
    closed_robots: list[str] = field(default_factory=list)
    strays: list[Cell] = field(default_factory=list)
    to_charge: list[str] = field(default_factory=list)
    removed_robots: list[str] = field(default_factory=list)


@dataclass(slots=True)
class StepNews:
    """What the simulator learns from the manager as a step opens."""

    released: list[Task] = field(default_factory=list)
    cancelled: list[str] = field(default_factory=list)
    paused: bool = False
    aborted: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)


class ManagerAway(Exception):
    """The station manager did not answer. The request may or may not have been carried out."""


class Stations(Protocol):
    """The station manager as a planner sees it, directly or over ROS."""

    def sync(self, report: FleetReport) -> FleetView: ...

    def reserve(self, operations: list[Operation]) -> Verdict: ...
