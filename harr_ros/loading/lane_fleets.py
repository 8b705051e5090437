"""Gives each fleet its lanes, cuts them to its vehicles' size, and keeps the fleets apart."""

import math
from collections.abc import Collection, Sequence
from itertools import combinations

import networkx as nx

from harr_ros.loading.draft import Draft
from harr_ros.loading.fleets import FleetReader
from harr_ros.loading.lane_routes import LaneFleet
from harr_ros.model.coordinates import Coordinates
from harr_ros.model.lanes import Lane, Lanes, Piece
from harr_ros.model.names import quote
from harr_ros.model.polyline import LineIndex
from harr_ros.model.scenario import Fleet
from harr_ros.model.units import Cell
from harr_ros.model.vehicle import ablest

_PIECE_SECONDS = 1.0
"""A piece takes at least this long to drive. Shorter ones would only make planning slower."""


def build_lane_fleets(
    readers: Sequence[FleetReader],
    coordinates: Coordinates,
    draft: Draft,
    seed: int,
    keep_clear: Collection[Cell],
) -> dict[str, Fleet]:
    """Return the fleets. The draft's floor is replaced by the lanes as they are cut."""
    lanes, docks = draft.floor, set(draft.docks.values())
    assert isinstance(lanes, Lanes)
    graph = nx.Graph((piece.move.start, piece.move.end) for piece in lanes.pieces)
    graph.remove_nodes_from(docks)
    parts = list(nx.connected_components(graph))
    owners: dict[Cell, FleetReader] = {}
    for reader in readers:
        nodes = _claim(reader, parts, len(readers), coordinates)
        reader.draft.lanes = [
            lane for lane in lanes.lanes if not nodes.isdisjoint(_ends(lanes, lane))
        ]
        if other := owners.get(min(nodes)):
            way = nx.shortest_path(graph, _anchors(other)[0], _anchors(reader)[0])
            raise reader.spec.refuse(
                f"{other.name} and {reader.name} share lanes: a route from "
                f"{coordinates.show(way[0])} to {coordinates.show(way[-1])} passes no dock, by way "
                f"of {coordinates.show(way[len(way) // 2])}; put a station where they meet, or "
                "make them one fleet and give single robots their own 'vehicle'",
                way,
            )
        owners |= dict.fromkeys(nodes, reader)
    draft.floor = lanes = _cut(lanes, readers, docks)
    pieces = {
        reader: [piece for piece in lanes.pieces if piece.lane in own]
        for reader in readers
        for own in [set(reader.draft.lanes)]
    }
    _check_apart(pieces, docks)
    return {
        reader.name: LaneFleet(reader, lanes, own, coordinates).build(seed, keep_clear)
        for reader, own in pieces.items()
    }


def _ends(lanes: Lanes, lane: Lane) -> tuple[Cell, Cell]:
    return lanes.cells[lane.start], lanes.cells[lane.end]


def _anchors(reader: FleetReader) -> list[Cell]:
    return [*reader.draft.parking, *reader.draft.starts.values(), *reader.stops]


def _reach(reader: FleetReader) -> float:
    return max(vehicle.reach for vehicle in reader.draft.vehicles.values())


def _claim(
    reader: FleetReader, parts: list[set[Cell]], fleets: int, coordinates: Coordinates
) -> set[Cell]:
    """Return the nodes that are joined to the fleet's parking without passing a dock."""
    anchors, show = _anchors(reader), coordinates.show
    if not anchors and fleets > 1:
        raise reader.spec["parking"].refuse(
            "list the parking nodes, or give the fleet 'sources' or 'destinations' to show which "
            "lanes are its own"
        )
    nodes = max(parts, key=lambda part: (len(part.intersection(anchors)), len(part)), default=set())
    fields = dict.fromkeys(reader.draft.starts.values(), reader.spec["robots"]) | reader.stops
    for cell in anchors:
        if cell not in nodes:
            raise fields.get(cell, reader.spec["parking"]).refuse(
                f"no lane joins {show(cell)} to the other places of {reader.name} without passing "
                "a dock; add a lane, or give it to the fleet whose lanes it is on",
                [cell],
            )
    if not nodes:
        raise reader.spec.refuse("no lane is left between the docks; add some")
    return nodes


def _cut(lanes: Lanes, readers: Sequence[FleetReader], docks: Collection[Cell]) -> Lanes:
    """Cut each lane into pieces that are just long enough to keep two of its robots apart."""
    widest = max(map(_reach, readers))
    vehicles = {reader: ablest(reader.draft.vehicles.values()) for reader in readers}
    owners = {lane: reader for reader in readers for lane in reader.draft.lanes}
    foreign = {
        reader: LineIndex(lines)
        for reader in readers
        if (lines := [lanes.line(lane) for lane, owner in owners.items() if owner is not reader])
    }

    def parts(lane: Lane, metres: float) -> int:
        if not (reader := owners.get(lane)):
            return 1
        vehicle = vehicles[reader]
        count = int(
            metres / max(2 * vehicle.reach, min(vehicle.speed, lane.speed) * _PIECE_SECONDS)
        )
        if not any(cell in docks for cell in _ends(lanes, lane)):
            return count
        # A robot must always be able to leave the way to a dock, and must wait clear of others.
        while count > 1 and not lane.one_way and reader in foreign:
            cuts = Lanes({n: lanes.nodes[n] for n in lane[:2]}, [lane], lambda *_: count)  # noqa: B023
            rests = LineIndex([p.move.points for p in cuts.pieces if not _docks_of(p, docks)])
            if not rests.closer_than(foreign[reader], vehicle.reach + widest):
                break
            count -= 1
        return 1 if lane.one_way else count

    return Lanes(lanes.nodes, lanes.lanes, parts, widest)


def _docks_of(piece: Piece, docks: Collection[Cell]) -> set[Cell]:
    return {cell for cell in (piece.move.start, piece.move.end) if cell in docks}


def _check_apart(pieces: dict[FleetReader, list[Piece]], docks: Collection[Cell]) -> None:
    """Fleets know nothing of each other's routes. Only a dock's grant keeps two of them apart."""
    indexes = {r: LineIndex([piece.move.points for piece in own]) for r, own in pieces.items()}
    for one, two in combinations(pieces, 2):
        gap = _reach(one) + _reach(two)
        for first, second in indexes[one].closer_than(indexes[two], gap):
            close = pieces[one][first], pieces[two][second]
            if _docks_of(close[0], docks) & _docks_of(close[1], docks):
                continue
            a, b = (f"from {quote(piece.lane.start)} to {quote(piece.lane.end)}" for piece in close)
            fix = "move them apart"
            if any(_docks_of(piece, docks) for piece in close):
                fix += (
                    ", and keep the last node before a dock that far from the other fleet's lanes"
                )
            raise two.spec.refuse(
                f"its lane {b} is too close to the lane of {one.name} {a}: their radii and "
                f"tolerances need {math.ceil(round(gap * 100, 6)) / 100:g} m between them; {fix}",
                [cell for piece in close for cell in (piece.move.start, piece.move.end)],
            )
