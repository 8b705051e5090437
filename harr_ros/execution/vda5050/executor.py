"""Carries out one VDA 5050 vehicle's commands, and sums up how it is doing.

Each step compares the vehicle's latest state with the command, and sends the one request that
brings them closer. So a lost message, a rejection and a restart of either side need no history.
"""

import math

from harr_ros.execution.doubts import Answers, Doubt
from harr_ros.execution.driving.geometry import Pose
from harr_ros.execution.driving.path_tracker import PathTracker
from harr_ros.execution.driving.robot_executor import FAILURES_FOR_FAULT
from harr_ros.execution.protocol import Fault, RobotCommand, RobotObservation
from harr_ros.execution.vda5050.channel import Channel, Publish, is_under_way, new_order_id
from harr_ros.execution.vda5050.handling import Handling, is_ours
from harr_ros.execution.vda5050.incoming import (
    Malformed,
    State,
    plain,
    read_connection,
    read_state,
    read_visualization,
)
from harr_ros.execution.vda5050.outgoing import Messages, Order, Profile
from harr_ros.execution.vda5050.progress import Progress
from harr_ros.execution.vda5050.waypoints import Waypoint, Waypoints
from harr_ros.model.battery import UNKNOWN_CHARGE
from harr_ros.model.scenario import Scenario
from harr_ros.storage.store import Store

TOPICS = ("state", "visualization", "connection")
VERSIONS = ("2.0.0", "2.1.0")
_RETRY_DELAY = 5.0
"""Seconds between two orders that get nowhere, and between two instant actions without effect."""
_LONG_ACTION, _LONG_HANDLING = 20.0, 60.0  # Seconds
_FULL = 0.99
"""A vehicle with this charge is not asked to start charging."""
_UNDER_WAY = ("INITIALIZING", "RUNNING")


