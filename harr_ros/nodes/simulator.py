"""The simulator node: opens each step with the manager, then asks the planners in turn."""

from __future__ import annotations  # Before Kilted, Publisher takes no type argument.

from contextlib import closing
from pathlib import Path

from rclpy.publisher import Publisher

from harr_ros import msg, srv
from harr_ros.errors import InputError
from harr_ros.execution.protocol import Commands, Observations
from harr_ros.nodes.common.base import HarrNode, Start
from harr_ros.nodes.common.convert import from_message, to_message, to_messages
from harr_ros.nodes.common.link import ManagerLink
from harr_ros.nodes.common.pose_topic import PoseTopic
from harr_ros.planning.policies.setup import serving_order
from harr_ros.simulation.durable import load_state, save_state
from harr_ros.simulation.edits import fit_floor
from harr_ros.simulation.results.trace import TraceWriter
from harr_ros.simulation.simulator import Simulator, SimulatorState
from harr_ros.simulation.vehicle_simulator import make_simulator
from harr_ros.stations.protocol import StepNews
from harr_ros.stations.site_store import SiteStore

_ASK_AGAIN = 0.25  # Seconds


class SimulatorNode(HarrNode):
    def __init__(self, start: Start) -> None:
        super().__init__(start)
        if not self.settings.simulated:
            raise InputError(f"robots {self.settings.robots}: these need a driver, not a simulator")
        self._store = self.open_store()
        self._manager = ManagerLink(self, self._store, {"open_step": srv.OpenStep})
        stored = self._store and load_state(self._store)
        self.state = stored or SimulatorState.initial(self.scenario, self.settings.length.warmup)
        if self._store and stored:
            self._check_resumable(self._store)
        self._simulator = Simulator(self.scenario, self.state, self.settings.disturbances)
        """It gets its vehicles only once the first step is open, and an edit has been fitted."""
        self._answers: dict[str, msg.Commands] = {}

    def work(self) -> None:
        settings, state = self.settings, self.state
        questions = {fleet: self._connect(fleet) for fleet in serving_order(self.scenario)}
        self.cleanup.callback(self._sum_up)
        news = self._open_step()
        edited_tasks = []
        if self._store and (outline := self._store.edited_from):
            edited_tasks = list(state.checked.parcels)
            fit_floor(self.scenario, state, outline, settings.ordered, news.ignored)
        simulator = self._simulator = make_simulator(self.scenario, state, settings.disturbances)
        # Only now is it certain that this run goes ahead, and may replace a trace.
        simulator.trace = self._open_trace()
        due, last = self.seconds(), settings.length.steps
        topics = {f: PoseTopic(self, f) for f in self.scenario.fleets if self.scenario.vehicles}
        while True:
            changed_tasks, edited_tasks = simulator.record(news) + edited_tasks, []
            for fleet, poses in topics.items():
                robots = self.scenario.fleets[fleet].robots
                own = {r: state.poses[r] for r in robots if r not in state.removed}
                charges = {
                    robot: state.charges[robot] for robot in robots if robot in state.charges
                }
                poses.publish(state.time, own, charges=charges)
            if last is not None and state.step >= last:
                return
            before, news_of = state.time, simulator.observe
            asked = (
                self._ask(each, f, topic) for f, topic in questions.items() if (each := news_of(f))
            )
            simulator.execute(list(asked))
            if self._store:
                save_state(self._store, state, changed_tasks)
            due = max(due + (state.time - before) * settings.seconds_a_step, self.seconds())
            self._sleep_until(due)
            news = self._open_step()

    def _check_resumable(self, store: SiteStore) -> None:
        state, settings, path = self.state, self.settings, store.path
        if settings.trace and store.edited_from:
            raise InputError(
                f"{path}: the scenario has been edited, and a trace holds only one; leave the "
                "trace out, or name an empty state folder"
            )
        if state.tally.warmup != settings.length.warmup:
            warmup = f"{state.tally.warmup}{' s' * bool(self.scenario.vehicles)}"
            raise InputError(f"{path}: this run has a warm-up of {warmup}; give that")
        if settings.trace and not state.trace_bytes:
            raise InputError(
                f"{path}: this run has steps that no trace holds, so {settings.trace} could not be "
                "whole; leave the trace out, or name an empty state folder"
            )

    def _open_trace(self) -> TraceWriter | None:
        if not self.settings.trace:
            self.state.trace_bytes = 0
            return None
        path = Path(self.settings.trace).expanduser()
        writer = TraceWriter(path, self.scenario, self.state.trace_bytes, self.state.time)
        return self.cleanup.enter_context(closing(writer))

    def _connect(self, fleet: str) -> Publisher[msg.Observations]:
        def hear(message: msg.Commands) -> None:
            if (message.site, message.step + message.phase) == (self.site, self.state.time):
                self._answers[fleet] = message

        self.create_subscription(msg.Commands, self.topic(f"{fleet}/commands"), hear, 1)
        return self.create_publisher(msg.Observations, self.topic(f"{fleet}/observations"), 1)

    def _open_step(self) -> StepNews:
        if self.state.phase:
            return StepNews()
        step, arrivals, done = self._simulator.opening()
        tasks = to_messages(msg.Task, arrivals)
        while True:
            answer = self._manager.call("open_step", step=step, arrivals=tasks, done=done)
            if answer.step != step:
                raise InputError(
                    f"the simulator is at step {step} but the station manager at {answer.step}; "
                    "start both with the state they had, or all the nodes afresh"
                )
            if not answer.news.paused:
                return from_message(StepNews, answer.news)
            self.spin_until(timeout=_ASK_AGAIN)

    def _ask(self, news: Observations, fleet: str, topic: Publisher[msg.Observations]) -> Commands:
        observations = to_message(msg.Observations, news, site=self.site)
        self._answers.pop(fleet, None)
        topic.publish(observations)
        while not self.spin_until(lambda: fleet in self._answers, _ASK_AGAIN):
            topic.publish(observations)
        return from_message(Commands, self._answers[fleet])

    def _sleep_until(self, due: float) -> None:
        while (left := due - self.seconds()) > 0:
            self.spin_until(lambda: self.seconds() >= due, min(left, _ASK_AGAIN))

    def _sum_up(self) -> None:
        self.summary = self._simulator.summary()
