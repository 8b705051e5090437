"""How much charge a fleet's trips take, and which tasks a full battery is enough for."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import product

from harr_ros.model.battery import Battery
from harr_ros.model.graph_roadmap import GraphRoadmap
from harr_ros.model.routing import Routing
from harr_ros.model.scenario import Scenario
from harr_ros.model.travel import Travel
from harr_ros.model.units import Cell, Vertex
from harr_ros.model.vehicle import Vehicle

SPARE = 0.05
"""The charge with which a robot is planned to reach a charger, at the least."""
DETOUR = 1.15
"""How much more than the quickest way a trip is taken to need before it has been planned."""
URGENT_SHARE = 0.15
"""A robot that is about to run flat takes the charger of one that has this much more."""
_KEPT = 20_000


class RobotRange:
    """Charges are those of the quickest way that is open wherever other robots park or charge."""

    def __init__(self, scenario: Scenario, robot: str) -> None:
        self._scenario, self._fleet = scenario, scenario.fleets[scenario.fleet_of[robot]]
        roadmap, chargers = self._fleet.roadmap, self._fleet.chargers
        assert isinstance(roadmap, GraphRoadmap)
        stands = roadmap.vertices([*self._fleet.parking, *chargers])
        graph = roadmap.graph._replace(docks={*roadmap.graph.docks, *stands})
        self._roadmap, self._travel = roadmap, Travel(graph, roadmap.vehicles[robot])
        self.battery = battery = scenario.batteries[robot]
        self.changeover = roadmap.span * roadmap.slowness(robot)
        """About the seconds from one robot leaving a charger to the next one reaching it."""
        users = sum(name in scenario.batteries for name in self._fleet.robots)
        self.turns = math.ceil(users / len(chargers)) - 1
        """How many others may be ahead of a robot at a charger."""
        queueing = self.turns * (2 * URGENT_SHARE * battery.charge_time + self.changeover)
        self.reserve = SPARE + battery.drain(0, queueing)
        """What a robot keeps beyond the way to a charger, so that it can wait for its turn."""
        self.drain, self.leg = lru_cache(_KEPT)(self._drain), lru_cache(_KEPT)(self._leg)
        self.from_charger = lru_cache(_KEPT)(self._from_charger)
        self.by_parking = lru_cache(_KEPT)(self._by_parking)

    def _drain(self, start: Vertex, *goals: Cell) -> float:
        """Return what the way to the nearest of some cells takes, with room for detours."""
        vertices = list(map(self._roadmap.vertex, goals))
        # A robot may start, or be put, where the only way out is across parking.
        for travel in (self._travel, self._roadmap.travel(self._travel.vehicle)):
            if (seconds := float(travel.seconds_to(*vertices)[start])) < math.inf:
                metres = float(travel.metres_to(*vertices)[start])
                return DETOUR * self.battery.drain(metres, seconds)
        return math.inf

    def metres(self, vertices: Iterable[Vertex]) -> float:
        return self._roadmap.metres(vertices)

    def _from_charger(self, pickup: Cell, target: Cell) -> float:
        """Return the charge with which a robot can leave any charger for a leg."""
        starts = map(self._roadmap.vertex, self._fleet.chargers)
        need = max(self.drain(start, pickup) for start in starts) + self.leg(pickup, target)
        return max(need, self.to_give_way)

    @cached_property
    def to_give_way(self) -> float:
        """The charge with which a robot can leave a charger for any parking, and come back."""
        vertex, fleet = self._roadmap.vertex, self._fleet
        back = max(self.drain(vertex(rest), *fleet.chargers) for rest in fleet.parking)
        return self.by_parking() + back + self.reserve

    def _by_parking(self, *pickup: Cell) -> float:
        """Return the most that it takes from a charger to parking, and on to a pickup if given."""
        vertex, fleet = self._roadmap.vertex, self._fleet
        return max(
            self.drain(vertex(charger), rest) + (self.drain(vertex(rest), *pickup) if pickup else 0)
            for charger, rest in product(fleet.chargers, fleet.parking)
        )

    def _leg(self, pickup: Cell, target: Cell) -> float:
        """Return the charge that a robot needs at a pickup, with its reserve.

        It may have to wait for a dock, and afterwards to park until a charger is free.
        """
        scenario, fleet, vertex = self._scenario, self._fleet, self._roadmap.vertex
        waiting = scenario.planner.horizon * bool({pickup, target} & scenario.station_at.keys())
        waiting += scenario.duration_at("load", fleet.name, pickup)
        waiting += scenario.duration_at("unload", fleet.name, target)
        seconds = self._travel.seconds_from(vertex(target))
        rest = min(fleet.parking, key=lambda cell: seconds[vertex(cell)])
        trips = (pickup, [target]), (target, [rest]), (rest, fleet.chargers)
        driving = sum(self.drain(vertex(start), *goals) for start, goals in trips)
        return driving + self.battery.drain(0, waiting) + self.reserve


class Ranges:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._routing = scenario, Routing(scenario)
        alike: dict[tuple[str, Vehicle, Battery], RobotRange] = {}
        self.of: dict[str, RobotRange] = {}
        for robot, battery in scenario.batteries.items():
            # Robots that differ only in their charge at the start share their searches.
            kind = (
                scenario.fleet_of[robot],
                scenario.vehicles[robot].body,
                replace(battery, start=1),
            )
            self.of[robot] = alike[kind] = alike.get(kind) or RobotRange(scenario, robot)
        self.need = lru_cache(_KEPT)(self._need)

    def _need(self, fleet: str, pickup: Cell, destination: Cell) -> tuple[float, str]:
        """Return the charge that a payload's hardest leg takes, and the fleet that drives it.

        That is by the best docks, and for each fleet's best robot.
        """
        goal = self._scenario.fleet_at(destination) or ""
        if fleet == goal:
            return self._leg(fleet, pickup, destination)
        ways = (
            max(self._leg(fleet, pickup, way.dock), self.need(onward, way.dock, destination))
            for way, onward in self._routing.handovers(fleet, goal)
        )
        return min(ways, default=(0.0, fleet))

    def _leg(self, name: str, pickup: Cell, target: Cell) -> tuple[float, str]:
        kinds = {vehicle: robot for robot, vehicle in self._scenario.fleets[name].vehicles.items()}
        if not kinds or not all(vehicle.battery for vehicle in kinds):
            return 0.0, name
        return min(self.of[robot].from_charger(pickup, target) for robot in kinds.values()), name


ranges_of = lru_cache(4)(Ranges)
