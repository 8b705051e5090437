"""Watches the manager over time: recent rates, and stations or a backlog that look wrong."""

import math
from collections import deque
from collections.abc import Collection
from itertools import islice
from typing import NamedTuple

from harr_ros.model.lanes import Lanes
from harr_ros.model.problems import Fix, Problem, Problems, place_name
from harr_ros.model.units import Cell
from harr_ros.stations.manager import StationManager

_RECENT_STEPS, _RECENT_SECONDS = 200, 1800
"""Over how long throughput and service time are taken: without vehicles, and with them."""
_PATIENCE = 5
"""In horizons: how long a station may stand still, and the span over which backlog is compared."""
_LEAST_GROWTH = 20
_MOST_NAMED = 20


class _Sample(NamedTuple):
    step: int
    done: int
    service_steps: int
    backlog: int


class Health:
    def __init__(self, manager: StationManager) -> None:
        self._manager = manager
        self._patience = _PATIENCE * manager.rules.horizon
        self._recent = _RECENT_SECONDS if manager.scenario.vehicles else _RECENT_STEPS
        self._show = manager.scenario.show_steps
        self._samples: deque[_Sample] = deque(maxlen=max(self._recent, self._patience) + 1)
        self._last_booked = dict.fromkeys(manager.bookings.stations, manager.now)
        self._growing = False
        self.sample()

    @property
    def backlog(self) -> int:
        return self._manager.ledger.unfinished

    def sample(self) -> None:
        """Take note of the present step, once."""
        manager, counts = self._manager, self._manager.ledger.counts
        if not self._samples or manager.now > self._samples[-1].step:
            done, service_steps = counts["done"], counts["service_steps"]
            released = self.backlog - len(manager.ledger.incoming)
            self._samples.append(_Sample(manager.now, done, service_steps, released))
            for name, station in manager.bookings.stations.items():
                if station.bookings or manager.closures.paused:
                    self._last_booked[name] = manager.now

    def recent(self) -> tuple[float, float]:
        """Return the recent throughput and service time, in steps."""
        first, last = self._samples[-min(len(self._samples), self._recent + 1)], self._samples[-1]
        done = last.done - first.done
        service_steps = last.service_steps - first.service_steps
        return done / max(1, last.step - first.step), service_steps / max(1, done)

    def problems(self) -> Problems:
        """Return what is wrong, by the name of the thing."""
        found: Problems = {f"station {n}": self._station_problem(n) for n in self._last_booked}
        found |= self._held_up()
        first, last = self._samples[0], self._samples[-1]
        middle = self._samples[len(self._samples) // 2]
        growth = min(middle.backlog - first.backlog, last.backlog - middle.backlog)
        # Any backlog grows until the first tasks are through.
        begins = 2 * growth >= _LEAST_GROWTH and middle.step > self._manager.rules.horizon
        # Ending takes more than beginning, or the warning would come and go.
        lasts = self._growing and 2 * (last.backlog - first.backlog) >= _LEAST_GROWTH
        self._growing = begins or lasts
        if self._growing:
            found["backlog"] = (
                f"growing: from {first.backlog} to {last.backlog} tasks in "
                f"{self._show(last.step - first.step)}; `harr capacity` tells what the site can "
                "carry"
            )
        return {name: problem for name, problem in found.items() if problem}

    def _station_problem(self, name: str) -> Problem | str:
        manager = self._manager
        station, idle = manager.bookings.stations[name], manager.now - self._last_booked[name]
        held = f"; it holds {', '.join(station.payloads[:5])}" if station.payloads else ""
        aborts = [Fix("abort", task, f"if {task} is taken out") for task in station.payloads[:5]]
        if name in manager.closures.stations:
            fix = Fix("open_station", name, "to put it back in service")
            return Problem(f"out of service{held}", (fix,))
        if not station.takes_unloads:
            site = manager.scenario.stations[name]
            closed = "node" if isinstance(manager.scenario.floor, Lanes) else "cell"
            return Problem(
                f"blocked: a closed {closed}, or a stuck or silent robot, cuts off its dock{held}",
                (*self._clearings(site.fleets, site.dock), *aborts),
            )
        if idle > self._patience and station.payloads:
            return Problem(f"blocked: nobody has come for {self._show(idle)}{held}", (*aborts,))
        if idle > self._patience and (task := self._overdue_task(name)):
            return f"starved: unused for {self._show(idle)} while task {task} waits to cross over"
        return ""

    def _clearings(self, fleets: Collection[str], near: Cell | None = None) -> list[Fix]:
        """Return how to clear some fleets' floors of stuck robots and closed cells."""
        manager, scenario = self._manager, self._manager.scenario
        stuck = [robot for fleet in fleets for robot in manager.reports[fleet].stuck]
        roadmaps = [scenario.fleets[fleet].roadmap for fleet in fleets]
        cells = [c for c in manager.closures.cells if any(c in roadmap for roadmap in roadmaps)]
        names = [
            place_name(scenario, cell)
            for cell in sorted(cells, key=lambda cell: math.dist(cell, near or cell))[:3]
        ]
        return [
            *(Fix("remove_robot", r, f"if {r} is taken off the floor") for r in stuck[:3]),
            *(Fix("open_place", name, f"if {name} is in the way") for name in names),
        ]

    def _held_up(self) -> Problems:
        """Return what keeps orders from being served at all."""
        manager, found = self._manager, Problems()
        closures, ledger = manager.closures, manager.ledger
        for name, fleet in manager.scenario.fleets.items():
            if fleet.robots.keys() <= {*closures.robots, *closures.removed}:
                fixes = [Fix("open_robot", r, f"to put {r} back in service") for r in fleet.robots]
                found[f"fleet {name}"] = Problem("has no robot in service", (*fixes[:3],))
        for robot, task in manager.unwanted.items():
            found[f"load of {robot}"] = Problem(
                f"it loaded {task} just as that was cancelled, and takes no other work",
                (Fix("open_robot", robot, "once the payload is off it"),),
            )
        for record in islice(ledger.impossible.values(), _MOST_NAMED):
            fix = Fix("abort", record.id, "to give it up, once its payload is taken away")
            found[f"task {record.id}"] = Problem(f"impossible, and held: {record.reason}", (fix,))
        if (more := len(ledger.impossible) - _MOST_NAMED) > 0:
            found["tasks"] = f"{more:,} more are impossible; `harr task list` gives the reasons"
        if (count := ledger.unservable - sum(t in ledger.waiting for t in ledger.impossible)) > 0:
            fixes = [Fix("open_station", s, f"to open {s}") for s in closures.stations[:3]]
            found["orders"] = Problem(
                f"{count:,} cannot start, as closures or stuck robots cut off their way",
                (*fixes, *self._clearings(manager.scenario.fleets)),
            )
        return found

    def _overdue_task(self, station: str) -> str:
        manager, scenario = self._manager, self._manager.scenario
        for fleet in scenario.stations[station].fleets:
            for offer in manager.ledger.offers(fleet, 1):
                crosses = scenario.fleet_at(offer.destination) != fleet
                if crosses and manager.now - offer.ready > self._patience:
                    return offer.task
        return ""
