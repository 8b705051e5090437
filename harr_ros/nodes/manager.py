"""The station-manager node: the one authority on docks, buffers and tasks."""

import math
import time
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

from harr_ros import msg
from harr_ros.analysis.overload import overload_warning
from harr_ros.errors import InputError
from harr_ros.execution.clock import LONGEST_GAP, StepClock
from harr_ros.model.limits import MAX_HORIZON
from harr_ros.model.names import listed
from harr_ros.model.problems import Problems
from harr_ros.nodes.answers import unstored_answer
from harr_ros.nodes.common.base import HarrNode, Start
from harr_ros.nodes.common.site_nodes import site_nodes
from harr_ros.nodes.display.site_topics import SiteTopics
from harr_ros.nodes.fleet_services import FleetServices
from harr_ros.nodes.operator import Handler, OperatorServices
from harr_ros.nodes.run_tally import RunTally
from harr_ros.simulation.arrivals import Arrivals
from harr_ros.stations.control import Control
from harr_ros.stations.durable import DurableManager
from harr_ros.stations.events import EventLog
from harr_ros.stations.health import Health
from harr_ros.stations.manager import StationManager

_PROGRESS_EVERY = 10.0  # Seconds
_LONG_GAP = 10
"""Missed steps are opened as one. After more than this, no fleet is blamed for its silence."""


@dataclass
class _Tick:
    """When the last step was opened, by the clock of message stamps."""

    step: int
    seconds: float


