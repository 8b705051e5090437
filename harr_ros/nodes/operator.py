"""The services through which people and outside systems control the site."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

from rclpy.serialization import deserialize_message
from std_srvs.srv import SetBool

from harr_ros import msg, srv
from harr_ros.errors import InputError
from harr_ros.model.coordinates import LaneCoordinates
from harr_ros.model.orders import coordinates_of
from harr_ros.model.scenario import NO_DEADLINE, Task
from harr_ros.model.units import Cell
from harr_ros.nodes.common.base import LATCHED, HarrNode
from harr_ros.nodes.common.convert import to_message, to_messages
from harr_ros.nodes.display.site_topics import SiteTopics
from harr_ros.simulation.run_length import read_steps
from harr_ros.stations.control import Conflict, Control, QueueFull
from harr_ros.stations.events import EventLog
from harr_ros.stations.ledger import TaskState
from harr_ros.stations.manager import StationManager

Handler = Callable[[Any, Any], None]
"""Fills in the response to a request."""
_MOST_EVENTS = 5000


class OperatorServices:
    def __init__(
        self,
        node: HarrNode,
        manager: StationManager,
        control: Control,
        topics: SiteTopics,
        events: EventLog,
        run: str,
    ) -> None:
        self._node, self._manager, self._control = node, manager, control
        self._topics, self._events, self._run = topics, events, run
        self._in_seconds = bool(manager.scenario.vehicles)
        self._coordinates = coordinates_of(manager.scenario)
        self._names = {cell: name for name, cell in reversed([*self._coordinates.named.items()])}
        self._location = lru_cache(10_000)(self._new_location)
        self._robots: dict[str, bytes] = {}
        """Each fleet's last message of its robots, which is read only when somebody asks."""
        for fleet in manager.scenario.fleets:
            topic, keep = node.topic(f"{fleet}/robots"), partial(self._robots.__setitem__, fleet)
            node.create_subscription(msg.Robots, topic, keep, LATCHED, raw=True)

    def offer(self, serve: Callable[[Any, str, Handler], None]) -> None:
        serve(srv.SubmitTask, "submit_task", _refusable(self._submit))
        serve(srv.CancelTask, "cancel_task", _refusable(partial(self._end, self._control.cancel)))
        serve(srv.AbortTask, "abort_task", _refusable(partial(self._end, self._control.abort)))
        serve(srv.RemoveRobot, "remove_robot", _refusable(self._remove))
        serve(srv.SiteStatus, "site_status", _refusable(self._status))
        serve(srv.TaskEvents, "read_task_events", self._read_events)
        serve(srv.SetInService, "set_in_service", _refusable(self._set_in_service))
        serve(srv.SendToCharge, "send_to_charge", _refusable(self._send_to_charge))
        serve(srv.ListTasks, "list_tasks", self._list)
        serve(SetBool, "pause", self._pause)

    def _submit(self, request: Any, response: Any) -> None:
        is_known = self._manager.ledger.get(request.id)
        try:
            source = self._locate("source", request.source)
            destination = self._locate("destination", request.destination)
            release = self._time(request, "release", 0)
            deadline = self._time(request, "deadline", NO_DEADLINE)
            task = Task(request.id, release, source, destination, request.priority, deadline)
            self._describe(self._control.submit(task), response)
            response.outcome = "repeat" if is_known else "new"
        except InputError as error:
            response.outcome = {Conflict: "conflict", QueueFull: "full"}.get(type(error), "invalid")
            raise

    def _time(self, request: Any, name: str, unset: int) -> int:
        text, number = getattr(request, f"{name}_text").strip(), int(getattr(request, name))
        if text in ("", str(unset)):
            return number
        if number != unset:
            raise InputError(f"give either {name} or {name}_text, not both")
        return read_steps(self._manager.scenario, name, text)

    def _end(self, end: Callable[[str], TaskState], request: Any, response: Any) -> None:
        record = self._control.find(request.id)
        try:
            end(record.id)
        finally:
            self._describe(record, response)

    def _describe(self, task: TaskState, response: Any) -> None:
        response.task, response.in_seconds = to_message(msg.TaskState, task), self._in_seconds
        response.source, response.destination = map(self._location, (task.source, task.destination))

    def _set_in_service(self, request: Any, response: Any) -> None:
        cells = list(map(self._closable, request.cells))
        self._control.set_in_service(
            request.in_service, stations=request.stations, robots=request.robots, cells=cells
        )

    def _closable(self, location: msg.Location) -> Cell:
        """A stop within a lane, given by its exact position, closes that lane alone."""
        if not isinstance(self._coordinates, LaneCoordinates):
            return self._locate("cell", location)
        stop = not location.place and self._coordinates.stop_at((location.x, location.y))
        return stop or self._locate("node", location)

    def _send_to_charge(self, request: Any, response: Any) -> None:
        self._control.send_to_charge(request.robots)

    def _remove(self, request: Any, response: Any) -> None:
        response.aborted = self._control.remove(request.robots)

    def _status(self, _: Any, response: Any) -> None:
        manager = self._manager
        response.step, response.in_seconds = manager.now, self._in_seconds
        # No planner is offered a held task, so none knows that its robot still has the payload.
        held = {t.robot: t.id for t in manager.ledger.impossible.values() if t.state == "carried"}
        for fleet in filter(self._robots.__contains__, manager.scenario.fleets):
            for robot in deserialize_message(self._robots[fleet], msg.Robots).robots:
                if robot.name in manager.closures.removed:
                    # Its planner may be silent, and so never say this.
                    robot.state = "removed"
                    robot.task = robot.payload = robot.waiting_for = ""
                elif task := held.get(robot.name):
                    robot.task = robot.payload = task
                    robot.waiting_for = "help: its task is held"
                response.robots.append(robot)
                response.fleets.append(fleet)
                response.positions.append(self._location((robot.cell.x, robot.cell.y)))
        response.stations = self._topics.stations()
        response.metrics = self._topics.metrics(response.stations)
        response.closures = to_message(msg.Closures, manager.closures)
        response.closed_places = list(map(self._location, manager.closures.cells))
        response.problems = self._node.site_problems()

    def _read_events(self, request: Any, response: Any) -> None:
        events = self._events
        response.run, response.oldest, response.latest = self._run, events.oldest, events.latest
        self._describe_all(events.after(request.after, min(request.limit, _MOST_EVENTS)), response)

    def _list(self, request: Any, response: Any) -> None:
        ledger = self._manager.ledger
        response.step = self._manager.now
        if request.ids:
            records = list(filter(None, map(ledger.get, request.ids)))
            response.total = len(records)
        else:
            records = [*ledger.moving.values(), *ledger.waiting.values(), *ledger.incoming.values()]
            if request.finished or request.states:
                records += reversed(ledger.finished.values())
            if states := set(request.states):
                records = [record for record in records if record.state in states]
            if text := request.search.casefold():
                records = [record for record in records if text in self._searched(record)]
            response.total = len(records)
            records = records[request.offset : request.offset + request.limit]
        self._describe_all(records, response)

    def _searched(self, task: TaskState) -> str:
        places = (self._names.get(cell, "") for cell in (task.source, task.destination))
        return "\n".join((task.id, task.robot, task.station, *places)).casefold()

    def _describe_all(self, records: list[TaskState], response: Any) -> None:
        response.tasks, response.in_seconds = to_messages(msg.TaskState, records), self._in_seconds
        response.sources = [self._location(record.source) for record in records]
        response.destinations = [self._location(record.destination) for record in records]

    def _pause(self, request: Any, response: Any) -> None:
        self._control.pause(request.data)
        response.success, response.message = True, "paused" if request.data else "running"

    def _locate(self, role: str, location: msg.Location) -> Cell:
        try:
            return self._coordinates.locate(location.place or (location.x, location.y))
        except InputError as error:
            raise InputError(f"{role}: {error}") from None

    def _new_location(self, cell: Cell) -> msg.Location:
        x, y = self._coordinates.position(cell)
        return msg.Location(place=self._names.get(cell, ""), x=float(x), y=float(y))


def _refusable(answer: Handler) -> Handler:
    """Turn an InputError into the response's `reason`. Without one, the request is `accepted`."""

    def tell(request: Any, response: Any) -> None:
        try:
            answer(request, response)
            response.accepted = True
        except InputError as error:
            response.reason = str(error)

    return tell
