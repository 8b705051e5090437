"""Finds the cells of each group of lanes that admits one vehicle.

All cells of a group conflict with each other. A robot holds both ends of the piece that it drives
along, so the cells inside a lane are enough, and another robot may wait at the lane's end.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise

from harr_ros.loading.fleets import FleetReader
from harr_ros.loading.formats.document import Field
from harr_ros.model.lanes import Group, Lane, Lanes, Piece, cell_of
from harr_ros.model.limits import MAX_GROUP_PAIRS
from harr_ros.model.names import quote
from harr_ros.model.units import Cell


def regroup(floor: Lanes, lanes: Iterable[Lane]) -> dict[str, Group]:
    """Return the groups in terms of `lanes`, some of which were joined from the floor's."""
    covering: dict[frozenset[Cell], list[Lane]] = defaultdict(list)
    """The lanes that lead through a node, or from one node to another."""
    for lane in lanes if floor.groups else ():
        inner = [cell for cell in map(cell_of, lane.via) if cell in floor.names]
        ends = floor.cells[lane.start], floor.cells[lane.end]
        for cells in (ends, *pairwise([ends[0], *inner, ends[1]]), *zip(inner)):
            covering[frozenset(cells)].append(lane)
    groups = {}
    for name, members in floor.groups.items():
        own: list[str | tuple[str, str]] = [each for each in members if isinstance(each, str)]
        for member in members:
            names = [member] if isinstance(member, str) else member
            found = covering[frozenset(floor.cells[each] for each in names)]
            own += [(lane.start, lane.end) for lane in found]
        groups[name] = tuple(dict.fromkeys(own))
    return groups


def grouped_ends(groups: Mapping[str, Group]) -> set[frozenset[str]]:
    return {frozenset(m) for members in groups.values() for m in members if not isinstance(m, str)}


def group_cells(
    floor: Lanes, pieces: Mapping[FleetReader, Sequence[Piece]], spec: Field
) -> dict[FleetReader, dict[str, set[Cell]]]:
    """Return each fleet's groups, or refuse one that two fleets would have to share."""
    found = {reader: _cells(floor, own, reader.docks) for reader, own in pieces.items()}
    for name in floor.groups:
        users = {reader: groups[name] for reader, groups in found.items() if name in groups}
        cells = {cell for own in users.values() for cell in own}
        field = spec if floor.file else spec["groups"][name]
        is_one_dock = all(isinstance(each, str) for each in floor.groups[name]) and len(cells) == 1
        if len(users) > 1 and not is_one_dock:
            raise field.refuse(
                f"the group {quote(name)} admits one vehicle, but "
                f"{' and '.join(reader.name for reader in users)} both drive in it, and only a "
                "dock keeps two fleets apart; move the dock out of the group, split the group, or "
                "make them one fleet",
                cells,
            )
    sizes = [(len(cells), name) for groups in found.values() for name, cells in groups.items()]
    if sum(size**2 for size, _ in sizes) > MAX_GROUP_PAIRS:
        size, name = max(sizes)
        raise spec.refuse(
            f"the groups are too large to plan with: {quote(name)} has room for {size:,} robots, "
            "and admits one; split it"
        )
    return found


def _cells(floor: Lanes, pieces: Sequence[Piece], docks: Collection[Cell]) -> dict[str, set[Cell]]:
    between: dict[frozenset[str], dict[Lane, list[Piece]]] = defaultdict(dict)
    for piece in pieces if floor.groups else ():
        lane = piece.lane
        between[frozenset((lane.start, lane.end))].setdefault(lane, []).append(piece)
    driven = {cell for piece in pieces for cell in (piece.move.start, piece.move.end)}
    groups = {}
    for name, members in floor.groups.items():
        cells = {floor.cells[each] for each in members if isinstance(each, str)}
        seen: set[Cell] = set()
        for ends in grouped_ends({name: members}):
            nodes = {floor.cells[end] for end in ends}
            # A robot that stands between two of the group's lanes is in the group.
            cells |= seen & nodes
            seen |= nodes
            for own in between[ends].values():
                # Only the way to a dock is ever left in one piece.
                cells |= {piece.move.end for piece in own[:-1]} or nodes.intersection(docks)
        if cells := cells & driven:
            groups[name] = cells
    return groups
