"""A fleet's planner node: answers each observation of its robots with commands."""

from harr_ros import msg
from harr_ros.errors import InputError
from harr_ros.execution.battery_status import battery_problems
from harr_ros.execution.durable import DurableFleet
from harr_ros.execution.edits import fit_fleet
from harr_ros.execution.fleet import FleetController, TimedFleet
from harr_ros.execution.ordered import OrderedFleet
from harr_ros.execution.protocol import Commands, Observations
from harr_ros.execution.status import robot_problems
from harr_ros.model.problems import Problems
from harr_ros.nodes.common.base import HarrNode, Start
from harr_ros.nodes.common.convert import from_message, to_message
from harr_ros.nodes.common.link import RemoteStations
from harr_ros.nodes.display.fleet_topics import FleetTopics
from harr_ros.planning.policies.setup import make_tokens


class PlannerNode(HarrNode):
    def __init__(self, start: Start) -> None:
        super().__init__(start)
        settings, name = self.settings, self.spec.fleet
        store = self.open_store()
        self._durable = store and DurableFleet(store)
        stations = RemoteStations(self, store)
        token = make_tokens(self.scenario, ordered=settings.ordered)[name]
        self._fleet: FleetController = (
            OrderedFleet(self.scenario, name, stations, token, settings.patience)
            if settings.ordered
            else TimedFleet(self.scenario, name, stations, token)
        )
        self._answer = Commands(-1, [])
        if store and self._durable and (state := self._durable.take()):
            self._answer = store.take(Commands, "commands") or self._answer
            if store.edited_from:
                state = fit_fleet(self.scenario, name, state, store.edited_from)
                self._answer.robots = []
            self._fleet.restore(state)
        self._inbox: msg.Observations | None = None
        self._foreign_site = ""
        self._faults: dict[str, str] = {}
        self._topics = FleetTopics(self, self._fleet)
        self._planning = False

    def work(self) -> None:
        name = self.spec.fleet
        commands = self.create_publisher(msg.Commands, self.topic(f"{name}/commands"), 1)
        self.create_subscription(
            msg.Observations, self.topic(f"{name}/observations"), self._hear, 1
        )
        self.changed()
        while True:
            self.spin_until(lambda: self._inbox)
            observations, self._inbox = from_message(Observations, self._inbox), None
            if self._is_new(observations):
                self._plan(observations)
            commands.publish(to_message(msg.Commands, self._answer, site=self.site))

    def show(self) -> None:
        # Waiting for the manager can leave a route half planned.
        if not self._planning:
            self._topics.publish()

    def problems(self) -> Problems:
        problems = battery_problems(self._fleet.planner)
        if self._foreign_site:
            problems["robots"] = (
                f"ignored, since they run [{self._foreign_site}], not [{self.site}]"
            )
        if isinstance(self._fleet, OrderedFleet):
            problems |= robot_problems(self._fleet, self._faults)
        return problems

    def _hear(self, message: msg.Observations) -> None:
        names = {robot.name for robot in message.robots}
        is_own = message.site == self.site and names == set(self._fleet.robots)
        self._foreign_site = "" if is_own else message.site or "no site"
        if is_own:
            self._inbox = message

    def _is_new(self, observations: Observations) -> bool:
        """The simulator may already be acting on a step's answer, so that must never change."""
        if not self.settings.simulated:
            return True
        if (step := observations.step) > self._answer.step + 1:
            raise InputError(
                f"{self.spec.name} has no state for step {step} of the run in progress; start it "
                "with the state it had, or all the nodes afresh"
            )
        return step + observations.phase > self._answer.step + self._answer.phase

    def _plan(self, observations: Observations) -> None:
        self._faults = {robot.name: robot.fault for robot in observations.robots if robot.fault}
        self._planning = True
        self._answer = self._fleet.step(observations)
        self._planning = False
        if self._durable:
            self._durable.save(self._fleet.state(), commands=self._answer)
        self.changed()
