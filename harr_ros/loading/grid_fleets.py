"""Gives each fleet its part of a grid, and checks that fleets meet at docks and nowhere else."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from harr_ros.errors import SiteError
from harr_ros.loading.draft import Draft
from harr_ros.loading.fleets import FleetReader
from harr_ros.loading.formats.document import Field
from harr_ros.loading.grid_routes import GridFleet
from harr_ros.model.coordinates import GridCoordinates
from harr_ros.model.flood import Mask, cells_of, holds, route
from harr_ros.model.grid import neighbours
from harr_ros.model.limits import MAX_VEHICLE_CELLS, larger_cells
from harr_ros.model.scenario import Fleet
from harr_ros.model.units import Cell


def build_grid_fleets(
    readers: Sequence[FleetReader],
    coordinates: GridCoordinates,
    draft: Draft,
    seed: int,
    keep_clear: Collection[Cell],
    stations: Mapping[str, Field],
) -> dict[str, Fleet]:
    fleets = [GridFleet(reader, coordinates, draft) for reader in readers]
    floors = {fleet: fleet.claim_floor(keep_clear) for fleet in fleets}
    _check_docks_apart(stations, draft.docks, coordinates)
    _check_floors_apart(floors, coordinates, draft.docks.values())
    if draft.in_seconds:
        _check_size(floors, coordinates.grid.cell_size)
    return {fleet.name: fleet.build(floor, seed) for fleet, floor in floors.items()}


def _check_size(floors: dict[GridFleet, Mask], cell_size: float) -> None:
    cells = {fleet: int(floor.sum()) for fleet, floor in floors.items()}
    if (total := sum(cells.values())) > MAX_VEHICLE_CELLS:
        raise max(cells, key=cells.__getitem__).spec.refuse(
            f"the fleets reach {total:,} cells, over the limit of {MAX_VEHICLE_CELLS:,} for a grid "
            f"with vehicles; {larger_cells(cell_size, math.sqrt(total / MAX_VEHICLE_CELLS))} "
            "(a map in text must then be drawn again), or lanes"
        )


def _check_docks_apart(
    fields: Mapping[str, Field], docks: Mapping[str, Cell], coordinates: GridCoordinates
) -> None:
    seen: dict[Cell, str] = {}
    for name, dock in docks.items():
        for cell in (dock, *neighbours(dock)):
            if cell in seen:
                relation = "also" if cell == dock else "adjacent to"
                raise fields[name]["dock"].refuse(
                    f"{coordinates.show(dock)} is {relation} the dock of {seen[cell]}; "
                    "leave at least one cell between docks",
                    [dock, cell],
                )
        seen[dock] = name


def _check_floors_apart(
    floors: dict[GridFleet, Mask], coordinates: GridCoordinates, docks: Collection[Cell]
) -> None:
    taken = np.zeros_like(coordinates.grid.free)
    for reader, floor in floors.items():
        if (taken & floor).any():
            other = next(other for other in floors if (floors[other] & floor).any())
            raise _overlap(other, reader, floors[other] & floor, coordinates.show, docks)
        taken |= floor


def _overlap(
    one: GridFleet,
    two: GridFleet,
    shared: Mask,
    show: Callable[[Cell], str],
    docks: Collection[Cell],
) -> SiteError:
    problem = f"the regions of {one.name} and {two.name} overlap"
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
        f"{show(_narrowest(way, shared, docks))}; close the gap with a wall or a station, or "
        "fence each fleet with a 'region'",
        way,
    )


def _narrowest(way: list[Cell], floor: Mask, docks: Collection[Cell]) -> Cell:
    """Guess the doorway: a tight cell of the route, in line with a dock if one is."""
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
