"""Sums up a run of real robots, which has no simulator to do that."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

from harr_ros import msg
from harr_ros.simulation.results.charges import Lows
from harr_ros.simulation.results.metrics import Summary, Tally
from harr_ros.stations.manager import StationManager
from harr_ros.storage.store import Store


class RunTally:
    """The manager's ledger counts the tasks. This adds the planning times and the lowest charge."""

    def __init__(self, manager: StationManager, store: Store | None) -> None:
        self._manager, self._store = manager, store
        self._tally = Tally(charges=(store and store.take(Lows, "charges")) or Lows())
        self._stored_lows = deepcopy(self._tally.charges)
        self.charge_watchers: list[Callable[[dict[str, float]], None]] = []
        """Each is told the charges that are heard, by robot."""

    def hear_charges(self, message: msg.Robots) -> None:
        batteries = self._manager.scenario.batteries
        robots = [r for r in message.robots if r.name in batteries and r.charge >= 0]
        for robot in robots:
            self._tally.charges.note(robot.name, robot.charge, robot.state == "charging")
        for watcher in self.charge_watchers:
            watcher({robot.name: robot.charge for robot in robots})

    def count_step(self) -> None:
        self._tally.time_planning(sum(r.planning_ms for r in self._manager.reports.values()))

    def save(self) -> None:
        if self._store and self._tally.charges != self._stored_lows:
            self._stored_lows = deepcopy(self._tally.charges)
            self._store.save({"charges": self._stored_lows})

    def summary(self) -> Summary:
        manager = self._manager
        counts, steps = manager.ledger.counts, max(manager.opened, 0)
        summary = replace(
            self._tally.summary(),
            steps=steps,
            released=counts["accepted"],
            completed=counts["done"],
            cancelled=counts["cancelled"],
            aborted=counts["aborted"],
            deadlines_missed=counts["late"],
            throughput=counts["done"] / max(steps, 1),
            service_time=counts["service_steps"] / counts["done"] if counts["done"] else None,
            backlog=manager.ledger.unfinished,
            longest_wait=counts["longest"],
        )
        return summary.in_seconds() if manager.scenario.vehicles else summary