class ManagerNode(HarrNode):
    def __init__(self, start: Start) -> None:
        super().__init__(start)
        self.manager = manager = StationManager(self.scenario, ordered=self.settings.ordered)
        self._store = store = self.open_store()
        self._durable = store and DurableManager(manager, store, store.edited_from)
        self._origin = msg.Origin(
            site=self.site, run=(store and store.take(str, "run")) or uuid4().hex
        )
        self._events = self._durable.events if self._durable else EventLog(manager.ledger)
        self.health = Health(manager)
        self._arrivals = Arrivals(self.scenario)
        self._topics: SiteTopics | None = None
        self._synced: dict[str, int] = {}
        """The step at which each fleet last reported."""
        self._unheard = set(self.scenario.fleets)
        """The fleets that have not reported since this node started."""
        self._resumed_at = manager.opened
        self._fleets = FleetServices(manager, self._origin, self._hear_step)
        self._last_tick = store and store.take(_Tick, "tick")
        self._tally = RunTally(manager, store)
        self._next_progress = time.monotonic() + _PROGRESS_EVERY
        if warning := overload_warning(self.scenario):
            self.get_logger().warning(warning)

    def work(self) -> None:
        if self._durable:
            self._durable.save(run=self._origin.run)
        if self._store and self._store.edited_from:
            self._tell_of_edit()
        self._topics = SiteTopics(self, self.manager, self.health)
        self._fleets.offer(self._serve, self.settings.simulated)
        control = Control(self.manager, self._arrivals.uses_id)
        services = OperatorServices(
            self, self.manager, control, self._topics, self._events, self._origin.run
        )
        services.offer(self._serve)
        self.changed()
        if self.settings.simulated:
            self.spin_until()
        else:
            self.cleanup.callback(self._sum_up)
            # A planner knows the charge of robots that report none, too.
            for fleet in {self.scenario.fleet_of[robot] for robot in self.scenario.batteries}:
                topic = self.topic(f"{fleet}/robots")
                self.create_subscription(msg.Robots, topic, self._tally.hear_charges, 1)
            self._keep_time()

    def show(self) -> None:
        if self._topics:
            self._topics.publish()
        if time.monotonic() >= self._next_progress:
            self._next_progress = time.monotonic() + _PROGRESS_EVERY
            throughput, service_time = self.health.recent()
            now, rate = f"step {self.manager.now}", f"{throughput:.2f} a step"
            if self.scenario.vehicles:
                now, rate = f"{self.manager.now} s", f"{throughput * 3600:.0f} an hour"
            self.get_logger().info(
                f"{now}: {self.manager.ledger.counts['done']} delivered, "
                f"{self.health.backlog} open; lately {rate}, each in "
                + self.scenario.show_steps(service_time)
                + "; paused" * self.manager.closures.paused
            )

    def problems(self) -> Problems:
        silent = {
            node.name: "silent; check its host, its network and its ROS_DOMAIN_ID, or run "
            f"`harr node {node.executable} {' '.join(node.arguments(self.root))}` with the site's "
            "parameters"
            for node in site_nodes(self.settings)
            if self.is_silent(node.name)
        }
        return {**silent, **self._fleets.problems(), **self.health.problems()}

    def _tell_of_edit(self) -> None:
        manager, log = self.manager, self.get_logger()
        log.warning(
            f"{self.scenario.name} has been edited; open orders: {manager.ledger.unfinished}, "
            f"now impossible: {len(manager.ledger.impossible)}"
        )
        for record in manager.ledger.impossible.values():
            log.warning(f"task {record.id} is held: {record.reason}")
        past = (t.id for t in self.scenario.tasks if t.release <= manager.opened)
        if unknown := [task for task in past if not manager.ledger.get(task)]:
            log.warning(
                f"the task file's {listed(unknown)} were due before this restart, and are not "
                "released now; submit any that are new"
            )

    def _serve(self, kind: Any, name: str, answer: Handler) -> None:
        def callback(request: Any, response: Any) -> Any:
            try:
                if not self.failure:
                    answer(request, response)
                    self._settle()
                    return response
            except InputError as error:
                self.failure = error
            # What is not on disk must not be promised. No node believes an answer with no origin.
            return unstored_answer(kind, self.failure)

        self.create_service(kind, self.topic(name), callback)

    def _settle(self, **records: object) -> None:
        """Make changes durable before anybody hears of them."""
        if self._durable:
            self._durable.save(**records)
        self._tally.save()
        self.health.sample()
        if self._topics:
            self._topics.announce_changes()
        self.changed()

    def _hear_step(self, fleet: str, step: int) -> None:
        """Note that a fleet reports. Its first report after a restart may move the step on."""
        manager = self.manager
        if fleet in self._unheard and not self.settings.simulated:
            self._unheard.remove(fleet)
            manager.now = max(
                manager.now, min(step, self._latest_step(), manager.now + LONGEST_GAP)
            )
        self._synced[fleet] = manager.now

    def _latest_step(self) -> int:
        """Return how far the fleets can have counted on while the manager was away."""
        if not (tick := self._last_tick):
            # Release 0.1.0 did not store the time.
            return self.manager.now + MAX_HORIZON * (self._resumed_at >= 0)
        return tick.step + math.ceil(
            (self.ros_seconds() - tick.seconds) / self.settings.seconds_a_step
        )

    def _keep_time(self) -> None:
        """With no simulator, open the steps by the clock, from when the first fleet is there."""
        manager, last = self.manager, self.settings.length.steps
        self.spin_until(lambda: self._synced)
        self._synced = dict.fromkeys(self.scenario.fleets, manager.now)
        clock = StepClock(self.settings.seconds_a_step, manager.now)
        while last is None or manager.opened < last:
            self.spin_until(lambda: clock.step(self.seconds(), manager.now) > manager.opened)
            first, step = manager.opened + 1, clock.step(self.seconds(), manager.now)
            step = step if last is None else min(step, last)
            if step - first > _LONG_GAP:
                self._synced = dict.fromkeys(self._synced, step)
                gap = self.scenario.show_steps(step - first)
                self.get_logger().warning(f"{gap} have passed without the station manager")
            manager.open_step(step, self._arrivals.between(first, step), [])
            self._tally.count_step()
            overdue = step - self.settings.patience
            if silent := {f for f, at in self._synced.items() if at < overdue} - manager.silent:
                manager.silent |= silent
                manager.reassess()
            self._settle(tick=_Tick(step, self.ros_seconds()))

    def _sum_up(self) -> None:
        self.summary = self._tally.summary()
