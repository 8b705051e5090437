"""What every node has: settings, a loop of its own, and signs of life to and from the others."""

from __future__ import annotations  # Before Kilted, Publisher takes no type argument.

import time
from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass
from threading import Event
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header

from harr_ros import msg
from harr_ros.errors import InputError
from harr_ros.model.names import suggest
from harr_ros.model.problems import Problem, Problems
from harr_ros.nodes.common.diagnostics import Diagnostics
from harr_ros.nodes.common.settings import DESCRIPTIONS, Settings, convert_value
from harr_ros.nodes.common.site_nodes import MANAGER, NodeSpec
from harr_ros.simulation.results.metrics import Summary
from harr_ros.stations.site_store import SiteStore

try:
    # Several times faster than the classic executor, which rebuilds its wait set at each turn.
    from rclpy.experimental.events_executor import EventsExecutor as Executor
except ImportError:  # Humble
    from rclpy.executors import SingleThreadedExecutor as Executor

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
SILENCE = 5.0
"""Seconds without a sign of life after which a node counts as silent."""
_LISTENING = 1.0
"""Seconds that a node listens for a namesake before it does anything."""
_SHOWING = 0.1
"""Seconds between two updates of the state topics, at the least."""
_REFRESH = 1.0
"""Seconds after which they are repeated unchanged, for rqt and for a new viewer of markers."""

_Value = TypeVar("_Value", str, int, float, bool)


class Stopped(Exception):
    """Leaves a node's work, wherever it is waiting, once a stop has been asked for."""


@dataclass(frozen=True)
class Start:
    """What a process hands to each node that it runs. Setting `stop` ends them all."""

    spec: NodeSpec
    namespace: str
    overrides: Mapping[str, Any]
    stop: Event


