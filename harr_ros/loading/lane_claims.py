"""Finds the lanes that belong to each fleet, and checks that only docks join two fleets."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise

import networkx as nx

from harr_ros.errors import SiteError
from harr_ros.loading.fleets import FleetReader
from harr_ros.model.coordinates import LaneCoordinates
from harr_ros.model.lanes import Lanes
from harr_ros.model.units import Cell


def claim_lanes(
    readers: Sequence[FleetReader], coordinates: LaneCoordinates, docks: Collection[Cell]
) -> None:
    """Give each draft the lanes that are joined to its parking without passing a dock."""
    lanes = coordinates.lanes
    graph = nx.Graph(list(lanes.moves))
    beside_docks = {near for dock in docks if dock in graph for near in graph[dock]}
    graph.remove_nodes_from(docks)
    parts: list[set[Cell]] = list(nx.connected_components(graph))
    part_of = {cell: number for number, part in enumerate(parts) for cell in part}
    owners: dict[int, FleetReader] = {}
    for reader in sorted(readers, key=lambda reader: not reader.positions):
        if reader.positions:
            number = _part_with_parking(reader, part_of, coordinates)
        else:
            docked = {part_of[cell] for cell in beside_docks if cell in part_of}
            number = _part_left(reader, readers, parts, docked - owners.keys())
            if lanes.file and len(readers) == 1:
                # The largest part of an imported layout may be mostly traps.
                number = part_of.get(min(largest_loop(lanes)), number)
        nodes = parts[number]
        reader.draft.lanes = [
            lane
            for lane in lanes.lanes
            if lanes.cells[lane.start] in nodes or lanes.cells[lane.end] in nodes
        ]
        if (other := owners.setdefault(number, reader)) is not reader:
            raise _shared(other, reader, graph, coordinates)


def largest_loop(lanes: Lanes, wanted: Collection[Cell] = ()) -> set[Cell]:
    """Return the most cells between which robots can drive, among those with most `wanted`."""
    parts: Iterable[set[Cell]] = nx.strongly_connected_components(nx.DiGraph(list(lanes.moves)))
    return max(
        parts,
        key=lambda part: (len(part) > 1, len(part.intersection(wanted)), len(part), min(part)),
        default=set(),
    )


def _part_with_parking(
    reader: FleetReader, part_of: dict[Cell, int], coordinates: LaneCoordinates
) -> int:
    show, file = coordinates.show, coordinates.lanes.file
    where = f" in {file.path.name}" if file else ""
    for cell, field in reader.positions.items():
        if cell not in part_of:
            raise field.refuse(
                f"no lane leads to {show(cell)}; add an edge{where}, or choose another node", [cell]
            )
    parking = Counter(part_of[cell] for cell in reader.draft.parking)
    places = Counter(part_of[cell] for cell in reader.positions)
    best = max(places, key=lambda number: (parking[number], places[number]))
    home = next(cell for cell in reader.positions if part_of[cell] == best)
    for cell, field in reader.positions.items():
        if part_of[cell] != best:
            raise field.refuse(
                f"no lane joins {show(cell)} to the lanes of {reader.name}, such as {show(home)}, "
                f"without passing a dock; add a lane{where}, or give it to the fleet whose lanes "
                "it is on",
                [cell],
            )
    return best


def _part_left(
    reader: FleetReader, readers: Sequence[FleetReader], parts: list[set[Cell]], free: set[int]
) -> int:
    """Return the part of a fleet that names no node, if there can be no doubt of it."""
    if len(readers) == 1 and parts:
        return max(range(len(parts)), key=lambda number: len(parts[number]))
    if len(free) == 1 and sum(not each.positions for each in readers) == 1:
        return min(free)
    if not parts:
        raise reader.spec.refuse("no lane has a length and an end that is not a dock; add some")
    raise reader.spec["parking"].refuse(
        "list the parking nodes, or give the fleet 'sources' or 'destinations' to show which "
        "lanes are its own"
    )


def _shared(
    one: FleetReader, two: FleetReader, graph: nx.Graph, coordinates: LaneCoordinates
) -> SiteError:
    show, fix = coordinates.show, "make them one fleet and give single robots their own 'vehicle'"
    for cell, field in two.positions.items():
        if cell in one.positions:
            return field.refuse(
                f"{show(cell)} is also a node of {one.name}, and fleets may only share docks; "
                f"choose another node, or {fix}",
                [cell],
            )
    # The fewest lanes that part the two fleets' places are most likely the ones at fault.
    network = nx.DiGraph(graph)
    nx.set_edge_attributes(network, 1, "capacity")
    network.add_edges_from(("one", cell) for cell in one.positions)
    network.add_edges_from((cell, "two") for cell in two.positions)
    _, (side, _) = nx.minimum_cut(network, "one", "two", flow_func=nx.flow.edmonds_karp)
    way = nx.shortest_path(network, "one", "two")[1:-1]
    ends = next(pair for pair in pairwise(way) if pair[1] not in side)
    return two.spec.refuse(
        f"{one.name} and {two.name} share lanes: a route from {show(way[0])} to {show(way[-1])} "
        f"passes no dock, by the lane from {show(ends[0])} to {show(ends[1])}; remove that lane "
        f"or put a station on it, or {fix}",
        way,
    )
