"""A whole site of steered robots without ROS, judged by where their bodies and payloads are."""

import math
from collections import Counter, deque
from itertools import combinations

from harr_ros.execution.doubts import Answer, Answers
from harr_ros.execution.driving.fleet_driver import FleetDriver
from harr_ros.execution.driving.freshness import Freshness
from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.robot_executor import PERIOD, BatteryReading, RobotExecutor
from harr_ros.execution.driving.steering import BRISK, GENTLE, Limits, Steering
from harr_ros.execution.driving.trackers import make_tracker, robot_radius
from harr_ros.execution.ordered import OrderedFleet
from harr_ros.model.battery import UNKNOWN_CHARGE
from harr_ros.model.lanes import Lanes
from harr_ros.planning.policies.setup import make_tokens
from harr_ros.simulation.arrivals import Arrivals
from harr_ros.simulation.worlds.shapes import spawn_poses
from harr_ros.stations.manager import StationManager

EPOCH = 1.8e9
"""What the wall clock says when a run begins."""
PATIENCE = 70.0


class Kinematics:
    """Robots that make the speeds they are given. It has the methods of `Physics`."""

    def __init__(self, poses):
        self.poses, self.speeds = dict(poses), {}
        self.pose = self.poses.__getitem__

    def command(self, robot, speed, turn_rate):
        self.speeds[robot] = speed, turn_rate

    def advance(self, seconds):
        for robot, (speed, turn_rate) in self.speeds.items():
            if speed or turn_rate:
                move = Pose(speed * seconds, 0, turn_rate * seconds)
                self.poses[robot] = self.poses[robot].compose(move)


class Body:
    """A robot whose commands take `response` periods to arrive, and which outlives its driver.

    Its poses take `delay` seconds to arrive, and are stamped by a clock that is `offset` ahead.
    """

    def __init__(self, rig, name, limits):
        self.rig, self.name, self.limits = rig, name, limits
        self.held = self.blind = False
        self.working_until = None
        self.delay = self.offset = 0.0
        self.response, self.follows_curves = 1, True
        self._sent, self._on_the_way = deque(), deque()
        self._battery = rig.scenario.batteries.get(name)
        self.charge = self._battery.start if self._battery else UNKNOWN_CHARGE
        self.report = lambda charge: charge
        self.plugged_in, self._opening, self._point = False, None, None

    def meet_driver(self):
        """Start afresh, and return the tracker that a driver would make."""
        scenario, vehicle = self.rig.scenario, self.rig.scenario.vehicles.get(self.name)
        self.freshness = Freshness(0.5, steered=True)
        self.steering = Steering(self.limits, PERIOD, BRISK if vehicle else GENTLE)
        vehicle, radius = vehicle and self.limits.applied_to(vehicle), self.rig.radii[self.name]
        return make_tracker(scenario, self.name, radius, self.follows_curves, vehicle)

    def pose(self):
        now, queue = self.rig.now, self._on_the_way
        if not self.blind:
            queue.append((now, now + self.offset + EPOCH, self.rig.world.pose(self.name)))
        while queue and queue[0][0] <= now - self.delay:
            _, stamp, pose = queue.popleft()
            if self.freshness.hear(pose, stamp, now, now + EPOCH):
                self._latest = pose
        return self._latest if self.freshness.is_fresh(now) else None

    def drive_track(self, track, pose):
        assert (self.working_until or 0) <= self.rig.now, f"{self.name} is driven off at work"
        self.working_until = None
        assert not self.plugged_in, f"{self.name} is driven off while it charges"
        arrived = self.steering.steer(track, pose, self.freshness.age(self.rig.now))
        if not arrived:
            self.freshness.driven(self.rig.now)
        return arrived

    def stop(self):
        self.steering.stop()

    def handle(self, operation):
        rig = self.rig
        if operation.id not in rig.handled:
            fleet = rig.scenario.fleet_of[self.name]
            work = (
                rig.scenario.handling_time(operation.kind, fleet, operation.station) * rig.step_time
            )
            self.working_until = self.working_until or rig.now + work
            if rig.now >= self.working_until:
                self.working_until = None
                rig.hand_over(operation)
        return operation.id in rig.handled

    def read_battery(self):
        return BatteryReading(self.report(self.charge))

    def start_charging(self):
        assert self.rig.scenario.is_on_charger(self.name, self.rig.world.pose(self.name).point)
        self.plugged_in = True
        return True

    def stop_charging(self):
        """Contacts take a while to open."""
        self._opening = self._opening or self.rig.now + self.plugged_in
        if self.rig.now >= self._opening:
            self.plugged_in, self._opening = False, None
        return not self.plugged_in

    def _use_battery(self, battery):
        point = self.rig.world.pose(self.name).point
        metres, self._point = math.dist(point, self._point or point), point
        works = self.plugged_in and all(math.dist(point, at) > 0.2 for at in self.rig.dead_chargers)
        self.charge = battery.after(self.charge, metres, PERIOD, works)
        assert self.charge > 0, f"{self.name} ran flat"

    def move(self):
        if self._battery:
            self._use_battery(self._battery)
        self._sent.append((self.steering.speed, self.steering.turn_rate))
        speeds = self._sent.popleft() if len(self._sent) > self.response else (0, 0)
        self.rig.world.command(self.name, *((0, 0) if self.held else speeds))


