"""Reads a scenario's floor plan, and checks that its fleets meet at docks and nowhere else."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from harr_ros.errors import SiteError
from harr_ros.loading.draft import Draft
from harr_ros.loading.fleets import FleetReader
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.maps import read_grid
from harr_ros.loading.positions import read_cell
from harr_ros.model.coordinates import Coordinates
from harr_ros.model.flood import Mask, cells_of, holds, route
from harr_ros.model.grid import neighbours
from harr_ros.model.limits import MAX_CAPACITY, MAX_CELLS, MAX_FLEETS, MAX_ROBOTS, MAX_STATIONS
from harr_ros.model.scenario import Fleet, Station
from harr_ros.model.units import Cell

_MAX_REPORTED = 10


class LayoutReader:
    """Fills `draft` as it goes, so that a refused site can still be drawn."""

    def __init__(self, spec: Field, folder: Path, draft: Draft) -> None:
        self._spec, self._draft = spec, draft
        draft.grid = draft.grid or read_grid(spec, folder)
        units = spec["coordinates"].default("cells").choice(("cells", "metres", "meters"))
        draft.in_metres = units != "cells"
        self.coordinates = Coordinates(draft.grid, draft.in_metres, draft.places)
        self._read_cells(spec["places"].entries(MAX_CELLS), draft.places)
        self._stations = spec["stations"].entries(MAX_STATIONS)
        for station in self._stations.values():
            station.allow("dock", "capacity")
        self._read_cells({name: each["dock"] for name, each in self._stations.items()}, draft.docks)
        self._readers = [
            FleetReader(name, fleet, self.coordinates, draft)
            for name, fleet in spec["fleets"].entries(MAX_FLEETS).items()
        ]

    def _read_cells(self, fields: dict[str, Field], cells: dict[str, Cell]) -> None:
        """Report several misplaced cells at once, as a first try on a new map has many."""
        errors = []
        for name, field in fields.items():
            try:
                cells[name] = read_cell(self.coordinates, field)
            except SiteError as error:
                errors.append(error)
                if len(errors) == _MAX_REPORTED:
                    break
        if errors:
            faults = (cell for error in errors for cell in error.cells)
            raise SiteError("\n".join(map(str, errors)), faults)

    @property
    def chooses_parking(self) -> bool:
        return any(reader.automatic for reader in self._readers)

    def fleets(self, seed: int, keep_clear: Collection[Cell]) -> dict[str, Fleet]:
        """Return the fleets. Automatic parking stays off the cells in `keep_clear`."""
        if not self._readers:
            raise self._spec["fleets"].refuse(
                "missing; add at least one fleet with 'robots', and 'parking' or a 'region'"
            )
        if sum(reader.size for reader in self._readers) > MAX_ROBOTS:
            raise self._spec["fleets"].refuse(f"more robots than the limit of {MAX_ROBOTS:,}")
        floors = {reader: reader.claim_floor(keep_clear) for reader in self._readers}
        self._check_docks_apart()
        self._check_floors_apart(floors)
        fleets = {reader.name: reader.build(floor, seed) for reader, floor in floors.items()}
        owners: dict[str, str] = {}
        for reader in self._readers:
            for robot in fleets[reader.name].robots:
                if owners.setdefault(robot, reader.name) != reader.name:
                    problem = f"{owners[robot]} also has a robot named {robot}; rename one"
                    raise reader.spec["robots"].refuse(problem)
        return fleets

    def stations(self, fleets: Collection[Fleet]) -> dict[str, Station]:
        stations = {}
        for name, dock in self._draft.docks.items():
            field = self._stations[name]
            users = tuple(fleet.name for fleet in fleets if dock in fleet.roadmap)
            if len(users) < 2:
                raise field["dock"].refuse(
                    f"{f'only {users[0]}' if users else 'no fleet'} reaches "
                    f"{self.coordinates.show(dock)}; put the dock where two fleets' floors meet, "
                    "with a free cell of each beside it",
                    [dock],
                )
            capacity = field["capacity"].default(1).integer(1, MAX_CAPACITY)
            stations[name] = Station(name, dock, capacity, users)
        return stations

    def _check_docks_apart(self) -> None:
        seen: dict[Cell, str] = {}
        for name, dock in self._draft.docks.items():
            for cell in (dock, *neighbours(dock)):
                if cell in seen:
                    relation = "also" if cell == dock else "adjacent to"
                    raise self._stations[name]["dock"].refuse(
                        f"{self.coordinates.show(dock)} is {relation} the dock of {seen[cell]}; "
                        "leave at least one cell between docks",
                        [dock, cell],
                    )
            seen[dock] = name

    def _check_floors_apart(self, floors: dict[FleetReader, Mask]) -> None:
        taken = np.zeros_like(self.coordinates.grid.free)
        for reader, floor in floors.items():
            if (taken & floor).any():
                other = next(other for other in floors if (floors[other] & floor).any())
                raise self._overlap(other, reader, floors[other], floor)
            taken |= floor

    def _overlap(self, one: FleetReader, two: FleetReader, *floors: Mask) -> SiteError:
        problem = f"the regions of {one.name} and {two.name} overlap"
        show, shared = self.coordinates.show, floors[0] & floors[1]
        if one.draft.fence is not None or two.draft.fence is not None:
            cells = cells_of(shared)
            return two.spec["region"].refuse(
                f"{problem} in {len(cells)} cells, from {show(cells[0])} to {show(cells[-1])}; "
                "give each fleet a 'region' that leaves out the other's cells",
                cells,
            )
        start = next(cell for cell in one.draft.parking if holds(shared, cell))
        way = route(start, two.draft.parking, shared)
        return two.spec.refuse(
            f"{problem}: a route from {show(way[0])} to {show(way[-1])} passes no dock, by way of "
            f"{show(self._narrowest(way, shared))}; close the gap with a wall or a station, or "
            "fence each fleet with a 'region'",
            way,
        )

    def _narrowest(self, way: list[Cell], floor: Mask) -> Cell:
        """Guess the doorway: a tight cell of the route, in line with a dock if one is."""
        docks = self._draft.docks.values()
        columns, rows = {x for x, _ in docks}, {y for _, y in docks}

        def rank(index: int) -> tuple[int, int, int]:
            x, y = way[index]
            across = holds(floor, (x - 1, y)) + holds(floor, (x + 1, y))
            along = holds(floor, (x, y - 1)) + holds(floor, (x, y + 1))
            in_line = x in columns if along < across else y in rows
            return (
                not (in_line and min(across, along) < 2),
                min(across, along),
                abs(2 * index - len(way)),
            )

        return way[min(range(len(way)), key=rank)]
