"""Reads the fleets of a scenario: robots, parking, sources, destinations and regions."""

import re
import zlib
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from harr_ros.loading.aisles import find_aisles
from harr_ros.loading.draft import Draft, FleetDraft
from harr_ros.loading.formats.document import Field
from harr_ros.loading.parking import choose_parking
from harr_ros.loading.positions import read_cell, read_rectangles
from harr_ros.model.coordinates import Coordinates
from harr_ros.model.flood import Mask, holds, main_part, marked, route, steps_from, touches
from harr_ros.model.grid import neighbours
from harr_ros.model.grid_roadmap import GridRoadmap
from harr_ros.model.limits import MAX_CELLS, MAX_ROBOTS
from harr_ros.model.names import quote
from harr_ros.model.scenario import Fleet
from harr_ros.model.units import Cell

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
        spec.allow("robots", "parking", "region", "sources", "destinations")
        self.spec, self._coordinates, self._site = spec, coordinates, site
        self._show = coordinates.show
        self._docks = {dock: name for name, dock in site.docks.items()}
        self.draft = site.fleets[name] = FleetDraft()
        self._stops: dict[Cell, Field] = {}
        if spec["region"].given:
            self.draft.fence = read_rectangles(coordinates, spec["region"])
        self.automatic = spec["parking"].value in (None, "auto")
        if not self.automatic:
            self._read_parking()
        self.size = self._read_robots()
        self.draft.sources = self._read_stops(spec["sources"])
        self.draft.destinations = self._read_stops(spec["destinations"])

    def _read_cell(self, field: Field) -> Cell:
        cell = read_cell(self._coordinates, field)
        if cell in self._docks:
            problem = f"{self._show(cell)} is the dock of {self._docks[cell]}; choose another cell"
            raise field.refuse(problem, [cell])
        if self.draft.fence is not None and not holds(self.draft.fence, cell):
            problem = f"{self._show(cell)} is outside the fleet's region; move it or widen 'region'"
            raise field.refuse(problem, [cell])
        return cell

    def _read_parking(self) -> None:
        seen = set()
        for field in self.spec["parking"].elements("a list of cells, or 'auto'"):
            if (cell := self._read_cell(field)) in seen:
                raise field.refuse(f"{self._show(cell)} is listed twice; remove one", [cell])
            seen.add(cell)
            self.draft.parking.append(cell)

    def _read_robots(self) -> int:
        robots = self.spec["robots"]
        if not isinstance(robots.value, list):
            return robots.integer(1, MAX_ROBOTS)
        if not 1 <= len(robots.value) <= MAX_ROBOTS:
            raise robots.refuse(f"list from 1 to {MAX_ROBOTS:,} robots")
        owners: dict[Cell, str] = {}
        for robot in robots.elements("a list of {name, start}"):
            robot.allow("name", "start")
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
        fields = stops.elements("a list of cells or places, or {random: N}")
        cells = [self._read_cell(field) for field in fields]
        self._stops.update(zip(cells, fields, strict=True))
        return cells

    def claim_floor(self, keep_clear: Collection[Cell]) -> Mask:
        """Find the cells that the fleet reaches, and choose parking among them if asked to."""
        draft = self.draft
        allowed = marked(self._coordinates.grid.free, self._docks, False)
        if draft.fence is not None:
            allowed &= draft.fence
        if not self.automatic:
            draft.floor = steps_from(draft.parking, allowed) >= 0
            return draft.floor
        if draft.fence is None and len(self._site.fleets) > 1:
            raise self.spec["parking"].refuse(
                "list the parking cells, or give the fleet a 'region' to have them chosen"
            )
        beside_docks = (near for dock in self._docks for near in neighbours(dock))
        draft.floor = main_part(allowed, [*draft.starts.values(), *self._stops, *beside_docks])
        busy = {*keep_clear, *self._stops, *self._site.places.values()}
        draft.parking = choose_parking(draft.floor, self.size, busy, self._docks)
        return draft.floor

    def build(self, floor: Mask, seed: int) -> Fleet:
        """Check the fleet against its floor, and make its random draws."""
        draft = self.draft
        docks = [dock for dock in self._docks if touches(floor, dock)]
        self._check_parking(floor)
        self._check_stops(floor)
        aisles = find_aisles(floor, draft.parking, docks, list(self._stops))
        self._check_aisles(floor, aisles, docks)
        for key, cells in (("sources", draft.sources), ("destinations", draft.destinations)):
            if isinstance(self.spec[key].value, dict):
                cells += self._draw(self.spec[key], aisles, f"{seed} {self.name} {key}")
        if not draft.starts:
            names = (f"{self.name}_{number + 1}" for number in range(self.size))
            draft.starts = dict(zip(names, draft.parking, strict=False))
        roadmap = GridRoadmap(marked(floor, docks, True), docks)
        stops = tuple(draft.sources), tuple(draft.destinations)
        parking = tuple(draft.parking)
        return Fleet(self.name, draft.starts, parking, roadmap, roadmap.pack(aisles), *stops)

    def _check_parking(self, floor: Mask) -> None:
        parking, field = self.draft.parking, self.spec["parking"]
        if (count := len(parking)) < self.size:
            fix = "widen 'region'" if self.automatic else f"add {self.size - count}"
            raise field.refuse(
                f"too few parking cells: {count} for {self.size} robots, which need one each; "
                f"{fix} or use fewer robots",
                parking,
            )
        joined = steps_from(parking[:1], floor) >= 0
        if not all(holds(joined, cell) for cell in parking):
            joined = main_part(floor, parking)
            apart = [cell for cell in parking if not holds(joined, cell)]
            raise field.refuse(
                f"{self._show(apart[0])} has no route to the fleet's other parking cells that "
                "avoids docks; move it to the same floor as the others",
                apart,
            )

    def _check_stops(self, floor: Mask) -> None:
        starts = dict.fromkeys(self.draft.starts.values(), self.spec["robots"])
        for cell, field in (starts | self._stops).items():
            if not holds(floor, cell):
                raise field.refuse(
                    f"{self._show(cell)} is unreachable from the parking of {self.name}; move "
                    "it, open a way to it, or give it to the fleet whose floor it is on",
                    [cell],
                )
        for cell in self.draft.parking:
            if cell in self._stops:
                problem = f"{self._show(cell)} is also a parking cell; move one of the two"
                raise self._stops[cell].refuse(problem, [cell])

    def _check_aisles(self, floor: Mask, aisles: Mask, docks: Iterable[Cell]) -> None:
        draft, parking = self.draft, self.draft.parking
        if not aisles.any():
            raise self.spec["parking"].refuse("parking fills the whole floor; remove some", parking)
        lost = [(f"the dock of {self._docks[d]}", d) for d in docks if not touches(aisles, d)]
        for what, cells in (("source", draft.sources), ("destination", draft.destinations)):
            lost += [(f"the {what}", cell) for cell in cells if not holds(aisles, cell)]
        lost += [("the parking cell", cell) for cell in parking if not touches(aisles, cell)]
        if lost:
            what, cell = lost[0]
            row, column = divmod(int(aisles.argmax()), aisles.shape[1])
            way = route(cell, [(column, row)], floor)[1:]
            way = way[: next(i for i, step in enumerate(way) if holds(aisles, step))]
            blockers = [step for step in way if step in parking]
            raise self.spec["parking"].refuse(
                f"a robot parked on {self._show(blockers[0])} cuts off {what}, "
                f"{self._show(cell)}; move that parking cell out of the way",
                [*blockers, cell],
            )

    def _draw(self, field: Field, aisles: Mask, seed: str) -> list[Cell]:
        field.allow("random")
        count = field["random"].integer(0, MAX_CELLS)
        taken = [*self.draft.sources, *self.draft.destinations]
        rows, columns = np.nonzero(marked(aisles, taken, False))
        if count > len(rows):
            raise field.refuse(f"only {len(rows)} cells are left to draw from; ask for fewer")
        # A lot for every cell of the map, so that more parking or docks seldom change the draw.
        lots = np.random.RandomState(zlib.crc32(seed.encode())).random_sample(aisles.shape)
        # A gap in a row of parking comes last: it is a nook, and the first place for more parking.
        beside = Counter(near for cell in self.draft.parking for near in neighbours(cell))
        for x, y in (cell for cell, times in beside.items() if times > 1 and holds(aisles, cell)):
            lots[y, x] += 1
        chosen = np.argsort(lots[rows, columns])[:count]
        return sorted((int(columns[index]), int(rows[index])) for index in chosen)
