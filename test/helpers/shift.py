"""Steered robots on a floor that differs from the books, and an operator who puts that right."""

from contextlib import suppress
from dataclasses import replace

from harr_ros.errors import InputError
from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.robot_executor import RobotError
from harr_ros.execution.fleet import FleetState
from harr_ros.execution.ordered import OrderedFleet
from harr_ros.execution.status import robot_problems, robot_states
from harr_ros.planning.policies.setup import make_tokens
from harr_ros.stations.control import Control
from harr_ros.stations.durable import DurableManager
from harr_ros.stations.health import Health
from harr_ros.stations.manager import StationManager
from harr_ros.storage.codec import decode, encode
from helpers.driving_rig import Rig
from helpers.troubles import Disk

GONE = "gone"


class Shift(Rig):
    """A load or unload fails if its payload is not there. `jammed` robots fail at every one."""

    def __init__(self, scenario):
        super().__init__(scenario)
        self._disk, self.jammed = Disk(), set()
        self._durable = DurableManager(self.manager, self._disk)

    @property
    def control(self):
        return Control(self.manager)

    def task(self, name):
        return self.manager.ledger.get(name)

    def state_of(self, name):
        return self.task(name) and self.task(name).state

    def robot(self, name):
        states = robot_states(self.planners[self.scenario.fleet_of[name]])
        return next(state for state in states if state.name == name)

    def current_problems(self):
        problems = Health(self.manager).problems()
        for planner in self.planners.values():
            problems |= robot_problems(planner, {})
        for executor in (e for driver in self.drivers.values() for e in driver.present()):
            if executor.doubt:
                problems[f"payload of {executor.name}"] = executor.doubt.problem(self.scenario)
        return problems

    def hand_over(self, operation):
        giver = operation.cell if operation.kind == "load" else operation.robot
        if self._places[operation.task] != giver or operation.robot in self.jammed:
            raise RobotError("there is no payload, or it is jammed")
        super().hand_over(operation)

    def order(self, task):
        self.scenario = replace(self.scenario, tasks=(*self.scenario.tasks, task))
        self._tasks[task.id], self._places[task.id] = task, task.source
        self.control.submit(task)

    def take_away(self, task):
        self._places[task] = GONE

    def handle_by_hand(self, robot):
        """Do what a robot fails to, and say so."""
        super().hand_over(self.executor(robot).doubt.operation)
        self.resolve(robot, done=True)

    def carry_off(self, robot):
        """Its odometry goes on saying that it stands where it did."""
        self.carried_off.add(robot)
        self.bodies[robot].held, self.bodies[robot].working_until = True, None
        self.jammed.add(robot)
        self._places |= {task: GONE for task, place in self._places.items() if place == robot}

    def set_down(self, robot, cell):
        self.world.poses[robot] = Pose(*self.scenario.floor.centre(cell), 0.0)
        self.carried_off.discard(robot)
        self.jammed.discard(robot)
        self.bodies[robot].held = False

    def free_parking(self, robot):
        planner = self.planners[self.scenario.fleet_of[robot]].planner
        used = planner.roadmap.vertices(
            planner.roadmap.cell(vertex)
            for route in planner.token.routes.values()
            for vertex in route.vertices
        )
        near = planner.roadmap.blocked_by(planner.roadmap.around(used))
        return next(
            (c for c in planner.fleet.parking if planner.roadmap.vertex(c) not in near), None
        )

    def restart_manager(self):
        self._durable.save()
        self.manager = StationManager(self.scenario, ordered=True)
        self._durable = DurableManager(self.manager, self._disk)
        for fleet in self.planners:
            self.restart_planner(fleet)

    def restart_planner(self, fleet):
        state = decode(FleetState, encode(self.planners[fleet].state()))
        token = make_tokens(self.scenario, ordered=True)[fleet]
        self.planners[fleet] = OrderedFleet(self.scenario, fleet, self.manager, token)
        self.planners[fleet].restore(state)

    def see_to_doubts(self):
        """Look at each load or unload in doubt, and take the one of its fixes that is true."""
        for robot in set(self.bodies) - self.carried_off:
            if not (doubt := self.executor(robot).doubt) or self.bodies[robot].working_until:
                continue
            task, actions = (
                doubt.operation.task,
                [f.action for f in doubt.problem(self.scenario).fixes],
            )
            if self._places[task] == GONE:
                with suppress(InputError):
                    getattr(self.control, actions[-1])(task)
            elif self.task(task).finished < 0 and doubt.operation.id not in self.handled:
                self.handle_by_hand(robot)

    def is_clear(self):
        counts = self.manager.ledger.counts
        is_all_in = counts["accepted"] == len(self.scenario.tasks)
        return is_all_in and not (
            self.manager.ledger.unfinished or self.manager.bookings.operations
        )