class VdaExecutor:
    def __init__(
        self,
        scenario: Scenario,
        name: str,
        tracker: PathTracker,
        profile: Profile,
        publish: Publish,
        store: Store | None = None,
        answers: Answers | None = None,
    ) -> None:
        self.name, self.tracker, self.profile = name, tracker, profile
        self.command = RobotCommand(name, [])
        vehicle = scenario.vehicles.get(name)
        speed = vehicle.speed if vehicle else math.inf
        messages = Messages(profile, tracker.slack, speed, profile.version or VERSIONS[0])
        self._channel, self._waypoints = Channel(messages, publish), Waypoints(scenario.floor)
        self._progress = Progress(tracker, self._waypoints, profile.map_id)
        self.handling = Handling(name, store, answers or Answers())
        self._state: State | None = None
        self._silence = "has sent no state; check its manufacturer and serial_number"
        """Why the state cannot be relied on, or nothing."""
        self._malformed: dict[str, str] = {}
        self._has_news = False
        self._obstacle = ""
        self._order_id = new_order_id()
        """For the next new order. It is kept until the vehicle shows it, so a copy does no harm."""
        self._stalls, self._started_at = 0, -math.inf
        """How many new orders it took since it last got on, and when the last was sent."""
        self._instant_at = -math.inf
        self._busy_since: float | None = None
        """Since when an action other than a load or unload has kept it from taking an order."""
        self._handling_since: float | None = None
        """Since when its state has shown a load or unload as under way."""

    @property
    def pose(self) -> Pose | None:
        return self._progress.pose

    @property
    def observation(self) -> RobotObservation:
        state, tracker = self._state, self.tracker
        fault: Fault = ""
        if not (state and self.pose and tracker.cell):
            fault = "silent"
        elif state.hindrance or self.handling.question or self._is_failing:
            fault = "failed"
        is_busy = self._handling_since is not None and self._is_handling
        return RobotObservation(
            self.name,
            tracker.cell or tracker.here,
            self.handling.finished,
            fault,
            state.charge if state else UNKNOWN_CHARGE,
            bool(state and state.charging),
            takes_orders=True,
            committed=self._is_committed,
            handling="failed" if self.handling.question else "busy" if is_busy else "",
        )

    @property
    def doubt(self) -> Doubt | None:
        operation, attempt = self.handling.operation, self.handling.attempt
        if operation and attempt.question:
            return Doubt(attempt.question, operation, attempt.doubt)
        if operation and self._is_overdue:
            # Only the vehicle can end its action, so there is no question to answer.
            return Doubt("", operation, "it takes far longer than planned", has_failed=False)
        return None

    @property
    def problem(self) -> str:
        """What an operator should know, apart from any question of `handling`."""
        return "; ".join(filter(None, (self._trouble(), *self._remarks())))

    def hear(self, topic: str, payload: bytes, now: float) -> None:
        """Take a message from one of the vehicle's `TOPICS`."""
        self._has_news = True
        self._malformed.pop(topic, None)
        try:
            if topic == "state":
                self._hear_state(read_state(payload), now)
            elif topic == "visualization":
                if position := read_visualization(payload):
                    self._progress.hear(position)
            elif (connection := read_connection(payload)) == "ONLINE":
                self._channel.hurry()
            else:
                self.lose(f"its connection is {connection}")
        except Malformed as error:
            self._malformed[topic] = f"its {topic} is malformed: {error}"
            if topic == "state":
                self.lose("it gets no order until it sends a good state")

    def lose(self, reason: str) -> None:
        """Stop relying on the last state. Any new one ends that, as few say ONLINE again."""
        if not self._silence:
            self._channel.hurry()
        self._silence = reason
        self._progress.forget()

    def follow(self, command: RobotCommand) -> None:
        self.command, self._has_news = command, True
        self.tracker.follow(command.path)
        self.handling.follow(command.operations)

    def sense(self) -> None:
        before = self.tracker.cell
        self.handling.hear_operator()
        if self._has_news and self._state and not self._silence:
            self._progress.locate(self._state)
            self.handling.judge(self._state, self._channel.is_current)
        self._has_news = False
        if self.tracker.cell != before:
            self._stalls = 0

    def act(self, now: float, obstacle: str = "") -> None:
        """Run one control period. `obstacle` names a robot that is in the way."""
        self._obstacle, state, channel = obstacle, self._state, self._channel
        if not self._silence and abs(now - channel.heard_at) > self.profile.state_timeout:
            self.lose(f"has sent no state for {self.profile.state_timeout:g} s")
        if state and not state.is_commanded:
            return
        if state and self.command.path:
            if self._must_stop:
                self._stop(state, now)
            elif not self._silence and channel.is_free(now):
                self._proceed(state, now)
        is_at_work = state and (state.base or state.driving or state.open_actions)
        is_unsure = self._silence or (self.handling.is_open and not channel.is_current)
        channel.ask_for_state(now, bool(is_unsure), bool(is_at_work))

    def _hear_state(self, state: State, now: float) -> None:
        if not self.profile.version:
            if state.version[:4] not in {version[:4] for version in VERSIONS}:
                raise Malformed(f"its version is {plain(state.version)!r}, and not 2.0.x or 2.1.x")
            self._channel.messages.version = state.version
        self._state, self._silence = state, ""
        self._channel.hear(state, now)
        if state.position:
            self._progress.hear(state.position)
        if state.actions.get(self.handling.attempt.id) not in _UNDER_WAY:
            self._handling_since = None
        elif self._handling_since is None:
            self._handling_since = now
        if self.handling.is_open or not state.open_actions:
            self._busy_since = None
        elif self._busy_since is None:
            self._busy_since = now
        if state.order_id == self._order_id:
            self._order_id, self._stalls = new_order_id(), self._stalls + 1

    @property
    def _is_overdue(self) -> bool:
        since, operation = self._handling_since, self.handling.operation
        planned = operation.end - operation.start if operation else 0
        return since is not None and self._channel.heard_at > since + planned + _LONG_HANDLING

    @property
    def _is_handling(self) -> bool:
        """The load or unload of an aborted task may finish too, unless it hangs."""
        return self.handling.is_open or (self._handling_since is not None and not self._is_overdue)

    @property
    def _is_failing(self) -> bool:
        """A charger that fails is not held against the vehicle, which can drive to another."""
        refusals = 0 if self._channel.refused == "startCharging" else self._channel.refusals
        return max(refusals, self._stalls - 1) >= FAILURES_FOR_FAULT

    @property
    def _is_committed(self) -> bool:
        """Whether it may yet drive or handle on what it was granted, whatever it is told now."""
        state, request = self._state, self._channel.request
        if self.handling.is_open or (request and request.what in ("order", "cancelOrder")):
            return True
        has_base = state and (state.base or is_under_way("cancelOrder", state))
        return bool(has_base or (self.tracker.path[1:] and self.pose and not self._must_stop))

    @property
    def _must_stop(self) -> bool:
        """A silent vehicle may finish its base, which is still its own."""
        is_lost = not (self.pose or self._silence)
        return bool(self.command.halt or self._obstacle or self.tracker.is_off_route or is_lost)

    def _stop(self, state: State, now: float) -> None:
        """A load or unload is never interrupted."""
        request = self._channel.request
        if request and request.order:
            # This cannot wait for the answer, which may be lost.
            if not self._is_handling:
                self._channel.instant("cancelOrder", now)
        elif state.base and not self._is_handling and self._channel.is_free(now):
            self._instant("cancelOrder", state, now)

    def _instant(self, action_type: str, state: State, now: float) -> None:
        """A vehicle may answer well before its state shows the effect."""
        is_recent = self._channel.taken == action_type and now - self._instant_at < _RETRY_DELAY
        if not (is_recent or is_under_way(action_type, state)):
            self._instant_at = now
            self._channel.instant(action_type, now)

    def _proceed(self, state: State, now: float) -> None:
        if self._is_handling:
            return
        if self._is_overdue:
            self._instant("cancelOrder", state, now)
            return
        if state.has_order:
            self._continue_order(state, now)
            return
        if state.driving or state.hindrance:
            return
        operation, way = self.handling.operation, self._progress.way_on()
        if len(way) == 1 and not operation:
            self._stalls = 0
            self._rest(state, now)
        elif state.charging or is_under_way("startCharging", state):
            self._instant("stopCharging", state, now)
        elif state.open_actions:
            return
        elif len(way) == 1 and operation and is_ours(state):
            self.handling.note_sending()
            self._channel.order(Order(self.handling.attempt.id, 0, way, action=operation.kind), now)
        elif self._stalls < 2 or abs(now - self._started_at) >= _RETRY_DELAY:
            # A way of one node gives the vehicle an order id, whose loss shows a restart.
            self._started_at = now
            self._channel.order(Order(self._order_id, 0, way, self._horizon()), now)

    def _rest(self, state: State, now: float) -> None:
        channel = self._channel
        if not self.command.charge or channel.refused != "startCharging":
            channel.refusals = 0
        wants_charge = self.command.charge and not state.charging and state.charge < _FULL
        if wants_charge and not state.open_actions:
            self._instant("startCharging", state, now)

    def _continue_order(self, state: State, now: float) -> None:
        path, channel = self.tracker.path, self._channel
        stitch = self._waypoints.find(state.decision_point.id)
        if not (is_ours(state) and stitch and stitch.cell in path):
            self._instant("cancelOrder", state, now)
            return
        if state.hindrance or is_under_way("cancelOrder", state):
            return
        assert stitch.cell
        onward, horizon = self._waypoints.along(path[path.index(stitch.cell) :]), self._horizon()
        taken = channel.accepted
        is_told = taken and taken.id == state.order_id and list(taken.horizon) == horizon
        is_waiting = not (state.base or state.driving)
        if is_waiting and (
            channel.refusals >= FAILURES_FOR_FAULT
            # Without more base it would never get there, or never be free for a new order.
            or (not onward and (not self._progress.is_on(stitch.cell) or (is_told and not horizon)))
        ):
            self._instant("cancelOrder", state, now)
        elif state.charging and onward:
            self._instant("stopCharging", state, now)
        elif onward or not is_told:
            base, sequence = [stitch, *onward], state.decision_point.sequence
            channel.order(Order(state.order_id, state.update_id + 1, base, horizon, sequence), now)

    def _horizon(self) -> list[Waypoint]:
        """A vehicle with a horizon is busy, and would neither handle nor charge."""
        command = self.command
        if command.operations or command.charge:
            return []
        return self._waypoints.along([command.path[-1], *command.horizon])

    def _trouble(self) -> str:
        state, pose, channel = self._state, self.pose, self._channel
        if self._silence or not state:
            return self._silence
        if not pose:
            return self._progress.lost
        if self.tracker.is_off_route:
            where = f"off its granted cells, at ({pose.x:.2f}, {pose.y:.2f}) m"
            return ", ".join(filter(None, (where, state.hindrance)))
        if state.hindrance:
            return state.hindrance
        if self._obstacle:
            return f"waits for {self._obstacle}, which reaches into its way"
        if channel.request and channel.is_overdue:
            return f"has answered neither its {channel.request.what} nor a stateRequest"
        if self._busy_since is not None and channel.heard_at > self._busy_since + _LONG_ACTION:
            return f"has not ended its action {plain(state.open_actions[0])}"
        if channel.refusals > 1:
            return f"has not taken its {channel.refused}, {channel.refusals} times running"
        if self._stalls > FAILURES_FOR_FAULT:
            return (
                f"ends its orders more than {self.tracker.slack:g} m from their last node; check "
                "its localisation, or give it more room"
            )
        return ""

    def _remarks(self) -> list[str]:
        errors = self._state.errors if self._state and not self._silence else []
        warnings = [f"it warns: {error.text}" for error in errors if not error.fatal]
        return [*self._malformed.values(), *warnings[-1:]]
