"""The station manager: checks every leg, and follows each payload to its destination."""

from dataclasses import replace

from harr_ros.model.scenario import Scenario, Task
from harr_ros.stations.bookings import Bookings
from harr_ros.stations.ledger import Ledger, Phase, TaskState
from harr_ros.stations.legs import malformed, misshapen
from harr_ros.stations.moves import NextMoves
from harr_ros.stations.outages import Closures, Reach
from harr_ros.stations.protocol import (
    FleetReport,
    FleetView,
    Operation,
    StepNews,
    Verdict,
    refusal,
)
from harr_ros.stations.rules import Rules


class StationManager:
    """Handles one request at a time. Every request can be repeated without harm."""

    def __init__(self, scenario: Scenario, *, ordered: bool = False) -> None:
        self.scenario = scenario
        self.rules = Rules.of(scenario, ordered)
        self.bookings = Bookings(scenario, self.rules)
        self.ledger = Ledger(scenario, self._servable)
        self.closures = Closures()
        self.reports = {name: FleetReport(name, 0) for name in scenario.fleets}
        self.now = 0
        self.opened = -1
        self.news = StepNews()
        self.unannounced: list[str] = []
        """Cancelled tasks that the simulator hears of when the next step opens."""
        self.unannounced_aborts: list[str] = []
        self.carried_off: dict[str, str] = {}
        """For each task whose payload left with a robot that is still off the floor, the robot."""
        self.unwanted: dict[str, str] = {}
        """For each robot that loaded a payload just as it was cancelled, the task."""
        self.silent: set[str] = set()
        """Fleets that have stopped reporting."""
        self.unavailable: list[str] = []
        """The robots that take no new payload."""
        self._reach = Reach(scenario)
        self.moves = NextMoves(scenario, self.ledger, self.bookings, self._reach)

    def open_step(self, step: int, arrivals: list[Task], done: list[str]) -> StepNews:
        """Take the simulator's word on what happened, and release the orders from outside."""
        if step > self.opened:
            self.opened, self.now = step, max(step, self.now)
            ignored = [key for key in done if not self._confirm(key)]
            fresh = [task for task in arrivals if not self.ledger.get(task.id)]
            released = [self.ledger.accept(task, step).task for task in fresh]
            released += self.ledger.release_incoming(step)
            self.news = StepNews(
                released, self.unannounced, aborted=self.unannounced_aborts, ignored=ignored
            )
            self.unannounced, self.unannounced_aborts = [], []
        return replace(self.news, paused=self.closures.paused)

    def sync(self, report: FleetReport) -> FleetView:
        """Take a report that is the product's own or has been `vetted`, and answer it."""
        fleet, before = report.fleet, self.reports[report.fleet]
        for key in report.done:
            self._confirm(key)
        if report.step >= before.step:
            self.reports[fleet] = report
            held = set(report.held)
            if dropped := [o.id for o in self.bookings.of_fleet(fleet) if o.id not in held]:
                self._drop(dropped)
            self.bookings.retime(report.timings)
            for robot in set(report.charged).intersection(self.closures.to_charge):
                self.closures.to_charge.remove(robot)
            changed = (report.obstacles, report.stuck) != (before.obstacles, before.stuck)
            if changed or fleet in self.silent:
                self.silent.discard(fleet)
                self.reassess()
            # The simulator clears an aborted payload away only as the next step opens.
            for key in () if self.closures.paused or self.unannounced_aborts else report.wanted:
                if key in self.bookings.operations:
                    self.bookings.grant(self.bookings.operations[key])
        operations = self.bookings.of_fleet(fleet)
        return FleetView(
            step=self.now,
            paused=self.closures.paused,
            stations=[
                replace(state, payloads=state.payloads[:], bookings=state.bookings[:])
                for state in self.bookings.stations.values()
                if fleet in self.scenario.stations[state.name].fleets
            ],
            offers=self.moves.offers(fleet, report.max_offers),
            held=[operation.id for operation in operations if operation.stage != "void"],
            granted=[operation.id for operation in operations if operation.stage == "granted"],
            closed_cells=self.closures.cells[:],
            closed_robots=self.unavailable[:],
            strays=[cell for other in self.reports.values() for cell in other.strays],
            to_charge=self.closures.to_charge[:],
            removed_robots=self.closures.removed[:],
        )

    def check(self, operations: list[Operation]) -> Verdict:
        """Judge a leg without booking it. Without a task, only the station rules are tested."""
        for operation in operations:
            if problem := malformed(self.scenario, operation):
                return refusal("invalid", problem)
            if operation.station:
                station = self.bookings.stations[operation.station]
                verdict = self.rules.check(station, operation, self.now)
                if not verdict.accepted:
                    return verdict
        if operations and not any(operation.task for operation in operations):
            return Verdict()
        if problem := misshapen(operations) or self.moves.out_of_turn(operations, self.unavailable):
            return refusal("invalid", problem)
        last = operations[-1]
        if last.kind == "unload" and last.station and not self.moves.can_drain(last):
            return refusal("deadlock", f"{last.task} at {last.station} could lock payloads in")
        return Verdict()

    def reserve(self, operations: list[Operation]) -> Verdict:
        """Check a leg and commit it, whole or not at all."""
        known = [self.bookings.operations.get(operation.id) for operation in operations]
        if operations and known == operations:
            return Verdict()
        ids = {operation.id for operation in operations}
        if any(known) or len(ids - {""}) < len(operations) or not all(o.task for o in operations):
            return refusal("invalid", "each operation needs a task, and an id not yet in use")
        verdict = self.check(operations)
        if verdict.accepted:
            for operation in operations:
                self.bookings.add(operation)
            record = self.ledger.get(operations[0].task)
            if record and record.state == "waiting":
                self.ledger.update(record, "assigned", robot=operations[0].robot)
            self.moves.follow(operations[0].task)
        return verdict

    def release(self, ids: list[str]) -> None:
        """Give operations back. One that a fleet's robot may be making stays with that fleet."""
        held = {key for report in self.reports.values() for key in report.held}
        self.revoke([o for o in self.revocable() if o.id in held and o.id in ids])
        self._drop([key for key in ids if key not in held])

    def _drop(self, ids: list[str]) -> None:
        """Forget operations, for their fleet will not make them or has left their dock."""
        known = self.bookings.operations
        self.revoke([known[key] for key in ids if key in known and known[key].pending])
        for key in ids:
            if key in known:
                self.bookings.remove(known[key])

    def revoke(self, operations: list[Operation]) -> None:
        """Withdraw operations, and as many later legs as it takes to stay free of deadlock."""
        while operations:
            for task in sorted(self.bookings.revoke(operations, self.now)):
                record = self.ledger.moving[task]
                if record.state == "assigned" and not self.bookings.last_of(task):
                    self.ledger.update(record, "waiting")
                self.moves.follow(task)
            operations = [] if self.moves.can_drain() else self.revocable()[-1:]

    def end(self, record: TaskState, state: Phase, reason: str = "") -> None:
        """Cancel or abort a task, and free all that it holds.

        Its robots' later legs stay booked, since their fleets may already be making them.
        """
        for operation in self.bookings.of_task(record.id):
            self.bookings.withdraw(operation)
        if station := self.bookings.stations.get(record.station):
            station.payloads.remove(record.id)
        if record.release >= 0:
            (self.unannounced_aborts if state == "aborted" else self.unannounced).append(record.id)
        was_impossible, record.reason = record.reason, reason
        self.ledger.finish(record, state, self.now, record.robot * (record.state == "carried"))
        self.moves.follow(record.id)
        if was_impossible and record.robot:
            self.reassess()

    def revocable(self) -> list[Operation]:
        operations = self.bookings.operations.values()
        return [o for o in operations if self.bookings.is_revocable(o, self.now)]

    def reassess(self) -> None:
        """Work out what can still be served after a closure, or a robot stuck or freed."""
        self._clear_removed()
        carriers = (r.robot for r in self.ledger.moving.values() if r.reason and r.robot)
        self.unavailable = sorted({*self.closures.robots, *self.closures.removed, *carriers})
        obstacles = (cell for report in self.reports.values() for cell in report.obstacles)
        stuck = (robot for report in self.reports.values() for robot in report.stuck)
        # A silent fleet's robot may be in a dock that it was granted.
        held = (o for fleet in self.silent for o in self.bookings.of_fleet(fleet))
        self._reach = reach = Reach(
            self.scenario,
            cells=[*self.closures.cells, *obstacles],
            stations=[*self.closures.stations, *(o.station for o in held if o.stage != "booked")],
            robots=[*self.unavailable, *stuck],
            fleets=self.silent,
        )
        for name, state in self.bookings.stations.items():
            state.takes_loads = name not in reach.shut
            state.takes_unloads = name not in reach.dead_ends
        self.moves.reroute(reach, self.closures.removed)
        self.ledger.requeue()
        self.revoke([o for o in self.revocable() if not self._still_wanted(o)])

    def _clear_removed(self) -> None:
        """End what robots that are off the floor carry. A live fleet gives back the rest itself."""
        removed = self.closures.removed
        self.carried_off = {task: r for task, r in self.carried_off.items() if r in removed}
        if not removed:
            return
        for record in list(self.ledger.moving.values()):
            if record.state == "carried" and record.robot in removed:
                self.carried_off[record.id] = record.robot
                self.end(record, "aborted", f"its payload left the floor with {record.robot}")
        for fleet in self.silent:
            self._drop([o.id for o in self.bookings.of_fleet(fleet) if o.robot in removed])
            report = self.reports[fleet]
            if report.stuck and set(report.stuck) <= set(removed):
                self.reports[fleet] = replace(report, stuck=[], obstacles=[], strays=[])

    def _still_wanted(self, operation: Operation) -> bool:
        record = self.ledger.moving[operation.task]
        if self.bookings.fleet_of[operation.robot] in self.silent:
            return False
        if operation.kind == "load" and operation.robot in self.unavailable:
            return False
        if not operation.station:
            return self._servable(record)
        station = self.bookings.stations[operation.station]
        return station.takes_loads if operation.kind == "load" else station.takes_unloads

    def _servable(self, record: TaskState) -> bool:
        return not record.reason and self._reach.connects(record.source, record.destination)

    def _confirm(self, key: str) -> bool:
        """Apply a finished operation, if it is the next of its task, and say whether it was."""
        operation = self.bookings.operations.get(key)
        if operation and operation.stage == "void":
            self._hold_if_unwanted(operation)
        if not operation or self.bookings.of_task(operation.task)[:1] != [operation]:
            return False
        record = self.ledger.moving[operation.task]
        if operation.station:
            self.bookings.update(replace(operation, stage="done"))
            payloads = self.bookings.stations[operation.station].payloads
            (payloads.remove if operation.kind == "load" else payloads.append)(record.id)
        else:
            self.bookings.remove(operation)
        if operation.kind == "load":
            self.ledger.update(record, "carried", robot=operation.robot)
        elif operation.station:
            record.fleet = operation.onward
            self.ledger.update(record, "buffered", station=operation.station)
        else:
            record.reason = ""
            self.ledger.finish(record, "done", self.now, operation.robot)
        self.moves.follow(record.id)
        if record.reason or operation.robot in self.unavailable:
            self.reassess()
        return True

    def _hold_if_unwanted(self, operation: Operation) -> None:
        """A load that had failed may succeed just as its task is cancelled."""
        record, robot = self.ledger.get(operation.task), operation.robot
        if record and record.state == "cancelled" and not operation.station:
            self.bookings.remove(operation)
            self.unwanted[robot] = record.id
            self.closures.robots = sorted({*self.closures.robots, robot})
            self.reassess()
