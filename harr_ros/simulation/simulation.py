"""A whole site in one process: the nodes' planners, manager and simulator, calling each other."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from harr_ros.execution.fleet import FleetController, TimedFleet
from harr_ros.execution.ordered import OrderedFleet
from harr_ros.garbage import collecting_seldom
from harr_ros.model.scenario import Scenario
from harr_ros.planning.policies.setup import check_policy, make_tokens, serving_order
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.results.metrics import Summary
from harr_ros.simulation.results.trace import TraceWriter
from harr_ros.simulation.simulator import SimulatorState
from harr_ros.simulation.vehicle_simulator import make_simulator
from harr_ros.stations.manager import StationManager
from harr_ros.stations.protocol import StepNews

UNDISTURBED = Disturbances()


class Simulation:
    """Starts with step 0 recorded. Each `advance` plans, executes and records one more."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        warmup: int = 0,
        disturbances: Disturbances = UNDISTURBED,
        trace: TraceWriter | None = None,
    ) -> None:
        ordered = bool(disturbances or scenario.vehicles)
        self.manager = StationManager(scenario, ordered=ordered)
        self.simulator = make_simulator(
            scenario, SimulatorState.initial(scenario, warmup), disturbances, trace
        )
        tokens = make_tokens(scenario, ordered=ordered)
        kind: type[FleetController] = OrderedFleet if ordered else TimedFleet
        self.fleets = {
            name: kind(scenario, name, self.manager, tokens[name])
            for name in serving_order(scenario)
        }
        self._open_step()

    @property
    def step(self) -> int:
        return self.simulator.state.step

    def advance(self) -> None:
        simulator = self.simulator
        while True:
            news = ((fleet, simulator.observe(name)) for name, fleet in self.fleets.items())
            simulator.execute([fleet.step(each) for fleet, each in news if each])
            if not simulator.state.phase:
                return self._open_step()
            simulator.record(StepNews())

    def summary(self) -> Summary:
        return self.simulator.summary()

    def _open_step(self) -> None:
        self.simulator.record(self.manager.open_step(*self.simulator.opening()))


def simulate(
    scenario: Scenario,
    steps: int,
    *,
    warmup: int = 0,
    disturbances: Disturbances = UNDISTURBED,
    trace: str | Path | None = None,
    keep_going: Callable[[Simulation], bool] = lambda _: True,
) -> Summary:
    """Run a scenario without ROS. Raises RuleViolation at the first step that breaks a rule.

    `keep_going` is asked before each step, and may end the run early.
    """
    disturbances.check(scenario)
    check_policy(scenario, ordered=bool(disturbances), over_ros=False)
    with collecting_seldom(len(scenario.vehicles)), ExitStack() as stack:
        writer = stack.enter_context(closing(TraceWriter(Path(trace), scenario))) if trace else None
        simulation = Simulation(scenario, warmup=warmup, disturbances=disturbances, trace=writer)
        while simulation.step < steps and keep_going(simulation):
            simulation.advance()
        return simulation.summary()
