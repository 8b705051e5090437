"""Reads the fleets of a scenario: robots, vehicles, parking, sources, destinations and regions."""

import re
from dataclasses import replace
from functools import cached_property

from harr_ros.loading.draft import Draft, FleetDraft
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.text import warn
from harr_ros.loading.positions import read_cell, read_rectangles
from harr_ros.loading.vehicles import HANDLING_KEYS, check_fit, read_vehicle
from harr_ros.model.coordinates import Coordinates, GridCoordinates
from harr_ros.model.flood import holds
from harr_ros.model.limits import MAX_ROBOTS
from harr_ros.model.names import quote
from harr_ros.model.roadmap import Roadmap
from harr_ros.model.scenario import Fleet, Floor
from harr_ros.model.units import Cell, VertexSet
from harr_ros.model.vehicle import Vehicle

_KEYS = "robots", "parking", "chargers", "region", "sources", "destinations", "vehicle"
_ROS_NAME = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")


def _ros_name(field: Field) -> str:
    if not _ROS_NAME.fullmatch(name := field.name()):
        raise field.refuse(
            f"{quote(name)} cannot be a ROS name; start with a letter and use only a-z, A-Z, "
            "0-9 and single underscores between them, as in 'hall_2'"
        )
    return name


class FleetReader:
    """Reads one fleet in stages, so that a draft shows every fleet before any is judged."""

    def __init__(self, name: str, spec: Field, coordinates: Coordinates, site: Draft) -> None:
        self.name = _ros_name(replace(spec, value=name))
        spec.allow(*_KEYS, *HANDLING_KEYS)
        self.spec, self._coordinates = spec, coordinates
        self._show = coordinates.show
        self.docks = {dock: name for name, dock in site.docks.items()}
        self.draft = site.fleets[name] = FleetDraft()
        self.stops: dict[Cell, Field] = {}
        self.positions: dict[Cell, Field] = {}
        """Where the fleet first names each of its parking cells, chargers, starts and stops."""
        self._cell = "cell" if isinstance(coordinates, GridCoordinates) else "node"
        if spec["region"].given:
            if not isinstance(coordinates, GridCoordinates):
                raise spec["region"].refuse(
                    "on lanes a fleet has all that it reaches from its parking; remove this"
                )
            self.draft.fence = read_rectangles(coordinates, spec["region"])
        self.automatic = spec["parking"].value in (None, "auto")
        if not self.automatic:
            self._read_list(spec["parking"], self.draft.parking, ", or 'auto'")
        if spec["chargers"].given:
            self._read_list(spec["chargers"], self.draft.chargers)
        self.size = self._read_robots()
        if site.in_seconds and site.floor:
            self._read_vehicles(site.floor)
        self.draft.sources = self._read_stops(spec["sources"])
        self.draft.destinations = self._read_stops(spec["destinations"])

    @cached_property
    def reach(self) -> float:
        """How far from a lane any part of any of its robots may be."""
        return max(vehicle.reach for vehicle in self.draft.vehicles.values())

    @property
    def has_batteries(self) -> bool:
        return any(vehicle.battery for vehicle in self.draft.vehicles.values())

    def _read_cell(self, field: Field) -> Cell:
        cell = read_cell(self._coordinates, field)
        if cell in self.docks:
            problem = f"{self._show(cell)} is the dock of {self.docks[cell]}"
            raise field.refuse(f"{problem}; choose another {self._cell}", [cell])
        if self.draft.fence is not None and not holds(self.draft.fence, cell):
            problem = f"{self._show(cell)} is outside the fleet's region; move it or widen 'region'"
            raise field.refuse(problem, [cell])
        self.positions.setdefault(cell, field)
        return cell

    def _read_list(self, fields: Field, cells: list[Cell], otherwise: str = "") -> None:
        seen = set()
        for field in fields.elements(f"a list of {self._cell}s{otherwise}"):
            if (cell := self._read_cell(field)) in seen:
                raise field.refuse(f"{self._show(cell)} is listed twice; remove one", [cell])
            seen.add(cell)
            cells.append(cell)

    def _read_robots(self) -> int:
        robots = self.spec["robots"]
        if not isinstance(robots.value, list):
            return robots.integer(1, MAX_ROBOTS)
        if not 1 <= len(robots.value) <= MAX_ROBOTS:
            raise robots.refuse(f"list from 1 to {MAX_ROBOTS:,} robots")
        owners: dict[Cell, str] = {}
        for robot in robots.elements("a list of {name, start}"):
            robot.allow("name", "start", "vehicle")
            name, start = _ros_name(robot["name"]), self._read_cell(robot["start"])
            if name in self.draft.starts:
                raise robot.refuse(f"two robots are named {name}; rename one")
            if owners.setdefault(start, name) != name:
                problem = f"{owners[start]} and {name} both start on {self._show(start)}; move one"
                raise robot.refuse(problem, [start])
            self.draft.starts[name] = start
        return len(owners)

    def _read_stops(self, stops: Field) -> list[Cell]:
        if not stops.given or isinstance(stops.value, dict):
            return []
        fields = stops.elements(f"a list of {self._cell}s or places, or {{random: N}}")
        cells = [self._read_cell(field) for field in fields]
        self.stops.update(zip(cells, fields, strict=True))
        return cells

    def check_parking(self, widen: str) -> None:
        """Each robot needs a parking cell, and no task may need one. `widen` makes more room."""
        draft = self.draft
        if (count := len(draft.parking)) < self.size:
            fix = widen if self.automatic else f"add {self.size - count}"
            raise self.spec["parking"].refuse(
                f"too few parking {self._cell}s: {count} for {self.size} robots, which need one "
                f"each; {fix} or use fewer robots",
                draft.parking,
            )
        for cell in draft.stands:
            if cell in self.stops:
                problem = f"{self._show(cell)} is also a {self.role(cell)}; move one of the two"
                raise self.stops[cell].refuse(problem, [cell])
        if self.has_batteries and not draft.chargers:
            raise self.spec["chargers"].refuse(
                f"missing, and the fleet has batteries; list the {self._cell}s where its robots "
                "charge, which may be parking too"
            )
        if draft.chargers and not self.has_batteries:
            problem = "no robot will charge, since none has a battery; add 'battery' to 'vehicle'"
            warn(str(self.spec["chargers"].refuse(problem)))

    def role(self, cell: Cell) -> str:
        return "charger" if cell in self.draft.chargers else f"parking {self._cell}"

    def take_parking(self, chosen: list[Cell]) -> None:
        """Take automatic parking from the chosen cells. Chargers come last."""
        chargers = self.draft.chargers
        self.draft.parking = sorted(chosen, key=chargers.__contains__)[: self.size]

    def fleet(self, roadmap: Roadmap, aisles: VertexSet) -> Fleet:
        draft = self.draft
        draft.starts = draft.starts or dict(zip(self._numbered(), draft.parking, strict=False))
        stops = tuple(draft.sources), tuple(draft.destinations)
        parking, chargers = tuple(draft.parking), tuple(draft.chargers)
        return Fleet(
            self.name, draft.starts, parking, roadmap, aisles, *stops, draft.vehicles, chargers
        )

    def _numbered(self) -> list[str]:
        return [f"{self.name}_{number + 1}" for number in range(self.size)]

    def _read_vehicles(self, floor: Floor) -> None:
        own = self.spec["vehicle"]
        usual = read_vehicle(own, Vehicle(), floor)
        robots = self.spec["robots"].elements("a list") if self.draft.starts else []
        fields = [robot["vehicle"] for robot in robots] or [Field(None, "")] * self.size
        for name, field in zip(self.draft.starts or self._numbered(), fields, strict=True):
            self.draft.vehicles[name] = vehicle = read_vehicle(field, usual, floor)
            check_fit(field if field["radius"].given else own, vehicle, floor)
