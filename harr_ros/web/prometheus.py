"""Metrics for Prometheus. They come from the board, so a scrape costs the manager nothing."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import prometheus_client as prometheus
from aiohttp import web
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from harr_ros.web.board import Board
from harr_ros.web.site import Json, Site

_METHODS = ("GET", "HEAD", "POST")
_COUNTERS = {
    "released": ("tasks_accepted", "Tasks accepted"),
    "completed": ("tasks_done", "Tasks delivered"),
    "cancelled": ("tasks_cancelled", "Tasks cancelled"),
    "aborted": ("tasks_aborted", "Tasks aborted"),
    "deadlines_missed": ("deadlines_missed", "Tasks delivered after their deadline"),
}
_GAUGES = {
    "step": ("step", "The current step; with vehicles, a second"),
    "paused": ("paused", "Whether the site is paused"),
    "backlog": ("tasks_open", "Tasks that have not ended"),
}
_STATIONS = {
    "fill": ("station_payloads", "Payloads in the buffer"),
    "capacity": ("station_capacity", "Slots of the buffer"),
    "in_service": ("station_in_service", "Whether it is neither closed nor blocked"),
}


class Prometheus:
    def __init__(self, board: Board, site: Site) -> None:
        self._board, self._site = board, site
        self._registry = prometheus.CollectorRegistry()
        self._registry.register(self)
        labels = "method", "route", "status"
        self._requests = prometheus.Counter(
            "harr_http_requests", "Requests answered", labels, registry=self._registry
        )

    def count(self, request: web.Request, status: int) -> None:
        """No label holds a client's own words, or there would be no end of series."""
        method = request.method if request.method in _METHODS else "other"
        resource = request.match_info.route.resource
        self._requests.labels(method, resource.canonical if resource else "other", status).inc()

    async def scrape(self, _: web.Request) -> web.Response:
        kind = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=prometheus.generate_latest(self._registry), headers=kind)

    def collect(self) -> Iterator[Metric]:
        """What a silent node last said is left out, lest it pass for the present."""
        read, fleets = self._board.read, self._site.fleets
        silent = read("silent") or []
        nodes = "station_manager", *(f"{fleet}/planner" for fleet in fleets)
        up = {(node,): node not in silent for node in nodes}
        yield _gauge("node_up", "Whether the node gave a sign of life in the last 5 s", up, "node")
        if "station_manager" not in silent and (metrics := read("metrics")):
            yield from self._of_manager(metrics)
        robots = [
            (fleet, robot)
            for fleet in fleets
            if f"{fleet}/planner" not in silent
            for robot in (read(f"{fleet}/robots") or {}).get("robots", [])
        ]
        states = Counter((fleet, robot["state"]) for fleet, robot in robots)
        yield _gauge("robots", "Robots in each state", states, "fleet", "state")
        charges = {(fleet, r["name"]): r["charge"] for fleet, r in robots if r["charge"] >= 0}
        yield _gauge("robot_charge_ratio", "The battery's charge", charges, "fleet", "robot")

    def _of_manager(self, metrics: Json) -> Iterator[Metric]:
        for key, (name, about) in _COUNTERS.items():
            yield CounterMetricFamily(f"harr_{name}", about, metrics[key])
        for key, (name, about) in _GAUGES.items():
            yield _gauge(name, about, {(): metrics[key]})
        service = f"service_{'seconds' if self._site.in_seconds else 'steps'}"
        yield _gauge(service, "Recent mean from release to delivery", {(): metrics["service_time"]})
        planning = {(): metrics["planning_ms"] / 1000}
        yield _gauge("planning_seconds", "What all planners spent on their last step", planning)
        stations = (self._board.read("stations") or {}).get("stations", [])
        for key, (name, about) in _STATIONS.items():
            yield _gauge(name, about, {(each["name"],): each[key] for each in stations}, "station")
        if problems := self._board.read("problems"):
            yield _gauge("problems", "Problems that nodes report", {(): len(problems["problems"])})


def _gauge(name: str, about: str, values: dict[Any, Any], *labels: str) -> Metric:
    family = GaugeMetricFamily(f"harr_{name}", about, labels=labels)
    for key, value in values.items():
        family.add_metric(key, value)
    return family
