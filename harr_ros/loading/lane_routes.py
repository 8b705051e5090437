"""Checks that one fleet can get everywhere on its lanes and back, whichever robots are parked."""

import zlib
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from random import Random

import networkx as nx

from harr_ros.loading.fleets import FleetReader
from harr_ros.loading.formats.document import Field
from harr_ros.model.conflicts import find_conflicts
from harr_ros.model.coordinates import Coordinates
from harr_ros.model.graph_roadmap import GraphRoadmap
from harr_ros.model.lanes import Lanes, Piece
from harr_ros.model.limits import MAX_CELLS
from harr_ros.model.names import quote
from harr_ros.model.scenario import Fleet
from harr_ros.model.units import Cell


class LaneFleet:
    def __init__(
        self, reader: FleetReader, lanes: Lanes, pieces: Sequence[Piece], coordinates: Coordinates
    ) -> None:
        self._reader, self._lanes, self._pieces = reader, lanes, pieces
        self._draft, self._show, self._places = reader.draft, coordinates.show, coordinates.places
        ends = {cell for piece in pieces for cell in (piece.move.start, piece.move.end)}
        self._docks = [dock for dock in reader.docks if dock in ends]
        own = ends.difference(self._docks)
        self._moves = [move for move in lanes.moves.values() if own & {move.start, move.end}]
        if not self._moves:
            raise reader.spec.refuse("its lanes have no length; move their nodes apart")
        self._gap = 2 * max(vehicle.reach for vehicle in self._draft.vehicles.values())
        self._conflicts = find_conflicts(self._moves, self._gap)
        self._graph = nx.DiGraph((move.start, move.end) for move in self._moves)
        self._inner = nx.DiGraph(self._graph.subgraph(own))

    def build(self, seed: int, keep_clear: Collection[Cell]) -> Fleet:
        reader, draft = self._reader, self._draft
        self._check_traps()
        bays = list(self._bays())
        if reader.automatic:
            self._choose_parking(bays, keep_clear)
        reader.check_parking("add lanes with dead ends")
        self._check_apart(draft.parking, reader.spec["parking"], "parked")
        self._check_apart(list(draft.starts.values()), reader.spec["robots"], "that start")
        aisles = self._aisles(draft.parking)
        if lost := self._cut_off(draft.parking, aisles, reader.stops):
            self._refuse_parking(lost, aisles)
        for key, cells in (("sources", draft.sources), ("destinations", draft.destinations)):
            if isinstance(reader.spec[key].value, dict):
                cells += self._draw(reader.spec[key], aisles, f"{seed} {reader.name} {key}")
        roadmap = GraphRoadmap(
            self._moves,
            self._docks,
            draft.vehicles,
            passable=self._clear_of_parking(bays, aisles),
            conflicts=self._conflicts,
        )
        return reader.fleet(roadmap, roadmap.vertices(aisles))

    def _check_traps(self) -> None:
        """Every lane that a robot can drive into must lead back, and so must every dock."""
        reader, draft, show = self._reader, self._draft, self._show
        needed = [*draft.parking, *draft.starts.values(), *reader.stops]
        main = self._main_part(self._inner, needed)
        beyond = set(nx.descendants(self._inner, min(main))) - main
        if beyond:
            entries = (p for p in self._pieces if p.move.start in main and p.move.end in beyond)
            lane = (piece := next(entries)).lane
            raise reader.spec.refuse(
                f"the one-way lane from {quote(lane.start)} to {quote(lane.end)} is a trap: a "
                "robot that takes it cannot come back without driving through a dock; make it "
                "two-way, or add a lane that leads back",
                [piece.move.start, self._lanes.cells[lane.end]],
            )
        for cell in needed:
            if cell not in main:
                raise reader.stops.get(cell, reader.spec).refuse(
                    f"the one-way lanes let no robot of {reader.name} drive to {show(cell)} and "
                    "back; make one of them two-way, or add a lane",
                    [cell],
                )
        for dock in self._docks:
            if not self._adjoins(dock, main):
                raise reader.spec.refuse(
                    f"the one-way lanes let no robot of {reader.name} drive into the dock of "
                    f"{reader.docks[dock]}, {show(dock)}, and out again; make its lane two-way, or "
                    "add a lane",
                    [dock],
                )

    def _main_part(self, graph: nx.DiGraph, anchors: Collection[Cell]) -> set[Cell]:
        parts: Iterator[set[Cell]] = nx.strongly_connected_components(graph)
        wanted = set(anchors)
        return max(parts, key=lambda p: (len(p & wanted), len(p), min(p)), default=set())

    def _adjoins(self, dock: Cell, cells: set[Cell]) -> bool:
        graph = self._graph
        return not (cells.isdisjoint(graph.pred[dock]) or cells.isdisjoint(graph.succ[dock]))

    def _bays(self) -> Iterator[Cell]:
        """Yield the dead ends on which a robot blocks nothing but the way in."""
        plain = nx.Graph(self._graph)
        for cell in sorted(self._inner):
            if plain.degree[cell] == 1:
                spur = [cell]
                while len(onward := set(plain[spur[-1]]).difference(spur[-2:])) == 1:
                    spur += onward
                if self._conflicts[cell] <= set(spur[:-1]):
                    yield cell

    def _blocked(self, parking: Sequence[Cell]) -> Counter[Cell]:
        return Counter(cell for own in parking for cell in (own, *self._conflicts[own]))

    def _clear_of_parking(self, bays: Sequence[Cell], aisles: set[Cell]) -> list[Cell]:
        blocked = self._blocked(self._draft.parking)
        return [
            bay for bay in bays if bay in aisles and blocked.keys().isdisjoint(self._conflicts[bay])
        ]

    def _aisles(self, parking: Sequence[Cell]) -> set[Cell]:
        """Return the cells that stay in reach when a robot stands on every parking cell."""
        graph = self._inner.copy()
        graph.remove_nodes_from(self._blocked(parking))
        beside_docks = (near for dock in self._docks for near in self._graph.pred[dock])
        return self._main_part(graph, [*self._reader.stops, *beside_docks])

    def _cut_off(
        self, parking: Sequence[Cell], aisles: set[Cell], stops: Collection[Cell]
    ) -> Cell | None:
        """Return a stop, a dock or a parking cell that the parked robots put out of reach."""
        blocked = self._blocked(parking)

        def joins(own: Cell, neighbours: nx.classes.coreviews.AdjacencyView) -> bool:
            mine, way = {own, *self._conflicts[own]}, [own]
            for cell in way:
                near = (c for c in neighbours[cell] if c not in way and blocked[c] == (c in mine))
                way += list(near)
                if cell in aisles:
                    return True
            return False

        lost = [cell for cell in stops if cell not in aisles]
        lost += [dock for dock in self._docks if blocked[dock] or not self._adjoins(dock, aisles)]
        inner = self._inner
        lost += [
            cell for cell in parking if not (joins(cell, inner.succ) and joins(cell, inner.pred))
        ]
        return next(iter(lost), None)

    def _refuse_parking(self, lost: Cell, aisles: set[Cell]) -> None:
        parking, reader, show = self._draft.parking, self._reader, self._show
        others = [cell for cell in parking if cell != lost]
        if not (aisles and others):
            raise reader.spec["parking"].refuse("parking fills all the lanes; remove some", parking)
        blocked = self._blocked(others)

        def cost(_: Cell, cell: Cell, __: object) -> int | None:
            return None if cell in self._docks and cell not in ends else 1 + 1000 * blocked[cell]

        ends = min(aisles), lost
        way = [c for pair in (ends, ends[::-1]) for c in nx.dijkstra_path(self._graph, *pair, cost)]
        blocker = max(others, key=lambda cell: len({cell, *self._conflicts[cell]} & set(way)))
        what = "the parking node" if lost in parking else "the place"
        what = f"the dock of {reader.docks[lost]}" if lost in self._docks else what
        raise reader.spec["parking"].refuse(
            f"a robot parked on {show(blocker)} cuts off {what}, {show(lost)}; park at the end of "
            f"a side lane, at least {self._gap:.3g} m from the lanes that others need",
            [blocker, lost],
        )

    def _check_apart(self, cells: Sequence[Cell], field: Field, verb: str) -> None:
        for cell in cells:
            if close := self._conflicts[cell].intersection(cells):
                raise field.refuse(
                    f"robots {verb} on {self._show(cell)} and {self._show(min(close))} would be in "
                    f"each other's way; keep each {self._gap:.3g} m from the other and its lanes",
                    [cell, min(close)],
                )

    def _choose_parking(self, bays: Sequence[Cell], keep_clear: Collection[Cell]) -> None:
        """Take dead ends first, and then any node on which a robot cuts nothing off."""
        parking, reader = self._draft.parking, self._reader
        named = {*keep_clear, *self._places.values()} & self._aisles([])
        needed = {*reader.stops, *named}
        # Any start of this order is spread over the floor.
        spread = sorted(self._aisles([]), key=lambda cell: zlib.crc32(repr(cell).encode()))
        quiet = set(bays)
        for cell in sorted(spread, key=lambda cell: cell not in quiet):
            if len(parking) == reader.size:
                break
            if (
                cell in self._lanes.names
                and cell not in needed
                and not self._blocked(parking)[cell]
            ):
                more = [*parking, cell]
                if not self._cut_off(more, self._aisles(more), needed):
                    parking.append(cell)

    def _draw(self, field: Field, aisles: set[Cell], seed: str) -> list[Cell]:
        field.allow("random")
        count = field["random"].integer(0, MAX_CELLS)
        taken = {*self._draft.sources, *self._draft.destinations}
        nodes = [cell for cell in self._lanes.names if cell in aisles and cell not in taken]
        if count > len(nodes):
            raise field.refuse(f"only {len(nodes)} nodes are left to draw from; ask for fewer")
        return sorted(sorted(nodes, key=lambda cell: Random(f"{seed} {cell}").random())[:count])
