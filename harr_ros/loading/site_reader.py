"""Reads the site that a scenario describes: its floor, places, stations and fleets."""

from collections.abc import Collection
from pathlib import Path

from harr_ros.errors import SiteError
from harr_ros.loading.draft import Draft
from harr_ros.loading.fleets import FleetReader
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.maps import read_floor
from harr_ros.loading.grid_fleets import build_grid_fleets
from harr_ros.loading.lane_fleets import build_lane_fleets
from harr_ros.loading.positions import file_places, read_cell
from harr_ros.loading.vehicles import HANDLING_KEYS, has_vehicles
from harr_ros.model.coordinates import GridCoordinates, coordinates_on
from harr_ros.model.lanes import Lanes
from harr_ros.model.limits import MAX_CAPACITY, MAX_CELLS, MAX_FLEETS, MAX_ROBOTS, MAX_STATIONS
from harr_ros.model.scenario import Fleet, Station
from harr_ros.model.units import Cell

_MAX_REPORTED = 10


class SiteReader:
    """Fills `draft` as it goes, so that a refused site can still be drawn."""

    def __init__(self, spec: Field, folder: Path, draft: Draft) -> None:
        self._spec, self._draft = spec, draft
        draft.floor = draft.floor or read_floor(spec, folder)
        on_lanes = isinstance(draft.floor, Lanes)
        choices = ("metres", "meters") if on_lanes else ("cells", "metres", "meters")
        draft.in_metres = spec["coordinates"].default(choices[0]).choice(choices) != "cells"
        draft.in_seconds = on_lanes or has_vehicles(spec)
        self.coordinates = coordinates_on(draft.floor, draft.in_metres, draft.places)
        draft.places |= file_places(draft.floor)
        self._read_cells(places := spec["places"].entries(MAX_CELLS), draft.places)
        for name, cell in draft.floor.cells.items() if isinstance(draft.floor, Lanes) else ():
            if name in places and draft.places[name] != cell:
                problem = "a node somewhere else has this name too; rename the place"
                raise places[name].refuse(problem, [cell, draft.places[name]])
        self._stations = spec["stations"].entries(MAX_STATIONS)
        for station in self._stations.values():
            station.allow("dock", "capacity", *HANDLING_KEYS)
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
        readers, coordinates, draft = self._readers, self.coordinates, self._draft
        if isinstance(coordinates, GridCoordinates):
            fleets = build_grid_fleets(
                readers, coordinates, draft, seed, keep_clear, self._stations
            )
        else:
            spec = self._spec["map" if coordinates.lanes.file else "lanes"]
            fleets = build_lane_fleets(readers, coordinates, draft, seed, keep_clear, spec)
        owners: dict[str, str] = {}
        for reader in self._readers:
            for robot in fleets[reader.name].robots:
                if owners.setdefault(robot, reader.name) != reader.name:
                    problem = f"{owners[robot]} also has a robot named {robot}; rename one"
                    raise reader.spec["robots"].refuse(problem)
        return fleets

    def stations(self, fleets: Collection[Fleet]) -> dict[str, Station]:
        stations = {}
        owners: dict[Cell, str] = {}
        for name, dock in self._draft.docks.items():
            field = self._stations[name]
            if (first := owners.setdefault(dock, name)) != name:
                problem = f"{self.coordinates.show(dock)} is also the dock of {first}; move one"
                raise field["dock"].refuse(problem, [dock])
            users = tuple(fleet.name for fleet in fleets if dock in fleet.roadmap)
            if len(users) < 2:
                raise field["dock"].refuse(
                    f"{f'only {users[0]}' if users else 'no fleet'} reaches "
                    f"{self.coordinates.show(dock)}; put the dock where two fleets' floors meet, "
                    "with a free cell or a lane of each beside it",
                    [dock],
                )
            capacity = field["capacity"].default(1).integer(1, MAX_CAPACITY)
            stations[name] = Station(name, dock, capacity, users)
        return stations
