"""The simulator: moves the robots as they are commanded, and checks every rule at each step."""

from dataclasses import dataclass, field

from harr_ros.execution.protocol import Commands, Observations, RobotObservation
from harr_ros.model.scenario import Scenario, Task
from harr_ros.model.units import Cell
from harr_ros.simulation.arrivals import Arrivals
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.results.checker import Checker
from harr_ros.simulation.results.metrics import Summary, Tally
from harr_ros.simulation.results.payloads import CheckerState, Event, release_event
from harr_ros.simulation.results.trace import TraceWriter
from harr_ros.stations.protocol import Operation, StepNews


@dataclass(slots=True)
class SimulatorState:
    """The simulated site just before the manager hears of a step. A run can resume from this."""

    cells: dict[str, Cell]
    tally: Tally
    step: int = 0
    done: list[Operation] = field(default_factory=list)
    """The operations that take effect in this step."""
    finished: dict[str, str] = field(default_factory=dict)
    checked: CheckerState = field(default_factory=CheckerState)
    trace_bytes: int = 0
    phase: float = 0.0
    """Vehicles move several times in a step. This is the share of it that has passed."""
    poses: dict[str, tuple[float, float, float]] = field(default_factory=dict)
    """Where vehicles are. It stands in place of `cells`."""
    charges: dict[str, float] = field(default_factory=dict)
    """Of the vehicles that have a battery."""
    traced_charges: dict[str, float] = field(default_factory=dict)
    """What those were when the trace last had them."""

    @property
    def time(self) -> float:
        return self.step + self.phase

    @classmethod
    def initial(cls, scenario: Scenario, warmup: int) -> "SimulatorState":
        robots = (fleet.robots.items() for fleet in scenario.fleets.values())
        return cls({name: cell for items in robots for name, cell in items}, Tally(warmup))


class Simulator:
    """Each step is `opening`, `record`, `observe` for each fleet, then `execute`."""

    def __init__(
        self,
        scenario: Scenario,
        state: SimulatorState,
        disturbances: Disturbances,
        trace: TraceWriter | None = None,
    ) -> None:
        self._scenario, self.state = scenario, state
        self._disturbances, self.trace = disturbances, trace
        self._arrivals = Arrivals(scenario)
        self._checker = Checker(scenario, state.checked)

    def opening(self) -> tuple[int, list[Task], list[str]]:
        """Return what the manager must hear: the step, its new tasks, its finished operations."""
        state = self.state
        return state.step, self._arrivals.at(state.step), [operation.id for operation in state.done]

    def record(self, news: StepNews) -> list[str]:
        """Write the step down and return the tasks that it changes, or raise RuleViolation."""
        state = self.state
        events: list[Event] = [
            {"kind": o.kind, "task": o.task, "robot": o.robot} for o in state.done
        ]
        events += [{"kind": "cancel", "task": task} for task in news.cancelled]
        events += map(release_event, news.released)
        self._write_and_check(events)
        state.tally.count(state.time if state.poses else state.step, events, state.checked.parcels)
        return [event["task"] for event in events]

    def summary(self) -> Summary:
        summary = self.state.tally.summary()
        return summary.in_seconds() if self._scenario.vehicles else summary

    def _write_and_check(self, events: list[Event]) -> None:
        state = self.state
        if self.trace:
            line = {"t": state.step, "robots": state.cells, "events": events}
            state.trace_bytes = self.trace.write(line)
        self._checker.step(state.step, state.cells, events)

    def observe(self, fleet: str) -> Observations | None:
        """Return what a fleet's planner must answer now, if anything."""
        cells, finished = self.state.cells, self.state.finished
        robots = self._scenario.fleets[fleet].robots
        return Observations(
            self.state.step, [RobotObservation(r, cells[r], finished.get(r, "")) for r in robots]
        )

    def execute(self, commands: list[Commands]) -> None:
        state = self.state
        stalled = self._disturbances.stalled(state.step)
        delayed = self._disturbances.delayed(list(state.cells), state.step, self._scenario.seed)
        state.step += 1
        state.done = []
        state.tally.time_planning(sum(fleet.planning_ms for fleet in commands))
        for command in (command for fleet in commands for command in fleet.robots):
            if command.halt or command.name in stalled:
                continue
            if len(command.path) > 1 and command.name not in delayed:
                state.cells[command.name] = command.path[1]
            for operation in command.operations:
                if operation.end <= state.step:
                    state.done.append(operation)
                    state.finished[command.name] = operation.id
