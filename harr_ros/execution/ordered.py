"""Executes the order of a plan rather than its times, so that robots may be late, stuck or gone.

A robot is granted a cell once the previous visitor is confirmed to have left it, and into a
dock on the manager's grant. Times only say who goes first and guide further planning.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from harr_ros.execution.charge_meter import ChargeMeter
from harr_ros.execution.dependencies import (
    AHEAD,
    Turns,
    due_operation,
    granted_vertices,
    horizon_vertices,
    move_on,
    next_operation,
    reach_in_steps,
    reach_of_vehicle,
)
from harr_ros.execution.fleet import FleetController, FleetState
from harr_ros.execution.protocol import Observations, RobotCommand, RobotObservation
from harr_ros.execution.retiming import retime
from harr_ros.execution.roster import Roster
from harr_ros.execution.watchdog import Watch
from harr_ros.model.battery import UNKNOWN_CHARGE
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell
from harr_ros.planning.route import Route
from harr_ros.planning.token import Token
from harr_ros.stations.protocol import FleetReport, ManagerAway, Operation, Stations, Timing

DEFAULT_TIMEOUT = 20
"""Steps without progress after which a robot counts as stuck."""
_ROBOTS_PER_STEP = 40
"""Re-timing touches every route, so larger fleets plan every few steps."""
_FEW_MOVES, _MOVES_PER_STEP = 1500, 250
"""For a policy that books ahead, so many more planned moves put the next round off by a step."""
_IDLE_PERIOD, _BUSY_PERIOD = 3, 14
"""The most steps between its rounds, for the size of the fleet and the length of its routes."""
_LEAD = 2
"""Steps by which the fleet's clock may be ahead of the manager's, and may go on at a time."""
_RECALL = 2
"""Steps after which a robot is sure to have heard that its operation is withdrawn."""


def default_timeout(scenario: Scenario) -> int:
    """A step of a site with vehicles is one second, which is about half a move."""
    return DEFAULT_TIMEOUT * (2 if scenario.vehicles else 1)


class OrderedFleet(FleetController):
    def __init__(
        self,
        scenario: Scenario,
        fleet: str,
        stations: Stations,
        token: Token,
        timeout: int | None = None,
    ) -> None:
        super().__init__(scenario, fleet, stations, token)
        self._timeout = timeout or default_timeout(scenario)
        self.watches = {robot: Watch() for robot in self.robots}
        self._roster = Roster(self.planner, self.watches, self._timeout)
        self._meter = ChargeMeter(self.planner.batteries)
        self._charges = self.planner.batteries.charges
        self.connected = True
        self._placed = False
        self._informed = False
        """Whether it has heard from the manager since it started: a saved state may be stale."""
        self._danger: set[Cell] = set()
        """The cells around the robots of any fleet that are off their route."""
        self._halted: set[str] = set()
        self._under_way: set[str] = set()
        """The robots that the latest observations show in a new cell."""
        self._order_takers: set[str] = set()
        self._vital = {*self.planner.fleet.sources, *self.planner.fleet.destinations}
        self._plan_at = 0
        self._turns = Turns(token.roadmap)
        self._cell = lru_cache(1 << 16)(token.roadmap.cell)
        self._vehicles = self.planner.fleet.vehicles
        self._told: object = None
        """How things stood when the manager was last told."""
        self._failed: list[str] = []
        self._has_new_times = True
        self._trusted_step = 0
        self._time = 0.0
        """The present step, with the share of it that has passed."""

    def charge_of(self, robot: str) -> float:
        if robot in self._charges:
            return self._charges[robot].level
        return self._meter.reported.get(robot, UNKNOWN_CHARGE)

    def state(self) -> FleetState:
        if not self._placed:
            return FleetState(self.now, [])
        faults = list(self.planner.batteries.faults.values())
        state = super().state()
        state.watches, state.charges, state.charger_faults = self.watches, self._charges, faults
        state.granted = {route.robot: self._granted_path(route) for route in state.routes}
        return state

    def restore(self, state: FleetState) -> None:
        if not state.watches:
            return
        self._trusted_step = state.step
        self.now, self._unreported, self._plan_at = state.step, state.unreported, state.step + 1
        self.token.routes = {route.robot: route for route in state.routes}
        self.watches.update(state.watches)
        self._charges.update(state.charges)
        self.planner.batteries.faults.update((f.charger, f) for f in state.charger_faults)
        self._placed, self._informed, self._roster.has_changed = True, False, True

    def _control(self, observations: Observations) -> list[RobotCommand]:
        # Without the manager, the robots' clock is all there is. Its jumps are never followed.
        known = self.now if self._informed and not self.connected else self._trusted_step
        self.now = max(self.now, min(observations.step, known + _LEAD))
        if not self._placed:
            # What an earlier planner granted is unknown, so nobody moves until it is given up.
            if committed := [o for o in observations.robots if o.committed]:
                return [RobotCommand(o.name, [o.cell], halt=True) for o in committed]
            self._roster.place(observations.robots, self.now)
            self._placed = True
        self._under_way.clear()
        self._failed = []
        for observation in observations.robots:
            self._observe(observation)
        self._roster.rejoin(observations.robots, self.now)
        self._find_stuck()
        if self._has_news() or observations.step > self.now:
            self.connected = False
            with suppress(ManagerAway):
                self._consult_manager()
                self.connected, self._told = True, self._standing()
        faulty = {observation.name for observation in observations.robots if observation.fault}
        routes, held_back = self.routes(), faulty | self.planner.stuck
        held_back.update(r for r, watch in self.watches.items() if watch.withdrawn_at > self.now)
        if self.planner.view.paused or not self._informed:
            held_back = set(self.robots)
        movers = [route for route in routes if route.robot not in held_back]
        self._turns.grant(routes, movers, self._reach, self._may_enter)
        self._time = self.now + observations.phase
        commands = [self._command(r, r.robot not in held_back, r.robot in faulty) for r in routes]
        return commands + self._roster.commands()

    def _withdrawn(self, operation: Operation) -> None:
        if operation.stage == "granted":
            watch = self.watches[operation.robot]
            watch.withdrawn, watch.withdrawn_at = operation.id, self.now
            # A driver that restarts now could not tell that its robot is at work.
            if watch.begun is not None:
                watch.withdrawn_at += self.planner.duration(operation.kind, operation.station)

    def _follow_withdrawn(self, observation: RobotObservation, watch: Watch) -> None:
        """Hold a withdrawn operation, and so its dock, until its robot is clear of it."""
        if observation.finished == watch.withdrawn and watch.withdrawn not in self._unreported:
            self._unreported = [*self._unreported, watch.withdrawn]
        route = self.token.routes.get(observation.name)
        cells = self._granted_path(route) if route else [observation.cell]
        is_at_work = observation.handling == "busy" or self.now <= watch.withdrawn_at + _RECALL
        if not is_at_work and self.planner.scenario.station_at.keys().isdisjoint(cells):
            watch.withdrawn = ""

    def _held(self) -> list[str]:
        return super()._held() + [w.withdrawn for w in self.watches.values() if w.withdrawn]

    def _observe(self, observation: RobotObservation) -> None:
        robot, cell = observation.name, observation.cell
        route, watch = self.token.routes.get(robot), self.watches[robot]
        if observation.takes_orders:
            self._order_takers.add(robot)
        if watch.withdrawn:
            self._follow_withdrawn(observation, watch)
        if route:
            self._follow(route, watch, observation)
            self._meter.read(route, observation, self.now)
        elif not watch.removed and observation.fault != "silent":
            watch.seen_at(cell, self.now)

    def _follow(self, route: Route, watch: Watch, observation: RobotObservation) -> None:
        robot, cell = observation.name, observation.cell
        operation = next_operation(route)
        if operation and operation.id == observation.finished and operation.stage == "granted":
            self._finish(route, operation)
            watch.progressed()
        elif operation and operation.stage == "granted" and observation.handling == "failed":
            self._failed.append(operation.id)
        if observation.fault == "silent":
            return
        if observation.handling == "busy" and not observation.fault:
            watch.extend(self.now)
        for index in range(route.granted + 1):
            if cell == self._cell(route.vertices[index]):
                watch.seen_at(None, self.now)
                if index:
                    self._meter.drove(route, index)
                    move_on(route, index)
                    self._under_way.add(robot)
                    watch.progressed()
                return
        watch.seen_at(cell, self.now)

    def _finish(self, route: Route, operation: Operation) -> None:
        self._unreported = [*self._unreported, operation.id]
        index = route.operations.index(operation)
        # A dock stays booked until the robot has left it.
        kept = [replace(operation, stage="done")] if operation.station else []
        route.operations[index : index + 1] = kept
        route.forget_before(max(operation.end, route.arrivals[0]))

    def _find_stuck(self) -> None:
        self._danger = danger = self.planner.scenario.floor.surroundings(
            self._off_route_cells() + self.planner.view.strays
        )
        self._halted = {
            route.robot
            for route in self.routes()
            if self.watches[route.robot].off_route_at
            or (danger and not danger.isdisjoint(self._granted_path(route)))
        }
        stuck = {r for r, watch in self.watches.items() if watch.is_stuck(self.now, self._timeout)}
        self.planner.stuck = stuck | self._halted

    def _off_route_cells(self) -> list[Cell]:
        return [watch.off_route_at for watch in self.watches.values() if watch.off_route_at]

    def _obstacles(self) -> list[Cell]:
        roadmap, routes = self.token.roadmap, self.token.routes
        stuck = (routes[robot] for robot in self.planner.stuck if robot in routes)
        held = (vertex for route in stuck for vertex in granted_vertices(route))
        blocked = (roadmap.cell(near) for vertex in held for near in roadmap.conflicts(vertex))
        return sorted(self._danger.union(blocked, self._roster.unbooked_docks()))

    def _has_news(self) -> bool:
        """Vehicles report progress several times a second, and most of it concerns no station."""
        if not (self._vehicles and self.connected) or self._unreported:
            return True
        granted = self.planner.view.granted
        return self._told != self._standing() or not set(self._wanted()).issubset(granted)

    def _standing(self) -> object:
        return self.now, self._held(), self.planner.stuck, self._danger, self._failed

    def _consult_manager(self) -> None:
        planner = self.planner
        blocked, strays = planner.blocked, planner.view.strays
        self._sync()
        self._trusted_step = planner.view.step
        if (missed := planner.view.step - self.now) > self._timeout:
            for watch in self.watches.values():
                watch.skip(missed)
        if self._roster.follow_removals() or missed > 0 or planner.view.strays != strays:
            # The manager ignores a report from a step that the fleet has already been past.
            self.now = max(self.now, planner.view.step)
            self._find_stuck()
            self._sync()
        self._informed, self._has_new_times = True, False
        is_invalid = self._roster.has_changed or blocked != planner.blocked or self._has_void()
        if self.now >= self._plan_at or is_invalid:
            self._retime_and_repair()
        if self.now >= self._plan_at:
            planner.period = self._period()
            self._plan_at = self.now + planner.period
            wanted = self._wanted()
            if not planner.view.paused:
                self._plan()
                if self.policy.is_behind:
                    self._plan_at = self.now + planner.pace
            if wanted != self._wanted():
                self._sync()

    def _period(self) -> int:
        """Return the steps to the next round of planning, which must re-time every route."""
        period, pace = 1 + len(self.robots) // _ROBOTS_PER_STEP, self.planner.pace
        if not self.policy.books_ahead:
            return pace * period
        # Long routes cost the most to re-time, and are the last to need more legs.
        moves = sum(len(route.vertices) for route in self.routes()) - _FEW_MOVES
        return max(pace * min(period, _IDLE_PERIOD), min(moves // _MOVES_PER_STEP, _BUSY_PERIOD))

    def _retime_and_repair(self) -> None:
        """Re-time the routes, and cut back those that are invalid or get nowhere."""
        planner, now = self.planner, self.now
        routes = retime(
            planner.scenario,
            planner.roadmap,
            self.routes(),
            now,
            planner.view.stations,
            self.watches,
        )
        is_moved = any(
            old.station and old is not new
            for route in routes
            for old, new in zip(
                self.token.routes[route.robot].operations, route.operations, strict=True
            )
        )
        self.token.reset(now, routes)
        self._roster.has_changed = False
        if is_moved:
            self._has_new_times = True
            self._sync()
            self._has_new_times = False
        awaited = {} if planner.view.paused else {r.robot: next_operation(r) for r in routes}
        self._repair(
            [
                robot
                for robot, watch in self.watches.items()
                if watch.waits_in_vain(awaited.get(robot), now, self._timeout)
            ]
        )

    def _report(self) -> FleetReport:
        return replace(
            super()._report(),
            wanted=self._wanted(),
            failed=self._failed,
            # The manager never moves a booking in steps back, so it need hear a time only once.
            timings=self._timings() if self._vehicles or self._has_new_times else [],
            stuck=sorted(self.planner.stuck),
            obstacles=self._obstacles(),
            strays=self._off_route_cells(),
            charged=[r for r, each in self._charges.items() if each.requested and each.is_full],
        )

    def _timings(self) -> list[Timing]:
        operations = (operation for route in self.routes() for operation in route.operations)
        return [Timing(o.id, o.start, o.end) for o in operations if o.station]

    def _wanted(self) -> list[str]:
        def is_near(route: Route, operation: Operation) -> bool:
            if self._vehicles:
                return route.index_at(operation.start) <= self._reach(route)
            return operation.start <= self.now + AHEAD

        upcoming = ((route, next_operation(route)) for route in self.routes())
        near = ((route, o) for route, o in upcoming if o and o.needs_grant and is_near(route, o))
        return [
            operation.id
            for route, operation in near
            if self.planner.can_move(route) and not self.watches[route.robot].withdrawn
        ]

    def _reach(self, route: Route) -> int:
        vehicle = self._vehicles.get(route.robot)
        if not vehicle:
            return reach_in_steps(route, self.now)
        # One that reports only at nodes is a move further on than can be confirmed.
        return reach_of_vehicle(route, vehicle, unseen=route.robot in self._order_takers)

    def _granted_path(self, route: Route) -> list[Cell]:
        return list(map(self._cell, granted_vertices(route)))

    def _may_enter(self, route: Route, index: int) -> bool:
        cell = self._cell(route.vertices[index])
        if cell in self.planner.blocked or cell in self._danger:
            return False
        operation = next_operation(route)
        # A robot that fails keeps its granted cells, so those that work depends on come last.
        # A vehicle would have to brake for that.
        vital = cell in self._vital or (operation and cell == operation.cell)
        if vital and not self._vehicles and route.granted > (route.robot in self._under_way):
            return False
        if cell not in self.planner.scenario.station_at:
            return True
        return bool(
            operation and route.index_at(operation.start) == index and self._admit(route, operation)
        )

    def _admit(self, route: Route, operation: Operation) -> bool:
        """Mark an operation as past recall, if it may begin. Only a fresh grant counts."""
        granted = self.connected and operation.id in self.planner.view.granted
        if operation.stage == "void" or (operation.needs_grant and not granted):
            return False
        route.operations[route.operations.index(operation)] = replace(operation, stage="granted")
        return True

    def _command(self, route: Route, active: bool, faulty: bool) -> RobotCommand:
        robot, watch = route.robot, self.watches[route.robot]
        command = RobotCommand(robot, self._granted_path(route), halt=robot in self._halted)
        command.charge = robot in self._charges and self.planner.batteries.is_charging(route)
        if robot in self._order_takers:
            command.horizon = list(map(self.token.roadmap.cell, horizon_vertices(route)))
        # No move is granted past an operation.
        operation, due = (
            (None, math.ceil(route.durations[1])) if route.granted else (due_operation(route), 1)
        )
        if route.granted and watch.moving_since is None:
            watch.moving_since = self._time
        if not operation or operation.stage != "granted":
            watch.begun = None
            if operation and not (active and self._admit(route, operation)):
                operation = None
        if operation:
            start = watch.begun = self.now if watch.begun is None else watch.begun
            due = self.planner.duration(operation.kind, operation.station)
            command.operations = [replace(operation, start=start, end=start + due, stage="granted")]
        busy = faulty or (len(command.path) > 1 and not command.halt) or command.operations
        watch.expect(self.now + due if busy else None)
        if not self.connected:
            watch.awaited = ""
        return command
