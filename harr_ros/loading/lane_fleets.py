"""Gives each fleet its lanes, cuts them to its vehicles' size, and keeps the fleets apart."""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from itertools import combinations

from harr_ros.loading.draft import Draft
from harr_ros.loading.fleets import FleetReader
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.lane_list import edge_of, show_lane
from harr_ros.loading.formats.text import warn
from harr_ros.loading.lane_claims import claim_lanes
from harr_ros.loading.lane_groups import group_cells, grouped_ends, regroup
from harr_ros.loading.lane_routes import LaneFleet
from harr_ros.loading.lane_traps import LaneNetwork
from harr_ros.model.coordinates import LaneCoordinates
from harr_ros.model.lanes import Lane, Lanes, Piece, cell_of
from harr_ros.model.limits import MAX_PIECES
from harr_ros.model.names import listed, quote
from harr_ros.model.polyline import LineIndex, length, split
from harr_ros.model.scenario import Fleet
from harr_ros.model.units import Cell, Point
from harr_ros.model.vehicle import ablest

_PIECE_SECONDS = 1.0
"""A piece takes at least this long to drive. Shorter ones would only make planning slower."""
_LISTED = 3

_Neighbours = list[tuple[LineIndex, float]]
"""The lanes of the other fleets, each with the distance to keep from them."""


def build_lane_fleets(
    readers: Sequence[FleetReader],
    coordinates: LaneCoordinates,
    draft: Draft,
    seed: int,
    keep_clear: Collection[Cell],
    spec: Field,
) -> dict[str, Fleet]:
    """Return the fleets. The draft's floor is replaced by the lanes of `spec` as they are cut."""
    floor, docks = coordinates.lanes, set(draft.docks.values())
    claim_lanes(readers, coordinates, docks)
    limited = {lane: _limited(lane, reader) for reader in readers for lane in reader.draft.lanes}
    for reader in readers:
        reader.draft.lanes = [limited[lane] for lane in reader.draft.lanes]
    indexes = {r: LineIndex(list(map(floor.line, r.draft.lanes))) for r in readers}
    lanes = {limited.get(lane, lane): 1 for lane in floor.lanes}
    """Each lane, and the number of its pieces."""
    for reader in readers:
        others = [(indexes[r], r.reach + reader.reach) for r in readers if r is not reader]
        network = LaneNetwork(reader, coordinates, spec)
        reader.draft.lanes, joined = network.driven_lanes(partial(_is_near, others))
        for lane in joined:
            del lanes[lane]
        lanes |= _count_pieces(floor, reader, others)
    if (count := sum(lanes.values())) > MAX_PIECES:
        raise spec.refuse(
            f"these lanes have room for {count:,} robots, over the limit of {MAX_PIECES:,}; are "
            "the positions and the radii in metres?"
        )
    widest = max(reader.reach for reader in readers)
    draft.floor = cut = Lanes(
        floor.nodes,
        list(lanes),
        lambda lane, _: lanes[lane],
        widest,
        groups=regroup(floor, lanes),
        file=floor.file,
        uncut=floor,
    )
    pieces = {
        reader: [piece for piece in cut.pieces if piece.lane in own]
        for reader in readers
        for own in [set(reader.draft.lanes)]
    }
    _check_apart(pieces, docks, spec)
    shown = LaneCoordinates(cut, coordinates.places)
    groups = group_cells(cut, pieces, spec)
    fleets = {
        reader.name: LaneFleet(reader, own, groups[reader], shown).build(seed, keep_clear)
        for reader, own in pieces.items()
    }
    _warn_of_unused(floor, lanes, readers, spec)
    return fleets


def _limited(lane: Lane, reader: FleetReader) -> Lane:
    """A lane has one limit for a whole fleet, so a share is of its slowest vehicle's speed."""
    if lane.share >= 1:
        return lane
    slowest = min(vehicle.speed for vehicle in reader.draft.vehicles.values())
    return lane._replace(speed=min(lane.speed, max(0.01, round(lane.share * slowest, 6))))


def _is_near(others: _Neighbours, point: Point) -> bool:
    return any(index.near(point, gap - 1e-9) for index, gap in others)


