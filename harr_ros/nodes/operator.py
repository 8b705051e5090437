"""The services through which people and outside systems control the site."""

from collections.abc import Callable
from itertools import chain, islice
from typing import Any

from std_srvs.srv import SetBool

from harr_ros import msg, srv
from harr_ros.errors import InputError
from harr_ros.model.coordinates import LaneCoordinates
from harr_ros.model.orders import coordinates_of
from harr_ros.model.scenario import NO_DEADLINE, Task
from harr_ros.model.units import Cell
from harr_ros.nodes.common.convert import to_message, to_messages
from harr_ros.simulation.run_length import read_steps
from harr_ros.stations.control import Control
from harr_ros.stations.ledger import TaskState
from harr_ros.stations.manager import StationManager

Answer = Callable[[Any, Any], None]
"""Fills in the response to a request."""


class OperatorServices:
    def __init__(
        self, manager: StationManager, control: Control, serve: Callable[[Any, str, Answer], None]
    ) -> None:
        self._manager, self._control = manager, control
        self._in_seconds = bool(manager.scenario.vehicles)
        self._coordinates = coordinates_of(manager.scenario)
        self._names = {cell: name for name, cell in reversed([*self._coordinates.named.items()])}
        serve(srv.SubmitTask, "submit_task", _refusable(self._submit))
        serve(srv.CancelTask, "cancel_task", _refusable(self._cancel))
        serve(srv.SetInService, "set_in_service", _refusable(self._set_in_service))
        serve(srv.SendToCharge, "send_to_charge", _refusable(self._send_to_charge))
        serve(srv.ListTasks, "list_tasks", self._list)
        serve(SetBool, "pause", self._pause)

    def _submit(self, request: Any, response: Any) -> None:
        source = self._locate("source", request.source)
        destination = self._locate("destination", request.destination)
        task = Task(request.id, -1, source, destination, request.priority, self._deadline(request))
        self._describe(self._control.submit(task), response)

    def _deadline(self, request: Any) -> int:
        text = request.deadline_text.strip()
        if text in ("", str(NO_DEADLINE)):
            return int(request.deadline)
        if request.deadline != NO_DEADLINE:
            raise InputError("give either deadline or deadline_text, not both")
        return read_steps(self._manager.scenario, "deadline", text)

    def _cancel(self, request: Any, response: Any) -> None:
        record = self._control.find(request.id)
        try:
            self._control.cancel(record.id)
        finally:
            self._describe(record, response)

    def _describe(self, task: TaskState, response: Any) -> None:
        response.task, response.in_seconds = to_message(msg.TaskState, task), self._in_seconds
        response.source, response.destination = map(self._location, (task.source, task.destination))

    def _set_in_service(self, request: Any, response: Any) -> None:
        kind = "node" if isinstance(self._coordinates, LaneCoordinates) else "cell"
        cells = [self._locate(kind, location) for location in request.cells]
        self._control.set_in_service(
            request.in_service, stations=request.stations, robots=request.robots, cells=cells
        )

    def _send_to_charge(self, request: Any, response: Any) -> None:
        self._control.send_to_charge(request.robots)

    def _list(self, request: Any, response: Any) -> None:
        ledger = self._manager.ledger
        response.step = self._manager.now
        if request.ids:
            records = list(filter(None, map(ledger.get, request.ids)))
            response.total = len(records)
        else:
            unfinished = (ledger.moving, ledger.waiting, ledger.incoming)
            finished = list(reversed(ledger.finished.values())) if request.finished else []
            matching = chain(*(table.values() for table in unfinished), finished)
            records = list(islice(matching, request.limit))
            response.total = sum(map(len, unfinished)) + len(finished)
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

    def _location(self, cell: Cell) -> msg.Location:
        x, y = self._coordinates.position(cell)
        return msg.Location(place=self._names.get(cell, ""), x=float(x), y=float(y))


def _refusable(answer: Answer) -> Answer:
    def tell(request: Any, response: Any) -> None:
        try:
            answer(request, response)
            response.accepted = True
        except InputError as error:
            response.reason = str(error)

    return tell