class HarrNode(Node):
    """Subclasses refuse bad input in `__init__`, and touch the outside only in `work`."""

    def __init__(self, start: Start) -> None:
        spec = start.spec
        self.spec, self._stop = spec, start.stop
        # First, because rclpy also destroys a node that has refused its settings.
        self._spinner = Executor()
        super().__init__(
            spec.executable,
            namespace=f"{start.namespace}/{spec.fleet}".replace("//", "/").rstrip("/") or "/",
            parameter_overrides=[Parameter(n, value=v) for n, v in start.overrides.items()],
        )
        self.root = self.get_namespace().removesuffix(f"/{spec.fleet}").rstrip("/")
        self.cleanup = ExitStack()
        self.summary: Summary | None = None
        """Set by the node that ends a run."""
        defaults = asdict(Settings())
        values = {n: self._declare(n, defaults[n], text) for n, text in DESCRIPTIONS.items()}
        self.settings = Settings.parse({n: values.get(n) for n in self.given_parameters})
        self.scenario, self.site = self.settings.load(), self.settings.site
        self.frame_id = self.declare("frame_id", "map", "The frame of the map and all poses")
        if spec.fleet and spec.fleet not in self.scenario.fleets:
            fix = suggest(spec.fleet, self.scenario.fleets)
            raise InputError(f"{self.scenario.name}: has no fleet {spec.fleet!r}; {fix}")
        self.failure: InputError | None = None
        """A callback sets this to end the node, since the executor would print what it raised."""
        self._heard: dict[str, float] = {}
        """When each other node last gave a sign of life, by the monotonic clock."""
        self._started = time.time_ns()
        self._began = self._next_report = time.monotonic()
        self._next_showing = float("inf")
        self._shown = 0.0
        self._complaints: Problems = {}
        self._problems_of: dict[str, list[msg.Problem]] = {}
        """What each node last said was wrong."""
        self._spinner.add_node(self)
        self._presence = self.latched(msg.Presence, "presence")
        self._diagnostics = Diagnostics(self, spec.name, self.root, self.scenario)
        everyone = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(msg.Presence, self.topic("presence"), self._on_presence, everyone)

    def work(self) -> None:
        """Do the node's job, waiting only through `spin_until`."""
        raise NotImplementedError

    def show(self) -> None:
        """Publish the state topics. Called some time after `changed`, and repeated from then on."""

    def problems(self) -> Problems:
        """Return what is wrong, by the name of the thing, for /diagnostics and the log."""
        return {}

    def run(self) -> None:
        self._began = time.monotonic()
        try:
            self.spin_until(timeout=_LISTENING)
            self.work()
        except Stopped:
            pass
        finally:
            self.cleanup.close()

    def destroy_node(self) -> None:
        self._spinner.shutdown()
        super().destroy_node()

    def declare(self, name: str, default: _Value, description: str) -> _Value:
        """Declare a read-only parameter, and return its value as the type of the default."""
        value = self._declare(name, default, description)
        converted: _Value = convert_value(name, value, type(default))
        return converted

    def topic(self, name: str) -> str:
        return f"{self.root}/{name}"

    def latched(self, kind: Any, name: str) -> Publisher[Any]:
        return self.create_publisher(kind, self.topic(name), LATCHED)

    def header(self) -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=self.frame_id)

    def open_store(self) -> SiteStore | None:
        folder = self.settings.state_folder
        if folder is None:
            return None
        store = SiteStore(folder, self.spec.name, self.site, self.scenario)
        return self.cleanup.enter_context(closing(store))

    def seconds(self) -> float:
        """Return the time by which steps and robots go: /clock under use_sim_time."""
        return self.ros_seconds() if self.uses_sim_time else time.monotonic()

    def ros_seconds(self) -> float:
        """Return the time by which messages are stamped."""
        return self.get_clock().now().nanoseconds / 1e9

    @property
    def uses_sim_time(self) -> bool:
        return bool(self.get_parameter("use_sim_time").value)

    @property
    def given_parameters(self) -> Collection[str]:
        """The names that files and flags have set for this node, whether it takes them or not."""
        return self._parameter_overrides.keys()

    def complain(self, thing: str, problem: Problem | str) -> None:
        """Report a problem beside those of `problems`, until this is called with none."""
        self._complaints[thing] = problem

    def is_silent(self, node: str) -> bool:
        quiet = time.monotonic() - self._heard.get(node, self._began)
        return quiet > SILENCE and node != self.spec.name

    def site_problems(self) -> list[msg.Problem]:
        """Return this node's problems, and then those of the others that are not silent."""
        own = self._current_problems(time.monotonic())
        others = (
            n for n in sorted(self._problems_of) if n != self.spec.name and not self.is_silent(n)
        )
        return [
            *self._diagnostics.messages(own),
            *(problem for node in others for problem in self._problems_of[node]),
        ]

    def changed(self) -> None:
        self._next_showing = self._shown

    def call_soon(self, callback: Callable[[], None]) -> None:
        """From any thread, have the node's own thread call this."""
        self._spinner.create_task(callback)

    def spin_until(
        self,
        done: Callable[[], object] = lambda: False,
        timeout: float = float("inf"),
        poll: float = _SHOWING,
    ) -> bool:
        """Serve callbacks until `done`, asked at least every `poll` seconds, or the timeout."""
        deadline = time.monotonic() + timeout
        while not done():
            if self.failure:
                raise self.failure
            if self._stop.is_set():
                raise Stopped
            self._do_chores()
            left = deadline - time.monotonic()
            self._spinner.spin_once(max(0.0, min(left, poll)))
            if left <= 0:
                return bool(done())
        return True

    def _declare(self, name: str, default: object, description: str) -> object:
        descriptor = ParameterDescriptor(description=description, read_only=True)
        descriptor.dynamic_typing = True
        value: object = self.declare_parameter(name, default, descriptor).value
        return value

    def _on_presence(self, message: msg.Presence) -> None:
        if message.site == self.site:
            self._heard[message.node] = time.monotonic()
            self._problems_of[message.node] = list(message.problems)
        if message.node == self.spec.name:
            if message.started >= self._started:
                return
            self.failure = InputError(
                f"{self.topic(message.node)} is already running, and a site has only one; stop "
                "that, or give this site another namespace or ROS_DOMAIN_ID"
            )
        # A second manager says a word before it leaves, which must not end a running site.
        elif message.node == MANAGER and (MANAGER not in self._heard or self.is_silent(MANAGER)):
            self.failure = InputError(
                f"{self.spec.name} has [{self.site}] but the station manager has "
                f"[{message.site}]; give every node the same scenario and settings"
            )

    def _do_chores(self) -> None:
        now = time.monotonic()
        if now >= self._next_showing:
            began = time.thread_time()
            self.show()
            # However large the site, showing it takes a twentieth of the time at most.
            self._shown = now + max(_SHOWING, 20 * (time.thread_time() - began))
            self._next_showing = max(self._shown, now + _REFRESH)
        if now >= self._next_report:
            self._next_report = now + 1.0
            problems = self._current_problems(now)
            presence = msg.Presence(node=self.spec.name, site=self.site, started=self._started)
            presence.problems = self._diagnostics.messages(problems)
            self._presence.publish(presence)
            self._diagnostics.report(problems, self.header())

    def _current_problems(self, now: float) -> dict[str, Problem]:
        problems = self.problems() | {thing: p for thing, p in self._complaints.items() if p}
        if self.is_silent(MANAGER):
            problems[MANAGER] = "silent; no dock is entered until it is back"
        if self.uses_sim_time and not self.seconds() and now - self._began > SILENCE:
            problems["clock"] = "use_sim_time is set but /clock has not started; start its source"
        return {thing: Problem(p) if isinstance(p, str) else p for thing, p in problems.items()}