def _count_pieces(floor: Lanes, reader: FleetReader, others: _Neighbours) -> dict[Lane, int]:
    """Pieces are just long enough to keep two of the fleet's robots apart."""
    speed, counts = ablest(reader.draft.vehicles.values()).speed, {}
    grouped = grouped_ends(floor.groups)
    for lane in reader.draft.lanes:
        line = floor.line(lane)
        count = int(length(line) / max(2 * reader.reach, min(speed, lane.speed) * _PIECE_SECONDS))
        if len(line) > 1 and frozenset((lane.start, lane.end)) in grouped:
            count = max(count, 2)  # The cell between the two is what the group holds.
        if floor.cells[lane.end] in reader.docks:
            line.reverse()
        elif floor.cells[lane.start] not in reader.docks:
            counts[lane] = count
            continue
        # A robot must always be able to leave the way to a dock, and must wait clear of others.
        count = 1 if lane.one_way else min(count, MAX_PIECES + 1)
        while count > 1 and (rest := split(line, count)[1:]):
            index = LineIndex(rest)
            if not any(index.closer_than(*other) for other in others):
                break
            count = int(count * 0.9)
        counts[lane] = count
    return counts


def _docks_of(piece: Piece, docks: Collection[Cell]) -> set[Cell]:
    return {cell for cell in (piece.move.start, piece.move.end) if cell in docks}


def _check_apart(
    pieces: dict[FleetReader, list[Piece]], docks: Collection[Cell], spec: Field
) -> None:
    """Fleets know nothing of each other's routes. Only a dock's grant keeps two of them apart."""
    # A robot that stands at the end of a dock's piece does not hold the dock.
    parts = {
        reader: own + [stand for piece in own for stand in _stands(piece, docks)]
        for reader, own in pieces.items()
    }
    indexes = {r: LineIndex([piece.move.points for piece in own]) for r, own in parts.items()}
    for one, two in combinations(parts, 2):
        gap = one.reach + two.reach
        for first, second in indexes[one].closer_than(indexes[two], gap):
            a, b = parts[one][first], parts[two][second]
            if _docks_of(a, docks) & _docks_of(b, docks):
                continue
            fix = "move them apart. Fleets may only meet at a dock"
            if near := _docks_of(a, docks) | _docks_of(b, docks):
                fix = (
                    f"at the dock of {one.docks[min(near)]}, keep each fleet's last junction, "
                    "parking and places that far from the dock and from the other's lanes"
                )
            x, y = min(a.move.points, key=lambda point: math.dist(point, b.move.points[0]))
            raise edge_of(spec, b.lane).refuse(
                f"the lane of {two.name} {show_lane(b.lane)} crosses or comes too close to the "
                f"lane of {one.name} {show_lane(a.lane)}, near [{x:.1f}, {y:.1f}] m: their radii "
                f"and tolerances need {math.ceil(round(gap * 100, 6)) / 100:g} m between them; "
                f"{fix}",
                [cell for piece in (a, b) for cell in (piece.move.start, piece.move.end)],
            )


def _stands(piece: Piece, docks: Collection[Cell]) -> list[Piece]:
    """Return the other end of a dock's piece, as a piece with no length."""
    move = piece.move if piece.move.end in docks else piece.move.reversed()
    stand = move._replace(end=move.start, points=move.points[:1])
    return [piece._replace(move=stand)] if move.end in docks else []


def _warn_of_unused(
    floor: Lanes, lanes: Iterable[Lane], readers: Sequence[FleetReader], spec: Field
) -> None:
    driven = {lane for reader in readers for lane in reader.draft.lanes}
    unused = [lane for lane in lanes if lane not in driven and len(floor.line(lane)) > 1]
    ends = {floor.cells[name] for lane in floor.lanes for name in (lane.start, lane.end)}
    alone = [name for name, cell in floor.cells.items() if cell not in ends]
    things = [
        *(f"the lane {show_lane(lane)}" for lane in unused),
        *(f"the node {quote(name)}" for name in alone),
    ]
    if things and floor.file:
        kept = {floor.cells[name] for lane in driven for name in (lane.start, lane.end)}
        kept.update(cell_of(point) for lane in driven for point in lane.via)
        left = {
            "nodes": [name for name, cell in floor.cells.items() if cell not in kept],
            "stations": [
                n for n, node in floor.file.places.items() if floor.cells[node] not in kept
            ],
            "lanes": [f"{lane.start} to {lane.end}" for lane in unused],
        }
        kinds = (f"the {kind} {listed(names)}" for kind, names in left.items() if names)
        warn(
            f"{floor.file.path}: left out, since no robot can drive there and back: "
            f"{'; '.join(kinds)}. `harr check --plot` shows such lanes in grey"
        )
    elif things:
        field = edge_of(spec, unused[0]) if unused else spec["nodes"][alone[0]]
        problem = (
            f"no robot can drive to {listed(things, _LISTED)}; check the edges and "
            "their directions, unless that is meant. No route leads through a dock"
        )
        warn(str(field.refuse(problem)))