class Rig:
    def __init__(self, scenario, *, world=None, limits=None, radius=None, lag=2):
        """Commands reach a driver `lag` periods after the observations that they answer."""
        self.scenario, self.step_time, self._lag = scenario, 1.0 if scenario.vehicles else 2.0, lag
        self.radii = {name: robot_radius(scenario, name, radius) for name in scenario.fleet_of}
        self.world = world or Kinematics(spawn_poses(scenario))
        self.manager = StationManager(scenario, ordered=True)
        tokens = make_tokens(scenario, ordered=True)
        self.planners = {f: OrderedFleet(scenario, f, self.manager, tokens[f]) for f in tokens}
        self.bodies = {
            name: Body(self, name, (limits or {}).get(name, Limits.of(scenario.vehicles.get(name))))
            for name in spawn_poses(scenario)
        }
        self.answers = {fleet: Answers() for fleet in scenario.fleets}
        self.drivers, self.away = {}, set()
        """A fleet without a driver has no driver, and one that is away has no planner."""
        for fleet in scenario.fleets:
            self.start_driver(fleet)
        self.now, self.handled, self.delivered = 0.0, set(), []
        self.problems, self.dead_chargers = set(), []
        self._tasks, self._places, self.carried_off = {}, {}, set()
        self._arrivals, self._mail = Arrivals(scenario), deque()

    def start_driver(self, fleet):
        executors = [
            RobotExecutor(
                name,
                self.bodies[name],
                self.bodies[name].meet_driver(),
                True,
                self.answers[fleet],
                lambda _: PATIENCE,
            )
            for name in self.scenario.fleets[fleet].robots
        ]
        self.drivers[fleet] = FleetDriver(executors, self.step_time, start_timeout=3.0)

    def executor(self, name):
        driver = self.drivers.get(self.scenario.fleet_of[name])
        return driver and driver.executors[name]

    def resolve(self, robot, done):
        doubt = self.executor(robot).doubt
        answers = self.answers[self.scenario.fleet_of[robot]]
        answers.give(doubt.question, Answer(done, "", doubt.operation.id))

    def kill_driver(self, fleet):
        for executor in self.drivers.pop(fleet).executors.values():
            executor.robot.stop()

    def run(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            self.tick()

    def run_until(self, condition, seconds=3000):
        deadline = self.now + seconds
        while not condition():
            assert self.now < deadline, f"delivered only {self.delivered}"
            self.tick()

    def shake(self, random, pause):
        """Go through a spell of troubles, up to `pause` seconds apart, and end them all."""
        for _ in range(12):
            self.run(random.uniform(0.1, pause))
            fleet, body = (
                random.choice(list(self.planners)),
                random.choice(list(self.bodies.values())),
            )
            trouble = random.choice(["driver", "driver", "planner", "held", "blind"])
            if trouble == "driver":
                self.kill_driver(fleet)
                self.run(random.uniform(0.1, 3))
                self.start_driver(fleet)
            elif trouble == "planner":
                self.away ^= {fleet}
            else:
                setattr(body, trouble, not getattr(body, trouble))
        self.away.clear()
        for body in self.bodies.values():
            body.held = body.blind = False

    def finish(self):
        count = len(self.scenario.tasks)
        self.run_until(lambda: self.manager.ledger.counts["done"] == count)
        assert sorted(self.delivered) == sorted(task.id for task in self.scenario.tasks)

    def tick(self):
        if (step := self.manager.opened + 1) <= self.now / self.step_time:
            arrivals = self._arrivals.at(step)
            self._tasks |= {task.id: task for task in arrivals}
            self._places |= {task.id: task.source for task in arrivals}
            self.manager.open_step(step, arrivals, [])
        while self._mail and self._mail[0][0] <= self.now:
            _, fleet, commands = self._mail.popleft()
            if fleet in self.drivers:
                self.drivers[fleet].follow(commands)
        for fleet, driver in self.drivers.items():
            if (observations := driver.tick(self.now)) and fleet not in self.away:
                commands = self.planners[fleet].step(observations)
                self._mail.append((self.now + self._lag * PERIOD, fleet, commands))
                self.problems |= {executor.problem for executor in driver.executors.values()} - {""}
        for body in self.bodies.values():
            body.move()
        self.world.advance(PERIOD)
        self.now += PERIOD
        points = {n: self.world.pose(n).point for n in self.bodies if n not in self.carried_off}
        for one, other in combinations(points, 2):
            gap = math.dist(points[one], points[other]) - self.radii[one] - self.radii[other]
            assert gap > 0, (one, other, self.now)

    def hand_over(self, operation):
        task, robot = operation.task, operation.robot
        cell, point = operation.cell, self.world.pose(robot).point
        if isinstance(floor := self.scenario.floor, Lanes):
            assert math.dist(floor.centre(cell), point) <= self.scenario.vehicles[robot].tolerance
        else:
            assert floor.cell_at(*point) == cell
        giver, taker = (cell, robot) if operation.kind == "load" else (robot, cell)
        assert self._places[task] == giver
        self._places[task] = taker
        self.handled.add(operation.id)
        fills = Counter(self._places.values())
        assert fills[robot] <= 1
        assert all(fills[s.dock] <= s.capacity for s in self.scenario.stations.values())
        if taker == self._tasks[task].destination:
            self.delivered.append(task)
