"""A fleet's driver node: carries out the planner's commands on real robots, and reports back."""

import time
from collections.abc import Sequence
from typing import Any, Protocol

from harr_ros import msg, srv
from harr_ros.errors import InputError
from harr_ros.execution.doubts import Answer, Answers
from harr_ros.execution.driving.fleet_driver import Executor, FleetDriver
from harr_ros.execution.driving.robot_executor import PERIOD, RobotExecutor
from harr_ros.execution.driving.trackers import make_tracker
from harr_ros.execution.protocol import Commands
from harr_ros.model.names import quote
from harr_ros.model.problems import Fix, Problem, Problems
from harr_ros.nodes.answers import unstored_answer
from harr_ros.nodes.common.base import HarrNode, Start
from harr_ros.nodes.common.convert import from_message, to_message
from harr_ros.nodes.common.pose_topic import PoseTopic
from harr_ros.nodes.robots.adapter import RobotAdapter, uses_battery
from harr_ros.nodes.robots.diff_drive import DiffDrive
from harr_ros.nodes.robots.nav2 import Nav2
from harr_ros.nodes.robots.vda5050 import VdaFleet
from harr_ros.plugins import load_class

_ADAPTERS: dict[str, type[RobotAdapter]] = {
    "diff_drive": DiffDrive,
    "gazebo": DiffDrive,
    "mujoco": DiffDrive,
    "nav2": Nav2,
}
_LAST_STOPS = 3
_POLL = 0.01  # Seconds
_POSE_PERIOD = 0.2  # Seconds


class Robots(Protocol):
    """A fleet's robots, of one kind."""

    @property
    def executors(self) -> Sequence[Executor]: ...

    def start(self) -> None:
        """Begin to command the robots. Until this is called, nothing is sent to them."""

    def listen(self, now: float) -> None:
        """Take in what has come from them by other ways than ROS."""


class Adapted:
    """Robots that are each reached through a RobotAdapter."""

    def __init__(self, node: HarrNode, answers: Answers) -> None:
        self._node, kind = node, adapter_class(node.settings.robots)
        self.executors: list[RobotExecutor] = []
        for name in node.scenario.fleets[node.spec.fleet].robots:
            robot = kind(node, name)
            radius = robot.parameters.radius()
            tracker = make_tracker(
                node.scenario, name, radius, robot.follows_curves, robot.track_vehicle
            )
            self.executors.append(
                RobotExecutor(
                    name, robot, tracker, uses_battery(robot), answers, robot.handling_patience
                )
            )

    def start(self) -> None:
        # Once this process has ended, nobody sends a lost stop again.
        for _ in range(_LAST_STOPS):
            self._node.cleanup.callback(time.sleep, 2 * PERIOD)
            for executor in self.executors:
                self._node.cleanup.callback(executor.robot.stop)
        for executor in self.executors:
            executor.robot.stop()

    def listen(self, now: float) -> None:
        """Adapters have the node's callbacks."""


class DriverNode(HarrNode):
    def __init__(self, start: Start) -> None:
        super().__init__(start)
        if self.settings.simulated:
            raise InputError("robots sim: these need the simulator, not a driver")
        store = self.open_store()
        self._answers = answers = Answers(store)
        is_vda = self.settings.robots == "vda5050"
        self._robots: Robots = VdaFleet(self, store, answers) if is_vda else Adapted(self, answers)
        timeout = self.declare(
            "start_timeout", 30.0, "Seconds to wait for every robot's pose before starting without"
        )
        self._driver = FleetDriver(self._robots.executors, self.settings.seconds_a_step, timeout)
        self._foreign_site = ""

    def work(self) -> None:
        fleet = self.spec.fleet
        self._robots.start()
        topic = self.create_publisher(msg.Observations, self.topic(f"{fleet}/observations"), 1)
        self.create_subscription(msg.Commands, self.topic(f"{fleet}/commands"), self._hear, 1)
        service = self.topic(f"{fleet}/resolve_handling")
        self.create_service(srv.ResolveHandling, service, self._resolve)
        poses = PoseTopic(self, fleet)
        # Simulated time stands at 0 until /clock starts.
        now = shown = 0.0
        told: dict[str, str] = {}
        while True:
            now = self._next_tick(now)
            self._robots.listen(now)
            observations = self._driver.tick(now)
            finished = {r.name: r.finished for r in observations.robots} if observations else told
            # A trace needs the pose at which a load ended, and before the planner sends it on.
            if finished != told or abs(now - shown) >= _POSE_PERIOD - PERIOD / 2:
                shown, told = now, finished
                seconds = self._driver.steps(now) * self.settings.seconds_a_step
                executors = self._driver.present()
                charges = {e.name: e.observation.charge for e in executors}
                poses.publish(
                    seconds, {e.name: e.pose for e in executors if e.pose}, finished, charges
                )
            if observations:
                topic.publish(to_message(msg.Observations, observations, site=self.site))

    def problems(self) -> Problems:
        problems: Problems = {}
        for executor in self._driver.present() if self._driver.began is not None else ():
            name = executor.name
            if text := executor.problem:
                is_out = executor.observation.fault or executor.tracker.is_off_route
                fix = Fix("remove_robot", name, "if it is taken off the floor")
                problems[f"robot {name}"] = Problem(text, (fix,) if is_out else ())
            if doubt := executor.doubt:
                problems[f"payload of {name}"] = doubt.problem(self.scenario)
        if self._foreign_site:
            problems["planner"] = (
                f"ignored, since it runs [{self._foreign_site}], not [{self.site}]"
            )
        elif self.is_silent(f"{self.spec.fleet}/planner"):
            problems["planner"] = "silent; robots stop where their granted cells end"
        return problems

    def _resolve(self, request: Any, response: Any) -> Any:
        question, answers = request.question.removeprefix(f"{self.spec.fleet}/"), self._answers
        doubts = filter(None, (executor.doubt for executor in self._driver.present()))
        doubt = next((doubt for doubt in doubts if doubt.question == question), None)
        try:
            if doubt and question and question not in answers.to:
                subject = doubt.subject(self.scenario)
                answers.give(question, Answer(request.done, subject, doubt.operation.id))
        except InputError as error:
            self.failure = error
            return unstored_answer(srv.ResolveHandling, error)
        if not (answer := answers.to.get(question)):
            response.reason = (
                f"no question {quote(request.question)} is open; `harr site status` has those "
                "that are"
            )
            return response
        response.accepted, response.subject = answer.done == request.done, answer.subject
        if not response.accepted:
            word = "done" if answer.done else "not-done"
            response.reason = f"{answer.subject} has been answered with {word} already"
        return response

    def _next_tick(self, last: float) -> float:
        self.spin_until(lambda: abs(self.seconds() - last) > PERIOD - _POLL / 2, poll=_POLL)
        return self.seconds()

    def _hear(self, message: msg.Commands) -> None:
        self._foreign_site = "" if message.site == self.site else message.site or "no site"
        if not self._foreign_site:
            self._driver.follow(from_message(Commands, message))


def adapter_class(name: str) -> type[RobotAdapter]:
    return _ADAPTERS.get(name) or load_class(name, RobotAdapter, "harr_ros.nodes.robots", "robots")  # type: ignore[type-abstract]
