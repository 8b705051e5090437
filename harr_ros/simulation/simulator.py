"""The simulator: moves the robots as they are commanded, and checks every rule at each step."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from harr_ros.execution.protocol import Commands, Observations, RobotCommand, RobotObservation
from harr_ros.model.scenario import Scenario, Task
from harr_ros.model.units import Cell
from harr_ros.simulation.arrivals import Arrivals
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.results.checker import Checker
from harr_ros.simulation.results.metrics import Summary, Tally
from harr_ros.simulation.results.payloads import CheckerState, Event, release_event
from harr_ros.simulation.results.trace import TraceWriter
from harr_ros.stations.protocol import Operation, StepNews

_ABORTS_KEPT = 200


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
    removed: list[str] = field(default_factory=list)
    """The robots that are off the floor."""
    aborted: list[str] = field(default_factory=list)
    """The latest aborted tasks. A robot may yet go through the motions of handling one."""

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
        # As with real robots, the manager hears of vehicles' work from their fleets.
        done = [] if self._scenario.vehicles else [operation.id for operation in state.done]
        return state.step, self._arrivals.at(state.step), done

    def record(self, news: StepNews) -> list[str]:
        """Write the step down and return the tasks that it changes, or raise RuleViolation."""
        state = self.state
        was_off = state.checked.removed
        events: list[Event] = [
            *({"kind": "remove", "robot": r} for r in state.removed if r not in was_off),
            *({"kind": "return", "robot": r} for r in was_off if r not in state.removed),
            # A vehicle may have delivered a payload before its fleet could say so.
            *({"kind": "abort", "task": t} for t in news.aborted if t in state.checked.parcels),
        ]
        if news.aborted or news.released:
            fresh = {task.id for task in news.released}
            kept = [task for task in state.aborted[-_ABORTS_KEPT:] if task not in fresh]
            state.aborted = kept + news.aborted
        events += (
            {"kind": o.kind, "task": o.task, "robot": o.robot}
            for o in state.done
            if o.task not in state.aborted and o.id not in news.ignored
        )
        events += [{"kind": "cancel", "task": task} for task in news.cancelled]
        events += map(release_event, news.released)
        self._write_and_check(events)
        state.tally.count(state.time if state.poses else state.step, events, state.checked.parcels)
        return [event["task"] for event in events if "task" in event]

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
        observations = [RobotObservation(r, cells[r], finished.get(r, "")) for r in robots]
        for observation in observations if self.state.removed else ():
            observation.fault = "silent" if observation.name in self.state.removed else ""
        return Observations(self.state.step, observations)

    def execute(self, commands: list[Commands]) -> None:
        state = self.state
        stalled = self._disturbances.stalled(state.step)
        delayed = self._disturbances.delayed(list(state.cells), state.step, self._scenario.seed)
        state.step += 1
        state.done = []
        state.tally.time_planning(sum(fleet.planning_ms for fleet in commands))
        every = [command for fleet in commands for command in fleet.robots]
        if state.removed or any(command.removed for command in every):
            self._carry_robots(every)
        for command in every:
            if command.halt or command.name in stalled:
                continue
            if len(command.path) > 1 and command.name not in delayed:
                state.cells[command.name] = command.path[1]
            for operation in command.operations:
                if operation.end <= state.step:
                    state.done.append(operation)
                    state.finished[command.name] = operation.id

    def _carry_robots(self, commands: list[RobotCommand]) -> None:
        """Do what a person would: take robots off the floor, and put them back on free parking."""
        removed, paths = self.state.removed, {command.name: command.path for command in commands}
        for command in commands:
            robot = command.name
            if command.removed and robot not in removed:
                removed.append(robot)
            elif robot in removed and not command.removed:
                # Under perfect execution the planner chooses the place.
                cell = self._free_parking(robot, paths) if command.halt else command.path[0]
                if cell:
                    removed.remove(robot)
                    self._put(robot, cell)

    def _free_parking(self, robot: str, paths: Mapping[str, list[Cell]]) -> Cell | None:
        scenario, state = self._scenario, self.state
        present = [name for name in scenario.fleet_of if name not in state.removed]
        taken = {cell for name in present for cell in (self._cell_of(name), *paths.get(name, ()))}
        fleet = scenario.fleets[scenario.fleet_of[robot]]
        near = fleet.roadmap.blocked_by(fleet.roadmap.vertices(taken))
        places = (fleet.robots[robot], *fleet.parking)
        free = (c for c in places if c in fleet.parking and fleet.roadmap.vertex(c) not in near)
        return next(free, None)

    def _cell_of(self, robot: str) -> Cell:
        return self.state.cells[robot]

    def _put(self, robot: str, cell: Cell) -> None:
        self.state.cells[robot] = cell
