"""Finds one fleet's cells on a grid, and checks that parked robots cut none of its routes."""

import math
import zlib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from harr_ros.loading.draft import Draft
from harr_ros.loading.fleets import FleetReader
from harr_ros.loading.formats.document import Field
from harr_ros.loading.grid_aisles import find_aisles
from harr_ros.loading.grid_parking import choose_parking
from harr_ros.model.coordinates import GridCoordinates
from harr_ros.model.flood import (
    Mask,
    cells_of,
    holds,
    main_part,
    marked,
    route,
    steps_from,
    touches,
)
from harr_ros.model.graph_roadmap import GraphRoadmap
from harr_ros.model.grid import Grid, neighbours
from harr_ros.model.grid_roadmap import GridRoadmap
from harr_ros.model.lanes import Move
from harr_ros.model.limits import MAX_CELLS
from harr_ros.model.scenario import Fleet
from harr_ros.model.units import Cell
from harr_ros.model.vehicle import Vehicle
from harr_ros.progress import stage


class GridFleet:
    def __init__(self, reader: FleetReader, coordinates: GridCoordinates, site: Draft) -> None:
        self._reader, self._coordinates, self._site = reader, coordinates, site
        self.name, self.spec, self.draft = reader.name, reader.spec, reader.draft
        self._show = coordinates.show

    def claim_floor(self, keep_clear: Collection[Cell]) -> Mask:
        """Find the cells that the fleet reaches, and choose parking among them if asked to."""
        draft = self.draft
        allowed = marked(self._coordinates.grid.free, self._reader.docks, False)
        if draft.fence is not None:
            allowed &= draft.fence
        if not self._reader.automatic:
            draft.floor = steps_from(draft.parking, allowed) >= 0
            return draft.floor
        if draft.fence is None and len(self._site.fleets) > 1:
            raise self.spec["parking"].refuse(
                "list the parking cells, or give the fleet a 'region' to have them chosen"
            )
        beside_docks = (near for dock in self._reader.docks for near in neighbours(dock))
        draft.floor = main_part(
            allowed, [*draft.starts.values(), *self._reader.stops, *beside_docks]
        )
        busy = {*keep_clear, *self._reader.stops, *self._site.places.values()}
        count, docks = self._reader.size + len(draft.chargers), self._reader.docks
        self._reader.take_parking(choose_parking(draft.floor, count, busy, docks, draft.chargers))
        return draft.floor

    def build(self, floor: Mask, seed: int) -> Fleet:
        """Check the fleet against its floor, and make its random draws."""
        draft = self.draft
        docks = [dock for dock in self._reader.docks if touches(floor, dock)]
        self._check_parking(floor)
        self._check_stops(floor)
        aisles = find_aisles(floor, draft.stands, docks, list(self._reader.stops))
        self._check_aisles(floor, aisles, docks)
        for key, cells in (("sources", draft.sources), ("destinations", draft.destinations)):
            if isinstance(self.spec[key].value, dict):
                cells += self._draw(self.spec[key], aisles, f"{seed} {self.name} {key}")
        roadmap = GridRoadmap(marked(floor, docks, True), docks)
        if not draft.vehicles:
            return self._reader.fleet(roadmap, roadmap.pack(aisles))
        with stage(f"working out the moves and turns of {self.name}"):
            graph = _for_vehicles(self._coordinates.grid, roadmap, draft.vehicles)
        return self._reader.fleet(graph, graph.vertices(cells_of(aisles)))

    def _check_parking(self, floor: Mask) -> None:
        parking, field = self.draft.parking, self.spec["parking"]
        self._reader.check_parking("widen 'region'")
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
        chargers = {cell: self._reader.positions[cell] for cell in self.draft.chargers}
        for cell, field in (starts | chargers | self._reader.stops).items():
            if not holds(floor, cell):
                raise field.refuse(
                    f"{self._show(cell)} is unreachable from the parking of {self.name}; move "
                    "it, open a way to it, or give it to the fleet whose floor it is on",
                    [cell],
                )

    def _check_aisles(self, floor: Mask, aisles: Mask, docks: Iterable[Cell]) -> None:
        draft, parking, role = self.draft, self.draft.stands, self._reader.role
        if not aisles.any():
            raise self.spec["parking"].refuse("parking fills the whole floor; remove some", parking)
        lost = [
            (f"the dock of {self._reader.docks[d]}", d) for d in docks if not touches(aisles, d)
        ]
        for what, cells in (("source", draft.sources), ("destination", draft.destinations)):
            lost += [(f"the {what}", cell) for cell in cells if not holds(aisles, cell)]
        lost += [(f"the {role(cell)}", cell) for cell in parking if not touches(aisles, cell)]
        if lost:
            what, cell = lost[0]
            row, column = divmod(int(aisles.argmax()), aisles.shape[1])
            way = route(cell, [(column, row)], floor)[1:]
            way = way[: next(i for i, step in enumerate(way) if holds(aisles, step))]
            blockers = [step for step in way if step in parking]
            raise self.spec["chargers" if blockers[0] in draft.chargers else "parking"].refuse(
                f"a robot parked on {self._show(blockers[0])} cuts off {what}, "
                f"{self._show(cell)}; move that {role(blockers[0])} out of the way",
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


def _for_vehicles(grid: Grid, cells: GridRoadmap, vehicles: Mapping[str, Vehicle]) -> GraphRoadmap:
    # The moves share one object for each cell and each centre, which halves their memory.
    own = {cell: (cell, grid.centre(cell)) for cell in cells.cells()}
    moves = [
        Move(cell, own[near][0], (centre, own[near][1]), math.inf, grid.cell_size)
        for cell, centre in own.values()
        for near in neighbours(cell)
        if near in own
    ]
    passable = map(cells.cell, cells.passable())
    return GraphRoadmap(moves, cells.docks, vehicles, passable=passable, corner=grid.cell_size / 2)
