"""Chooses parking on lanes: the layout file's, then dead ends, then nodes with a way round."""

import zlib
from collections import deque
from collections.abc import Callable, Collection, Iterable

from harr_ros.loading.lane_aisles import Aisles, PieceGraph
from harr_ros.model.lanes import Lanes
from harr_ros.model.units import Cell

_MISSES = 300
"""How many nodes may prove unfit, besides a few for each robot. Each try searches all the lanes."""


def marked_parking(floor: Lanes) -> dict[Cell, int]:
    """Return the layout file's parking, as 0, and its other chargers, as 1."""
    kinds = enumerate((floor.file.parking, floor.file.chargers) if floor.file else ())
    return {floor.cells[name]: rank for rank, names in reversed(list(kinds)) for name in names}


def spare_parking(floor: Lanes) -> set[Cell]:
    """Return the `marked_parking` that the file does not also mark for loading or unloading."""
    if not (file := floor.file):
        return set()
    stops = {floor.cells[file.places[name]] for name in (*file.sources, *file.destinations)}
    return marked_parking(floor).keys() - stops


def no_stopping(floor: Lanes) -> set[Cell]:
    return {floor.cells[name] for name in floor.file.no_stopping} if floor.file else set()


def choose_parking(
    graph: PieceGraph,
    floor: Lanes,
    count: int,
    busy: Iterable[Cell],
    starts: Collection[Cell] = (),
    *,
    chosen: Iterable[Cell] = (),
    spare: Collection[Cell] = (),
    may_close: bool = True,
) -> list[Cell]:
    """Return `count` nodes, or as many as could be found, that leave `busy` in reach.

    Those already `chosen` stay, and `spare` ones come last of their kind.
    Unless parking `may_close` lanes, other nodes stay in reach too.
    """
    nodes, marked = floor.names.keys() - no_stopping(floor), marked_parking(floor)
    wanted, named = graph.flags(busy), graph.flags(nodes)
    named[[graph.number[dock] for dock in graph.docks]] = False
    bays, number = set(graph.bays()), graph.number
    # Any start of this order is spread over the floor.
    order = sorted(
        (cell for cell in nodes if cell in number and named[number[cell]] > wanted[number[cell]]),
        key=lambda cell: (
            marked.get(cell, 2),
            cell not in bays,
            cell in spare,
            cell not in starts,
            zlib.crc32(repr(cell).encode()),
        ),
    )

    def closes_nothing(parking: list[Cell]) -> bool:
        aisles = Aisles(graph, parking, wanted)
        return not ((named & aisles.free & ~aisles.flags).any() or aisles.cut_off())

    def closes_nothing_busy(parking: list[Cell]) -> bool:
        aisles = Aisles(graph, parking, wanted)
        return (named & aisles.flags).sum() > 1 and not aisles.cut_off()

    parking = _extend(graph, list(chosen), order, count, closes_nothing)
    return _extend(graph, parking, order, count, closes_nothing_busy) if may_close else parking


def _extend(
    graph: PieceGraph,
    parking: list[Cell],
    order: Iterable[Cell],
    count: int,
    fits: Callable[[list[Cell]], bool],
) -> list[Cell]:
    """Add each cell that fits. While they do fit, try twice as many at once."""
    queue, size, misses = deque(order), 1, 0
    while queue and len(parking) < count and misses < _MISSES + 3 * count:
        blocked = {cell for own in parking for cell in graph.blocked_by(own)}
        batch: list[Cell] = []
        while queue and len(batch) < min(size, count - len(parking)):
            if queue[0] in blocked and batch:
                break
            if (cell := queue.popleft()) not in blocked:
                batch.append(cell)
                blocked |= graph.blocked_by(cell)
        if fits([*parking, *batch]):
            parking, size = [*parking, *batch], 2 * size
        elif len(batch) > 1:
            queue.extendleft(reversed(batch))
            size = 1
        else:
            size, misses = 1, misses + 1
    return parking
