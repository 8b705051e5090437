"""Executes the order of a plan rather than its times (Hönig et al. 2019).

A robot is cleared into a cell once the previous visitor is confirmed to have left it, and into a
dock on the manager's grant. Times only say who goes first and guide further planning.
"""

from collections import defaultdict, deque
from contextlib import suppress
from dataclasses import replace
from itertools import groupby, islice

from harr_ros.execution.fleet import FleetController, FleetState
from harr_ros.execution.protocol import Observations, RobotCommand, RobotObservation
from harr_ros.execution.retiming import Visit, retime, visits
from harr_ros.execution.watchdog import Watch, surroundings
from harr_ros.planning.token import Route, Token
from harr_ros.site.grid import Cell
from harr_ros.site.scenario import Scenario
from harr_ros.stations.protocol import FleetReport, ManagerAway, Operation, Stations, Timing

DEFAULT_TIMEOUT = 20
"""Steps without progress after which a robot counts as stuck."""
_AHEAD = 3
"""Cells that a robot is cleared into at once: enough to keep its speed, few enough to replan."""
_ROBOTS_PER_STEP = 40
"""Re-timing touches every route, so larger fleets plan every few steps."""


class OrderedFleet(FleetController):
    def __init__(
        self,
        scenario: Scenario,
        fleet: str,
        stations: Stations,
        token: Token,
        timeout: int = DEFAULT_TIMEOUT,
    ) -> None:
        super().__init__(scenario, fleet, stations, token)
        self._timeout = timeout
        self.watches = {robot: Watch() for robot in self.robots}
        self.connected = True
        self._placed = False
        self._begun: dict[str, int] = {}
        self._halted: set[str] = set()
        self._plan_at = 0
        self._visits: dict[str, deque[Visit]] = {}
        self._turns: dict[int, deque[str]] = {}
        """For each cell, the robots still to be on it, in order."""
        self._index_routes()

    def restore(self, state: FleetState) -> None:
        self.now, self._unreported, self._placed = state.step, state.unreported, True
        self.token.routes = {route.robot: route for route in state.routes}
        self._index_routes()

    def _control(self, observations: Observations) -> list[RobotCommand]:
        self.now = max(self.now, observations.step)
        if not self._placed:
            self._place(observations.robots)
        for observation in observations.robots:
            self._observe(observation)
        self._find_stuck()
        self.connected = False
        with suppress(ManagerAway):
            self._consult_manager()
            self.connected = True
        faulty = {observation.name for observation in observations.robots if observation.fault}
        return [self._command(route, route.robot in faulty) for route in self.routes()]

    def _consult_manager(self) -> None:
        blocked = self.planner.blocked
        urgent = self._sync() or blocked != self.planner.blocked
        self.now = max(self.now, self.planner.view.step)
        if urgent or self.now >= self._plan_at:
            self._plan_at = self.now + 1 + len(self.robots) // _ROBOTS_PER_STEP
            try:
                self._replan()
            finally:
                self._index_routes()

    def _replan(self) -> None:
        planner, timings = self.planner, self._timings()
        stations = planner.view.stations
        self.token.reset(
            self.now, retime(planner.scenario, self.routes(), self.now, stations, self._begun)
        )
        if timings != self._timings():
            self._sync()
        hopeless = [r for r, w in self.watches.items() if w.waits_in_vain(self.now, self._timeout)]
        for robot in hopeless:
            self.watches[robot].turn_by = None
        self._repair(hopeless)
        if not planner.view.paused:
            wanted = self._wanted()
            self.policy.plan()
            if wanted != self._wanted():
                self._sync()

    def _place(self, observations: list[RobotObservation]) -> None:
        """Start each robot where it stands. One that stands where it may not is a stray."""
        self._placed = True
        region, owners = self.planner.region, {}
        for observation in observations:
            if observation.cell in region and observation.cell not in region.docks:
                owners[observation.cell] = observation.name
        cells = {robot: cell for cell, robot in owners.items()}
        spare = (cell for cell in self.planner.fleet.parking if cell not in owners)
        for robot in self.robots:
            self._stand(robot, cells.get(robot) or next(spare))

    def _stand(self, robot: str, cell: Cell) -> None:
        self.token.routes[robot] = Route(robot, self.now, [self.token.lattice.index(cell)])
        self.watches[robot] = Watch()
        self._index_routes()

    def _observe(self, observation: RobotObservation) -> None:
        robot, cell = observation.name, observation.cell
        route, watch = self.token.routes[robot], self.watches[robot]
        operation = self._next_operation(route)
        if operation and operation.id == observation.finished:
            self._finish(route, operation)
            watch.progressed()
        path = self._cleared_path(route)
        if cell in path:
            watch.seen_at(None, self.now)
            for _ in range(path.index(cell)):
                self._move_on(route)
                watch.progressed()
        elif observation.fault != "silent":
            watch.seen_at(cell, self.now)
            if watch.has_settled(self.now) and self._is_unclaimed(cell):
                self._stand(robot, cell)

    def _finish(self, route: Route, operation: Operation) -> None:
        self._unreported = [*self._unreported, operation.id]
        self._begun.pop(operation.id, None)
        index = route.operations.index(operation)
        # A dock stays booked until the robot has left it.
        kept = [replace(operation, stage="done")] if operation.station else []
        route.operations[index : index + 1] = kept

    def _move_on(self, route: Route) -> None:
        ahead = self._visits[route.robot]
        self._turns[ahead.popleft().cell].popleft()
        route.forget_before(ahead[0].arrival)
        route.operations = [o for o in route.operations if o.stage != "done"]

    def _is_unclaimed(self, cell: Cell) -> bool:
        region = self.planner.region
        return (
            cell in region
            and cell not in region.docks
            and not self._turns.get(self.token.lattice.index(cell))
        )

    def _find_stuck(self) -> None:
        danger = surroundings(self._strays() + self.planner.view.strays)
        self._halted = {
            route.robot
            for route in self.routes()
            if danger and not danger.isdisjoint(self._cleared_path(route))
        }
        stuck = {r for r, watch in self.watches.items() if watch.is_stuck(self.now, self._timeout)}
        self.planner.stuck = stuck | self._halted

    def _strays(self) -> list[Cell]:
        return [watch.stray for watch in self.watches.values() if watch.stray]

    def _obstacles(self) -> list[Cell]:
        held = (self._cleared_path(self.token.routes[robot]) for robot in self.planner.stuck)
        danger = surroundings(self._strays() + self.planner.view.strays)
        return sorted(danger.union(*held))

    def _report(self) -> FleetReport:
        return replace(
            super()._report(),
            wanted=self._wanted(),
            timings=self._timings(),
            stuck=sorted(self.planner.stuck),
            obstacles=self._obstacles(),
            strays=self._strays(),
        )

    def _timings(self) -> list[Timing]:
        operations = (operation for route in self.routes() for operation in route.operations)
        return [Timing(o.id, o.start, o.end) for o in operations if o.station]

    def _wanted(self) -> list[str]:
        upcoming = (self._next_operation(route) for route in self.planner.routes())
        return [o.id for o in upcoming if o and _needs_grant(o) and o.start <= self.now + _AHEAD]

    @staticmethod
    def _next_operation(route: Route) -> Operation | None:
        return next((o for o in route.operations if o.stage != "done"), None)

    def _cleared_path(self, route: Route) -> list[Cell]:
        cells = route.cells[: max(route.cleared - route.start, 0) + 1]
        return [self.token.lattice.cell(cell) for cell, _ in groupby(cells)]

    def _index_routes(self) -> None:
        self._visits = {route.robot: deque(visits(route)) for route in self.routes()}
        later = (visit for ahead in self._visits.values() for visit in islice(ahead, 1, None))
        self._turns = defaultdict(deque)
        for visit in [*(ahead[0] for ahead in self._visits.values()), *sorted(later)]:
            self._turns[visit.cell].append(visit.robot)

    def _command(self, route: Route, faulty: bool) -> RobotCommand:
        robot, watch = route.robot, self.watches[route.robot]
        active = not self.planner.view.paused and robot not in self.planner.stuck
        if active and not faulty:
            self._clear(route)
        command = RobotCommand(robot, self._cleared_path(route), halt=robot in self._halted)
        operation, ahead = self._next_operation(route), self._visits[robot]
        due = 1
        if operation and (len(ahead) == 1 or operation.start < ahead[1].arrival):
            if operation.stage == "granted" or (active and self._admit(route, operation)):
                start = self._begun.setdefault(operation.id, self.now)
                due = self.planner.scenario.duration(operation.kind)
                command.operations = [replace(operation, start=start, end=start + due)]
        if command.halt or not (faulty or command.operations or len(command.path) > 1):
            watch.act_by = None
        elif watch.act_by is None:
            watch.act_by = self.now + due
        if not (active and self.connected and (operation or len(ahead) > 1)):
            watch.turn_by = None
        elif watch.turn_by is None:
            watch.turn_by = max(self.now, ahead[min(1, len(ahead) - 1)].arrival)
        return command

    def _clear(self, route: Route) -> None:
        """Clear a robot into as many of its next cells as are its turn."""
        operation, path = self._next_operation(route), set()
        for visit in islice(self._visits[route.robot], _AHEAD + 1):
            if path and visit.arrival > route.cleared:
                if (
                    visit.cell in path
                    or self._turns[visit.cell][0] != route.robot
                    or self.token.lattice.cell(visit.cell) in self.planner.blocked
                    or not (visit.prompt or visit.arrival <= self.now + 1)
                    or (operation and operation.start < visit.arrival)
                ):
                    return
                at_dock = operation and operation.station and operation.start == visit.arrival
                if operation and at_dock and not self._admit(route, operation):
                    return
                route.cleared = visit.arrival
            path.add(visit.cell)

    def _admit(self, route: Route, operation: Operation) -> bool:
        """Mark an operation as past recall, if it may begin. Only a fresh grant counts."""
        granted = self.connected and operation.id in self.planner.view.granted
        if operation.stage == "void" or (_needs_grant(operation) and not granted):
            return False
        route.operations[route.operations.index(operation)] = replace(operation, stage="granted")
        return True


def _needs_grant(operation: Operation) -> bool:
    return operation.kind == "load" or bool(operation.station)
