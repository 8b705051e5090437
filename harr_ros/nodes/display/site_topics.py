"""Publishes what the station manager knows: stations, tasks, metrics, problems, the map."""

from itertools import islice

from harr_ros import msg
from harr_ros.nodes.common.base import HarrNode
from harr_ros.nodes.common.convert import to_message, to_messages
from harr_ros.nodes.common.poses import point_at
from harr_ros.nodes.display.floor_markers import publish_floor
from harr_ros.nodes.display.markers import StationMarkers
from harr_ros.stations.health import Health
from harr_ros.stations.manager import StationManager
from harr_ros.stations.protocol import StationState
from harr_ros.stations.rules import projection

_LISTED_WAITING, _LISTED_FINISHED = 100, 20
_EVENTS_KEPT = 1000


class SiteTopics:
    def __init__(self, node: HarrNode, manager: StationManager, health: Health) -> None:
        self._node, self._manager, self._health = node, manager, health
        self._stations = node.latched(msg.Stations, "stations")
        self._tasks = node.latched(msg.Tasks, "tasks")
        self._metrics = node.latched(msg.Metrics, "metrics")
        self._closures = node.latched(msg.Closures, "closures")
        self._events = node.create_publisher(msg.TaskState, node.topic("task_events"), _EVENTS_KEPT)
        self._problems = node.latched(msg.Problems, "problems")
        self._markers = StationMarkers(node)
        publish_floor(node)
        self._changed: dict[str, None] = {}
        manager.ledger.watchers.append(self._changed.setdefault)

    def announce_changes(self) -> None:
        for record in filter(None, map(self._manager.ledger.get, self._changed)):
            self._events.publish(to_message(msg.TaskState, record))
        self._changed.clear()

    def publish(self) -> None:
        manager, ledger = self._manager, self._manager.ledger
        stations = self.stations()
        header = self._node.header()
        self._stations.publish(msg.Stations(header=header, step=manager.now, stations=stations))
        listed = [
            *ledger.moving.values(),
            *islice(ledger.waiting.values(), _LISTED_WAITING),
            *islice(reversed(ledger.finished.values()), _LISTED_FINISHED),
        ]
        tasks = to_messages(msg.TaskState, listed)
        self._tasks.publish(msg.Tasks(step=manager.now, waiting=len(ledger.waiting), tasks=tasks))
        at_source = (t for t in listed if t.state in ("waiting", "assigned") and not t.station)
        self._markers.publish(stations, (task.source for task in at_source))
        self._closures.publish(to_message(msg.Closures, manager.closures))
        self._metrics.publish(self.metrics(stations))
        self._problems.publish(msg.Problems(problems=self._node.site_problems()))

    def stations(self) -> list[msg.Station]:
        return list(map(self._station, self._manager.bookings.stations.values()))

    def metrics(self, stations: list[msg.Station]) -> msg.Metrics:
        manager, ledger = self._manager, self._manager.ledger
        throughput, service_time = self._health.recent()
        metrics = msg.Metrics(
            header=self._node.header(),
            step=manager.now,
            paused=manager.closures.paused,
            released=ledger.counts["accepted"],
            completed=ledger.counts["done"],
            cancelled=ledger.counts["cancelled"],
            aborted=ledger.counts["aborted"],
            deadlines_missed=ledger.counts["late"],
            backlog=self._health.backlog,
            throughput=throughput,
            service_time=service_time,
            buffer_fill=sum(s.fill for s in stations) / max(1, sum(s.capacity for s in stations)),
            planning_ms=float(sum(report.planning_ms for report in manager.reports.values())),
        )
        if manager.scenario.vehicles:
            metrics.tasks_per_hour, metrics.service_seconds = 3600 * throughput, service_time
        return metrics

    def _station(self, state: StationState) -> msg.Station:
        scenario, now = self._manager.scenario, self._manager.now
        dock = scenario.stations[state.name].dock
        steps = max((booking.end - now for booking in state.bookings), default=0)
        return to_message(
            msg.Station,
            state,
            dock=msg.Cell(x=dock[0], y=dock[1]),
            position=point_at(scenario.floor, dock),
            in_service=state.takes_unloads,
            fill=len(state.payloads),
            projection=projection(state, now, max(steps, 0)),
        )
