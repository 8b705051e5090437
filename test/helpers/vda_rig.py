"""A whole site of VDA 5050 vehicles without ROS or MQTT, on a link that loses messages."""

import json
from collections import deque
from functools import partial
from random import Random

from harr_ros.execution.doubts import Answers
from harr_ros.execution.driving.fleet_driver import FleetDriver
from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.robot_executor import PERIOD
from harr_ros.execution.driving.trackers import make_tracker
from harr_ros.execution.fleet import FleetState
from harr_ros.execution.ordered import OrderedFleet
from harr_ros.execution.vda5050.executor import VdaExecutor
from harr_ros.execution.vda5050.outgoing import Profile
from harr_ros.execution.vda5050.waypoints import Waypoints
from harr_ros.planning.policies.setup import make_tokens
from harr_ros.storage.codec import decode, encode
from harr_ros.storage.store import Store
from helpers.driving_rig import Rig
from helpers.vda_vehicle import Vehicle


class Radio:
    """Carries one vehicle's messages in order, or loses them."""

    def __init__(self, rig, name, vehicle):
        self.rig, self.name, self.vehicle = rig, name, vehicle
        self.loss, self.delay, self.is_on = 0.0, 0.0, True
        self.loses = lambda topic, message: False
        self.sent = []
        self._up, self._down = deque(), deque()

    def send(self, topic, message):
        self.sent.append((topic, message))
        self._post(self._down, topic, message)

    def move(self):
        rig, vehicle = self.rig, self.vehicle
        while self._down and self._down[0][0] <= rig.now:
            _, topic, text = self._down.popleft()
            vehicle.receive(topic, json.loads(text))
        vehicle.advance(PERIOD)
        rig.world.poses[self.name] = Pose(*vehicle.point, vehicle.yaw)
        while vehicle.outbox:
            self._post(self._up, *vehicle.outbox.pop(0))
        while self._up and self._up[0][0] <= rig.now:
            _, topic, text = self._up.popleft()
            if executor := rig.executor(self.name):
                executor.hear(topic, text.encode(), rig.now)

    def _post(self, queue, topic, message):
        is_lost = self.rig.random.random() < self.loss or self.loses(topic, message)
        if self.is_on and self.rig.has_broker and not is_lost:
            queue.append((self.rig.now + self.delay, topic, json.dumps(message)))


class VdaRig(Rig):
    def __init__(self, scenario, options=lambda name: {}, *, folder=None, seed=0, lag=2):
        """`options` gives each vehicle's. Drivers keep their state in `folder`, if there is one."""
        self.random, self.has_broker, self._folder = Random(seed), True, folder
        self.vehicles, self._stores, self.operations = {}, {}, {}
        self.has_operator = False
        for name, fleet in scenario.fleet_of.items():
            start = Waypoints(scenario.floor).of_cell(scenario.fleets[fleet].robots[name])
            speed = scenario.vehicles[name].speed if scenario.vehicles else 0.6
            done = partial(self._hand_over, name)
            self.vehicles[name] = Vehicle(start.point, start.id, speed, done, **options(name))
        self.radios = {name: Radio(self, name, each) for name, each in self.vehicles.items()}
        super().__init__(scenario, lag=lag)
        self.bodies = self.radios

    def start_driver(self, fleet):
        site = self.scenario
        store = self._stores[fleet] = self._folder and Store(self._folder, fleet, "site")
        self.answers[fleet] = Answers(store)
        executors = [
            VdaExecutor(
                site,
                name,
                make_tracker(site, name, self.radii[name], curves=False),
                Profile("acme", name),
                self.radios[name].send,
                store,
                self.answers[fleet],
            )
            for name in site.fleets[fleet].robots
        ]
        self.drivers[fleet] = FleetDriver(executors, self.step_time, start_timeout=30.0)

    def kill_driver(self, fleet):
        del self.drivers[fleet]
        if store := self._stores[fleet]:
            store.close()

    def restart_driver(self, fleet, after=0.0):
        self.kill_driver(fleet)
        self.run(after)
        self.start_driver(fleet)

    def restart_broker(self, after):
        self.has_broker = False
        for executor in filter(None, map(self.executor, self.vehicles)):
            executor.lose("no broker")
        self.run(after)
        self.has_broker = True

    def restart_planner(self, fleet, with_state=True):
        state = encode(self.planners[fleet].state())
        token = make_tokens(self.scenario, ordered=True)[fleet]
        self.planners[fleet] = OrderedFleet(self.scenario, fleet, self.manager, token)
        if with_state:
            self.planners[fleet].restore(decode(FleetState, state))

    def tick(self):
        super().tick()
        for executor in filter(None, map(self.executor, self.vehicles)):
            handling = executor.handling
            if handling.operation:
                self.operations[executor.name] = handling.operation
            if handling.question and self.has_operator:
                self.resolve(executor.name, handling.operation.id in self.handled)

    def _hand_over(self, name):
        assert self.operations[name].id not in self.handled
        self.hand_over(self.operations[name])
