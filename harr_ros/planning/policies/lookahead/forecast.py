"""How soon the next fleet can collect a payload from each station, judged by its bookings.

A payload that waits for a robot fills the buffer, and so holds up the next. The stations show when
each robot of that fleet loads, and this fleet knows where the payloads that it handed over must go.
Where that is not enough to tell, a robot is taken to be ready at once.
"""

import numpy as np

from harr_ros.model.units import Cell, Step
from harr_ros.planning.planner import Planner
from harr_ros.stations.protocol import Operation


class Forecast:
    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._destinations: dict[str, Cell] = {}
        """Of the tasks that are on offer, or were and still have a booking."""
        self._last: dict[str, Operation] = {}
        """Each robot's last booking at this fleet's stations."""
        self._arrivals: dict[str, dict[str, Step]] = {}
        """By fleet and station."""

    def advance(self) -> None:
        view, known = self._planner.view, self._destinations
        bookings = sorted((b for s in view.stations for b in s.bookings), key=lambda b: b.end)
        self._destinations = {b.task: known[b.task] for b in bookings if b.task in known}
        self._destinations.update((offer.task, offer.destination) for offer in view.offers)
        self._last, self._arrivals = {booking.robot: booking for booking in bookings}, {}

    def collection(self, station: str) -> Step:
        """Return the first step at which a robot of another fleet could load at a station."""
        planner = self._planner
        others = [f for f in planner.scenario.stations[station].fleets if f != planner.fleet.name]
        for fleet in others:
            if fleet not in self._arrivals:
                self._arrivals[fleet] = self._first_arrivals(fleet)
        return min((self._arrivals[f].get(station, planner.now) for f in others), default=0)

    def _first_arrivals(self, name: str) -> dict[str, Step]:
        """Return when a fleet can be back at each dock, if all its robots have deliveries ahead."""
        scenario = self._planner.scenario
        fleet, free, places = scenario.fleets[name], [], []
        roadmap, unloading = fleet.roadmap, scenario.duration("unload", name, "")
        for robot in fleet.robots:
            load = self._last.get(robot)
            destination = load and load.kind == "load" and self._destinations.get(load.task)
            if not (load and destination and scenario.fleet_at(destination) == name):
                return {}
            places.append(roadmap.vertex(destination))
            free.append(load.end + roadmap.distances_from(load.cell)[places[-1]] + unloading)
        return {
            station.name: int(np.min(roadmap.distances_to(station.dock)[places] + free))
            for station in map(scenario.stations.__getitem__, self._planner.stations)
            if name in station.fleets
        }
