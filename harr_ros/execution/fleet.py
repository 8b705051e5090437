"""One fleet's control loop: observe, report to the manager, repair, plan, command."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from time import perf_counter

from harr_ros.execution.protocol import Commands, Observations, RobotCommand
from harr_ros.execution.watchdog import Watch
from harr_ros.model.battery import UNKNOWN_CHARGE
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell, VertexSet
from harr_ros.planning.batteries import Charge, ChargerFault
from harr_ros.planning.charging.dispatch import Charging
from harr_ros.planning.evacuation import evacuate
from harr_ros.planning.planner import Planner
from harr_ros.planning.policies.setup import policy_class
from harr_ros.planning.repair import repair
from harr_ros.planning.route import Route
from harr_ros.planning.token import Token
from harr_ros.stations.protocol import FleetReport, Operation, Stations


@dataclass(slots=True)
class FleetState:
    """All that a fleet must remember across a restart."""

    step: int
    routes: list[Route]
    unreported: list[str] = field(default_factory=list)
    """Finished operations that the manager has yet to hear of."""
    watches: dict[str, Watch] = field(default_factory=dict)
    charges: dict[str, Charge] = field(default_factory=dict)
    charger_faults: list[ChargerFault] = field(default_factory=list)
    granted: dict[str, list[Cell]] = field(default_factory=dict)
    """The cells of each route's granted vertices, whose numbers an edit of the scenario changes."""


class FleetController(ABC):
    def __init__(self, scenario: Scenario, fleet: str, stations: Stations, token: Token) -> None:
        self.name, self.token, self._stations = fleet, token, stations
        self.planner = Planner(scenario, fleet, stations, token)
        self.policy = policy_class(scenario)(self.planner)
        self._charging = Charging(self.planner) if self.planner.batteries.charges else None
        self.robots = list(self.planner.fleet.robots)
        self.now = 0
        self._unreported: list[str] = []
        self._planning_ms = 0.0
        for robot, cell in self.planner.fleet.robots.items():
            token.add(Route.standing(robot, token.roadmap.vertex(cell), 0))

    def routes(self) -> list[Route]:
        return [self.token.routes[robot] for robot in self.planner.present()]

    def charge_of(self, robot: str) -> float:
        """Return a robot's charge from 0 to 1, or UNKNOWN_CHARGE."""
        return UNKNOWN_CHARGE

    def state(self) -> FleetState:
        return FleetState(self.now, self.routes(), self._unreported)

    @abstractmethod
    def restore(self, state: FleetState) -> None: ...

    @abstractmethod
    def _control(self, observations: Observations) -> list[RobotCommand]: ...

    def step(self, observations: Observations) -> Commands:
        began = perf_counter()
        commands = self._control(observations)
        self._planning_ms = (perf_counter() - began) * 1000
        return Commands(self.now, commands, self._planning_ms, observations.phase)

    def _report(self) -> FleetReport:
        return FleetReport(
            self.name,
            self.now,
            held=self._held(),
            done=self._unreported,
            max_offers=self.policy.max_offers,
            planning_ms=self._planning_ms,
        )

    def _held(self) -> list[str]:
        return [operation.id for route in self.routes() for operation in route.operations]

    def _obstacles(self) -> list[Cell]:
        return []

    def _sync(self) -> None:
        """Exchange news with the manager. What it has withdrawn becomes void."""
        view = self._stations.sync(self._report())
        self._unreported = []
        self.planner.learn(view, frozenset([*view.closed_cells, *self._obstacles()]))
        held = set(view.held)
        for route in self.routes():
            for index, operation in enumerate(route.operations):
                if operation.id not in held and operation.stage != "done":
                    route.operations[index] = replace(operation, stage="void")
                    self._withdrawn(operation)

    def _withdrawn(self, operation: Operation) -> None:  # noqa: B027
        """Hear of an operation that has become void, as it was before."""

    def _has_void(self) -> bool:
        return any(o.stage == "void" for route in self.routes() for o in route.operations)

    def _repair(self, give_up: list[str]) -> None:
        """Repair invalid routes. Giving their bookings back may make more of them invalid."""
        while True:
            held = self._held()
            repair(self.planner, give_up)
            if self._held() == held:
                return
            self._sync()
            give_up = []

    def _plan(self) -> None:
        if self._charging:
            self._charging.plan()
        if evacuate(self.planner):
            self._sync()
        self.policy.plan()


class TimedFleet(FleetController):
    """Perfect execution, as in the paper: every robot is where its route says at every step."""

    def restore(self, state: FleetState) -> None:
        self.now = state.step
        self.token.reset(state.step, state.routes)

    def _control(self, observations: Observations) -> list[RobotCommand]:
        self.now = now = observations.step
        self.token.advance(now)
        for route in self.routes():
            while route.operations and route.operations[0].end <= now:
                del route.operations[0]
        self._sync()
        if not self.token.routes.keys().isdisjoint(removed := self.planner.view.removed_robots):
            gone = set(removed).intersection(self.robots)
            self.token.reset(now, [r for r in self.token.routes.values() if r.robot not in gone])
            self._sync()
        if self.planner.blocked or self._has_void():
            self._repair([])
        self._plan()
        cell = self.token.roadmap.cell
        commands = [self._let_back(r) for r in self.robots if r not in self.token.routes]
        for route in self.routes():
            if len(route.vertices) == 1 and not route.operations:
                continue
            here, there = route.vertices[0], route.at(now + 1)
            ending = [o for o in route.operations if o.end == now + 1 and o.pending]
            if ending or here != there:
                path = [cell(here), cell(there)] if here != there else [cell(here)]
                commands.append(RobotCommand(route.robot, path, ending))
        return commands

    def _let_back(self, robot: str) -> RobotCommand:
        """Put a robot that is off the floor on parking that no route uses, as soon as it may."""
        token = self.token
        used = VertexSet.of(*(v for route in token.routes.values() for v in route.vertices))
        vertex = next(iter(self.planner.parking - used), None)
        if vertex is None or robot in self.planner.view.removed_robots:
            return RobotCommand(robot, [self.planner.fleet.robots[robot]], halt=True, removed=True)
        token.add(Route.standing(robot, vertex, self.now))
        return RobotCommand(robot, [token.roadmap.cell(vertex)])
