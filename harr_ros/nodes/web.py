"""The web node: shows the state topics in a browser, and offers the services over HTTP."""

import sys
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from rclpy.serialization import deserialize_message
from tqdm import tqdm

from harr_ros import msg
from harr_ros.nodes.common.base import LATCHED, HarrNode, Start
from harr_ros.nodes.common.site_nodes import MANAGER
from harr_ros.nodes.web_client import SiteClient
from harr_ros.web.access import Access, read_origin, read_token
from harr_ros.web.board import Board, History
from harr_ros.web.floor_plan import FloorPlan
from harr_ros.web.server import address_of, listen, serving

_UNUSED_FIELDS = ("header", "pose", "position")


class WebNode(HarrNode):
    def __init__(self, start: Start) -> None:
        super().__init__(start)
        settings = self.settings
        token = settings.web_token_file and read_token(settings.web_token_file)
        origin = settings.web_url and read_origin(settings.web_url)
        self._access = Access(settings.web_host, token, origin)
        listener = listen(settings.web_host, settings.web_port)
        self._listener = self.cleanup.enter_context(listener)
        self._board, self._history = Board(), History()

    def work(self) -> None:
        self._board.post("plan", lambda: asdict(FloorPlan.of_site(self.scenario)))
        self.create_subscription(msg.Metrics, self.topic("metrics"), self._on_metrics, LATCHED)
        topics = {"stations": msg.Stations, "tasks": msg.Tasks, "closures": msg.Closures}
        topics["problems"] = msg.Problems
        for fleet in self.scenario.fleets:
            topics |= {f"{fleet}/robots": msg.Robots, f"{fleet}/plans": msg.Plans}
            if self.scenario.vehicles:
                topics[f"{fleet}/poses"] = msg.Poses
        for name, kind in topics.items():
            self.create_subscription(
                kind, self.topic(name), self._poster(name, kind), LATCHED, raw=True
            )
        self.cleanup.enter_context(
            serving(self._board, self._listener, SiteClient(self), self._access)
        )
        # Unlike the log, this is shown beside a progress bar too.
        tqdm.write(f"Watch the site at {address_of(self._listener)}", sys.stderr)
        others = [MANAGER, *(f"{fleet}/planner" for fleet in self.scenario.fleets)]
        while True:
            self._board.post("silent", list(filter(self.is_silent, others)).copy)
            self.spin_until(timeout=1.0)

    def _poster(self, name: str, kind: Any) -> Callable[[Any], None]:
        """Messages stay as bytes until a browser asks, so an unwatched node costs little."""
        return lambda data: self._board.post(name, lambda: _plain(deserialize_message(data, kind)))

    def _on_metrics(self, metrics: msg.Metrics) -> None:
        self._board.post("metrics", lambda: _plain(metrics))
        rates = round(metrics.throughput, 6), round(metrics.service_time, 1)
        if self._history.add(metrics.step, *rates, metrics.backlog):
            self._board.post("history", self._history.samples.copy)


def _plain(value: Any) -> Any:
    """Return a message as JSON can hold it, with each cell as [x, y]."""
    if isinstance(value, msg.Cell):
        return value.x, value.y
    if isinstance(value, str | int | float):
        return value
    if not hasattr(value, "get_fields_and_field_types"):
        return list(map(_plain, value))
    names = value.get_fields_and_field_types()
    return {name: _plain(getattr(value, name)) for name in names if name not in _UNUSED_FIELDS}
