"""The simulator of a site with vehicles. They are driven by the executors that drive real ones."""

import math
from functools import partial

from harr_ros.execution.driving.fleet_driver import FleetDriver
from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.robot_executor import RobotExecutor
from harr_ros.execution.driving.trackers import make_tracker
from harr_ros.execution.protocol import Commands, Observations
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.results.charges import charge_news
from harr_ros.simulation.results.motion_checker import MotionChecker
from harr_ros.simulation.results.payloads import Event
from harr_ros.simulation.results.trace import TraceWriter, motion_line
from harr_ros.simulation.simulator import Simulator, SimulatorState
from harr_ros.simulation.vehicle import TICK, SimulatedVehicle
from harr_ros.simulation.worlds.shapes import spawn_poses
from harr_ros.stations.protocol import Operation


def make_simulator(
    scenario: Scenario,
    state: SimulatorState,
    disturbances: Disturbances,
    trace: TraceWriter | None = None,
) -> Simulator:
    kind = VehicleSimulator if scenario.vehicles else Simulator
    return kind(scenario, state, disturbances, trace)


class VehicleSimulator(Simulator):
    """Each `execute` is one tick. After a restart the vehicles go on from a standstill."""

    def __init__(
        self,
        scenario: Scenario,
        state: SimulatorState,
        disturbances: Disturbances,
        trace: TraceWriter | None = None,
    ) -> None:
        super().__init__(scenario, state, disturbances, trace)
        state.poses = state.poses or dict(spawn_poses(scenario))
        self._moved = {robot: Pose(*pose) for robot, pose in state.poses.items()}
        state.charges = {r: b.start for r, b in scenario.batteries.items()} | state.charges
        for robot, charge in state.charges.items():
            state.tally.charges.note(robot, charge, may_be_empty=True)
        self._motion = MotionChecker(scenario, state.checked)
        self._vehicles = {
            robot: SimulatedVehicle(
                vehicle, self._moved[robot], partial(self._handling_time, robot)
            )
            for robot, vehicle in scenario.vehicles.items()
        }
        self._executors = {}
        for robot, body in self._vehicles.items():
            body.finished = state.finished.get(robot, "")
            body.charge = state.charges.get(robot, body.charge)
            body.is_on_floor = robot not in state.removed
            tracker = make_tracker(scenario, robot, scenario.vehicles[robot].radius, curves=True)
            self._executors[robot] = RobotExecutor(robot, body, tracker)
        self.drivers = {
            name: FleetDriver([self._executors[r] for r in fleet.robots], 1.0, 0.0)
            for name, fleet in scenario.fleets.items()
        }
        self._asked: list[FleetDriver] = []
        self._planning_ms = 0.0
        self._held = self._find_held()

    def observe(self, fleet: str) -> Observations | None:
        state, driver = self.state, self.drivers[fleet]
        if observations := driver.tick(state.time, state.step):
            observations.phase = state.phase
            self._asked.append(driver)
        return observations

    def execute(self, commands: list[Commands]) -> None:
        """`commands` has the answers to this tick's observations, in the same order."""
        state = self.state
        for driver, answer in zip(self._asked, commands, strict=True):
            self._planning_ms += answer.planning_ms
            # A real driver acts on an answer well within a tick.
            driver.follow(answer, act_at=state.time)
        self._asked, self._moved, state.done = [], {}, []
        stalled, delayed = self._held
        if state.removed or any(c.removed for answer in commands for c in answer.robots):
            self._carry_robots([e.command for e in self._executors.values() if e.command.path])
        for robot, body in self._vehicles.items():
            if robot in state.removed:
                body.put(None)
                continue
            if operation := body.advance(robot in stalled or not body.charge, robot in delayed):
                state.done.append(operation)
                state.finished[robot] = operation.id
            pose = body.place
            if robot in state.charges:
                body.charge = state.charges[robot] = self._charge_after_tick(robot, pose)
                state.tally.charges.note(robot, body.charge)
            if pose != state.poses[robot]:
                state.poses[robot] = self._moved[robot] = pose
        state.phase += TICK
        if state.phase >= 1:
            state.step, state.phase = state.step + 1, 0.0
            state.tally.time_planning(self._planning_ms)
            self._planning_ms, self._held = 0.0, self._find_held()

    def _write_and_check(self, events: list[Event]) -> None:
        state = self.state
        if self.trace:
            charges = charge_news(state.charges, state.traced_charges)
            line = motion_line(self._scenario.floor, state.time, self._moved, events, charges)
            state.trace_bytes = self.trace.write(line)
        self._motion.moment(state.time, self._moved, events)

    def _cell_of(self, robot: str) -> Cell:
        return self._motion.place(self.state.poses[robot][:2])

    def _put(self, robot: str, cell: Cell) -> None:
        state, body = self.state, self._vehicles[robot]
        pose = Pose(*self._scenario.floor.centre(cell), body.place.yaw)
        body.put(pose)
        state.poses[robot] = self._moved[robot] = pose
        if robot in state.charges:
            # A flat battery is the usual reason to take a robot away.
            body.charge = state.charges[robot] = 1.0

    def _charge_after_tick(self, robot: str, pose: Pose) -> float:
        scenario, state = self._scenario, self.state
        metres = math.dist(pose.point, state.poses[robot][:2])
        charging = not metres and scenario.is_on_charger(robot, pose.point)
        return scenario.batteries[robot].after(state.charges[robot], metres, TICK, charging)

    def _find_held(self) -> tuple[set[str], set[str]]:
        step, disturbances = self.state.step, self._disturbances
        delayed = disturbances.delayed(list(self._vehicles), step, self._scenario.seed)
        return disturbances.stalled(step), delayed

    def _handling_time(self, robot: str, operation: Operation) -> float:
        scenario = self._scenario
        return scenario.handling_time(operation.kind, scenario.fleet_of[robot], operation.station)
