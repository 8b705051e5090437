"""Saves what has changed in the station manager, and restores it after a restart."""

from copy import deepcopy
from dataclasses import dataclass, field, replace

from harr_ros.model.outline import Outline
from harr_ros.model.routing import Routing
from harr_ros.stations.edits import fit_closures, fit_task, fitting_operations
from harr_ros.stations.events import EventLog
from harr_ros.stations.ledger import ENDED, TaskState
from harr_ros.stations.legs import with_new_names
from harr_ros.stations.manager import StationManager
from harr_ros.stations.outages import Closures
from harr_ros.stations.protocol import FleetReport, Operation, StepNews
from harr_ros.stations.rules import first_unsound
from harr_ros.storage.store import Store


@dataclass(slots=True)
class _Site:
    now: int
    opened: int
    news: StepNews
    unannounced: list[str]
    closures: Closures
    counts: dict[str, int]
    payloads: dict[str, list[str]]
    unannounced_aborts: list[str] = field(default_factory=list)
    unwanted: dict[str, str] = field(default_factory=dict)
    hazards: list[FleetReport] = field(default_factory=list)
    """Where robots last stood in others' way. Another fleet may report first after a restart."""
    carried_off: dict[str, str] = field(default_factory=dict)


class DurableManager:
    """Takes a manager that has served nothing yet, and fills it from the store."""

    def __init__(
        self, manager: StationManager, store: Store, edited_from: Outline | None = None
    ) -> None:
        self._renamed = edited_from.renamed_stations(manager.scenario) if edited_from else {}
        self._manager, self._store = manager, store
        self._site = store.take(_Site, "manager")
        self._operations = store.take_all(Operation, "operation/")
        if self._site:
            self._restore(deepcopy(self._site), list(store.take_all(TaskState, "task/").values()))
        self.events = EventLog(manager.ledger, store.take_all(TaskState, "event/").values())
        self._saved_events = self.events.oldest, self.events.latest
        self._changed_tasks: set[str] = set()
        manager.ledger.watchers.append(self._changed_tasks.add)
        if edited_from:
            self._fit()
        for task in manager.ledger.moving:
            manager.moves.follow(task)
        manager.reassess()
        if edited_from:
            # The fleets start their plans afresh, and a buffer may have shrunk.
            unsound = filter(None, map(first_unsound, manager.bookings.stations.values()))
            manager.revoke([*manager.revocable(), *unsound])

    def save(self, **others: object) -> None:
        """Store all that has changed, and other records in the same transaction."""
        manager, saved = self._manager, self._operations
        operations = manager.bookings.operations
        changes: dict[str, object] = {
            f"task/{t}": manager.ledger.get(t) for t in self._changed_tasks
        }
        changes |= {f"operation/{key}": None for key in saved if key not in operations}
        changes |= {
            f"operation/{key}": o for key, o in operations.items() if o is not saved.get(key)
        }
        (oldest, latest), events = self._saved_events, self.events
        changes |= {f"event/{number}": None for number in range(oldest, events.oldest)}
        changes |= {f"event/{event.sequence}": event for event in events.after(latest)}
        site = _Site(
            manager.now,
            manager.opened,
            manager.news,
            manager.unannounced,
            manager.closures,
            dict(manager.ledger.counts),
            {name: station.payloads for name, station in manager.bookings.stations.items()},
            manager.unannounced_aborts,
            manager.unwanted,
            [
                FleetReport(
                    name, 0, stuck=report.stuck, obstacles=report.obstacles, strays=report.strays
                )
                for name, report in manager.reports.items()
                if report.obstacles or report.strays
            ],
            manager.carried_off,
        )
        if site != self._site:
            changes["manager"] = self._site = deepcopy(site)
        self._store.save(changes | others)
        self._saved_events = events.oldest, events.latest
        self._operations = dict(operations)
        self._changed_tasks.clear()

    def _restore(self, site: _Site, tasks: list[TaskState]) -> None:
        manager = self._manager
        manager.now, manager.opened, manager.news = site.now, site.opened, site.news
        manager.unannounced, manager.closures = site.unannounced, site.closures
        manager.unannounced_aborts, manager.carried_off = site.unannounced_aborts, site.carried_off
        manager.ledger.counts.update(site.counts)
        site.closures.stations = [self._renamed.get(n, n) for n in site.closures.stations]
        for name, station in manager.bookings.stations.items():
            # A station that is renamed, or was edited out and in again, has its payloads.
            left = [
                record.id
                for record in tasks
                if self._renamed.get(record.station, record.station) == name
            ]
            station.payloads = site.payloads.get(name, left)
        fit_closures(manager.scenario, manager.closures)
        manager.unwanted = {r: t for r, t in site.unwanted.items() if r in manager.closures.robots}
        operations = with_new_names(self._operations.values(), self._renamed)
        for operation in fitting_operations(manager.scenario, operations):
            manager.bookings.add(operation)
        manager.reports |= {r.fleet: r for r in site.hazards if r.fleet in manager.reports}
        self._shut_unbooked_docks()
        for record in sorted(tasks, key=lambda record: (record.finished, record.serial)):
            manager.ledger.file(record)

    def _shut_unbooked_docks(self) -> None:
        """A robot may be in a dock whose booking an edit has dropped. Its fleet's report tells."""
        manager = self._manager
        for key, operation in self._operations.items():
            fleet = manager.scenario.fleet_of.get(operation.robot)
            is_dropped = operation.station and key not in manager.bookings.operations
            if fleet and is_dropped and operation.stage != "booked":
                manager.reports[fleet].obstacles.append(operation.cell)

    def _fit(self) -> None:
        scenario, ledger = self._manager.scenario, self._manager.ledger
        routing = Routing(scenario)
        for record in [record for record in ledger if record.state not in ENDED]:
            before = replace(record)
            record.station = self._renamed.get(record.station, record.station)
            record.reason = fit_task(scenario, routing, record)
            if record.state == "assigned" and not self._manager.bookings.last_of(record.id):
                ledger.update(record, "waiting")
            elif record != before:
                ledger.amend(record)
