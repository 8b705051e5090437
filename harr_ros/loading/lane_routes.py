"""Checks that one fleet can get everywhere on its lanes and back, whichever robots are parked."""

from collections.abc import Collection, Mapping, Sequence
from random import Random

import networkx as nx

from harr_ros.errors import SiteError
from harr_ros.loading.fleets import FleetReader
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.text import warn
from harr_ros.loading.lane_aisles import Aisles, PieceGraph
from harr_ros.loading.lane_parking import choose_parking, no_stopping, spare_parking
from harr_ros.loading.positions import file_places
from harr_ros.model.coordinates import LaneCoordinates
from harr_ros.model.graph_roadmap import GraphRoadmap
from harr_ros.model.lanes import Piece
from harr_ros.model.limits import MAX_CELLS
from harr_ros.model.names import listed, quote
from harr_ros.model.scenario import Fleet
from harr_ros.model.units import Cell


class LaneFleet:
    def __init__(
        self,
        reader: FleetReader,
        pieces: Sequence[Piece],
        groups: Mapping[str, Collection[Cell]],
        coordinates: LaneCoordinates,
    ) -> None:
        self._groups = groups
        self._reader, self._draft, self._lanes = reader, reader.draft, coordinates.lanes
        self._show, self._places = coordinates.show, coordinates.places
        own = {(move.start, move.end) for piece in pieces for move in piece.moves()}
        self._moves = [move for ends, move in self._lanes.moves.items() if ends in own]
        self._gap = 2 * reader.reach
        self._graph = PieceGraph(self._moves, reader.docks, self._gap, groups.values())
        self._draft.pieces = self._graph

    def build(self, seed: int, keep_clear: Collection[Cell]) -> Fleet:
        reader, draft, graph = self._reader, self._draft, self._graph
        starts = list(draft.starts.values())
        if reader.has_batteries and not reader.spec["chargers"].given:
            draft.chargers = self._chargers_of_file(keep_clear)
        if reader.automatic:
            reader.take_parking(self._choose_parking(keep_clear, {*starts}))
        where = f" to {self._lanes.file.path.name}" if self._lanes.file else ""
        reader.check_parking(f"add side lanes with dead ends{where}")
        self._check_apart(draft.stands, "parked")
        self._check_apart(starts, "that start")
        aisles = Aisles(graph, draft.stands, graph.flags(reader.stops))
        if lost := aisles.cut_off() or self._lost_loop(aisles):
            raise self._parking_fault(lost, aisles)
        for key, cells in (("sources", draft.sources), ("destinations", draft.destinations)):
            if isinstance(reader.spec[key].value, dict):
                cells += self._draw(reader.spec[key], aisles, f"{seed} {reader.name} {key}")
        passable = [
            bay
            for bay in graph.bays()
            if bay in aisles and aisles.blocked.keys().isdisjoint(graph.conflicts[bay])
        ]
        roadmap = GraphRoadmap(
            self._moves, graph.docks, draft.vehicles, passable=passable, conflicts=graph.conflicts
        )
        return reader.fleet(roadmap, roadmap.vertices(aisles))

    def _choose_parking(self, keep_clear: Collection[Cell], starts: set[Cell]) -> list[Cell]:
        """A layout file's stations stay open if they can, but the scenario's own places must."""
        reader, graph, floor = self._reader, self._graph, self._lanes
        stations = file_places(floor)
        own = (cell for name, cell in self._places.items() if stations.get(name) != cell)
        busy = {*keep_clear, *own}.difference(reader.docks, starts).union(reader.stops)
        spare = {*stations.values()}.difference(spare_parking(floor), reader.docks, starts, busy)
        chargers = self._draft.chargers
        busy, spare = busy.difference(chargers), spare.difference(chargers)
        count = reader.size + len(chargers)
        parking = choose_parking(graph, floor, count, busy | spare, starts, chosen=chargers)
        if len(parking) < reader.size and spare:
            parking = choose_parking(
                graph, floor, reader.size, busy, starts, chosen=chargers, spare=spare
            )
            aisles = Aisles(graph, parking, graph.flags(busy))
            lost = [
                n
                for n, cell in stations.items()
                if cell in spare and cell in graph.number and cell not in aisles
            ]
            if lost and len(parking) == reader.size:
                problem = f"robots park on or before the stations {listed(lost)}, for lack of room"
                warn(str(reader.spec["parking"].refuse(f"{problem}; list it to choose otherwise")))
        return parking

    def _chargers_of_file(self, keep_clear: Collection[Cell]) -> list[Cell]:
        """Return those of a layout file's chargers on which a robot is in nobody's way."""
        graph, floor, stands = self._graph, self._lanes, self._draft.stands
        busy = graph.flags({*keep_clear, *self._reader.stops}.difference(graph.docks))
        marked = {floor.cells[name]: name for name in floor.file.chargers} if floor.file else {}
        places = graph.flags({*self._places.values()}.difference(marked))
        busy |= places & Aisles(graph, stands, busy).flags
        chargers, unfit = [], []
        for cell, name in marked.items():
            if cell not in graph.number:
                continue
            aisles = Aisles(graph, more := [*stands, cell], busy)
            if cell in stands or not (aisles.blocked[cell] > 1 or aisles.cut_off()):
                stands = list(dict.fromkeys(more))
                chargers.append(cell)
            else:
                unfit.append(name)
        if unfit:
            problem = f"the layout's {listed(unfit)} will not be used: a robot there blocks a way"
            warn(str(self._reader.spec["chargers"].refuse(problem)))
        return chargers

    def _lost_loop(self, aisles: Aisles) -> Cell | None:
        """Return a node that is lost because parking leaves no way to drive back and forth."""
        if aisles.flags.sum() > 1:
            return None
        graph = self._graph
        lost = aisles.free & ~aisles.flags & graph.flags(self._lanes.names)
        return graph.cells[int(lost.argmax())] if lost.any() else None

    def _parking_fault(self, lost: Cell, aisles: Aisles) -> SiteError:
        parking, reader, graph = self._draft.stands, self._reader, self._graph
        others = [cell for cell in parking if cell != lost]
        if not (others and aisles.flags.any()):
            return reader.spec["parking"].refuse(
                f"parked robots, which need {self._gap:.3g} m each, leave no lane to drive on; "
                "park at the ends of side lanes",
                parking,
            )
        blocker = next((cell for cell in others if lost in graph.conflicts[cell]), None)
        blocker = blocker or self._blocker(lost, next(iter(aisles)), others)
        self._check_groups(blocker, lost)
        what = f"the {reader.role(lost)}" if lost in parking else "the node"
        what = f"the dock of {reader.docks[lost]}" if lost in reader.docks else what
        return reader.positions.get(blocker, reader.spec["parking"]).refuse(
            f"a robot parked on {self._show(blocker)} cuts off {what}, {self._show(lost)}; park at "
            f"the end of a side lane, at least {self._gap:.3g} m from the lanes that others need",
            [blocker, lost],
        )

    def _check_groups(self, blocker: Cell, lost: Cell) -> None:
        for name, group in self._groups.items():
            if blocker in group:
                raise self._reader.positions.get(blocker, self._reader.spec["parking"]).refuse(
                    f"a robot that stays on {self._show(blocker)} closes the group {quote(name)}, "
                    f"which admits one vehicle, and cuts off {self._show(lost)}; choose a node "
                    "outside the group",
                    [blocker, lost],
                )

    def _blocker(self, lost: Cell, open_cell: Cell, parking: Sequence[Cell]) -> Cell:
        """Return the parking that blocks most of the least blocked way to a cell and back."""
        graph, docks = self._graph, self._reader.docks
        blocked = {cell for own in parking for cell in graph.blocked_by(own)}

        def cost(_: Cell, cell: Cell, __: object) -> int | None:
            return (
                None if cell in docks and cell != lost else 1 + len(graph.cells) * (cell in blocked)
            )

        network = nx.DiGraph(graph.ahead)
        way = {
            *nx.dijkstra_path(network, open_cell, lost, cost),
            *nx.dijkstra_path(network, lost, open_cell, cost),
        }
        return max(parking, key=lambda cell: len(graph.blocked_by(cell) & way))

    def _check_apart(self, cells: Sequence[Cell], verb: str) -> None:
        earlier: set[Cell] = set()
        for cell in cells:
            if close := self._graph.conflicts[cell] & earlier:
                self._check_groups(cell, min(close))
                raise self._reader.positions[cell].refuse(
                    f"robots {verb} on {self._show(min(close))} and {self._show(cell)} would be in "
                    f"each other's way; keep each {self._gap:.3g} m from the other and its lanes",
                    [cell, min(close)],
                )
            earlier.add(cell)

    def _draw(self, field: Field, aisles: Aisles, seed: str) -> list[Cell]:
        field.allow("random")
        count = field["random"].integer(0, MAX_CELLS)
        taken = {*self._draft.sources, *self._draft.destinations, *no_stopping(self._lanes)}
        nodes = [cell for cell in aisles if cell in self._lanes.names and cell not in taken]
        if count > len(nodes):
            raise field.refuse(f"only {len(nodes)} nodes are left to draw from; ask for fewer")
        return sorted(sorted(nodes, key=lambda cell: Random(f"{seed} {cell}").random())[:count])
