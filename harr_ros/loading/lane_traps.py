"""Follows one fleet's lanes in their directions: which can it drive, and does each lead back?

A route may end at a dock but not cross it. So a robot must never wait where the only way on is
into a dock, and the lanes through such nodes are joined into one, from the last junction.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise
from typing import Any

import networkx as nx

from harr_ros.errors import SiteError
from harr_ros.loading.fleets import FleetReader
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.lane_list import directions, edge_of, merge_opposites, show_lane
from harr_ros.model.coordinates import LaneCoordinates
from harr_ros.model.lanes import Lane
from harr_ros.model.polyline import length
from harr_ros.model.units import Cell, Point


class LaneNetwork:
    def __init__(self, reader: FleetReader, coordinates: LaneCoordinates, spec: Field) -> None:
        """`spec` is the scenario's `lanes`, or its `map`."""
        self._reader, self._spec = reader, spec
        self._lanes, self._show = coordinates.lanes, coordinates.show
        self._graph = graph = nx.DiGraph()
        # Of several lanes between two nodes, the shortest is added last and stays.
        metres = {lane: length(self._lanes.line(lane)) for lane in reader.draft.lanes}
        for lane in sorted(metres, key=metres.__getitem__, reverse=True):
            for way in directions(lane):
                graph.add_edge(*self._ends(way), way=way, lane=lane, metres=metres[lane])
        graph.remove_edges_from(list(nx.selfloop_edges(graph)))
        self._docks = [dock for dock in reader.docks if dock in graph]
        self._inner = graph.copy()
        self._inner.remove_nodes_from(self._docks)
        self._main: set[Cell] = max(
            nx.strongly_connected_components(self._inner),
            key=lambda part: (sum(cell in reader.positions for cell in part), len(part), min(part)),
        )
        """The nodes between which robots can drive back and forth."""

    def driven_lanes(self, is_crowded: Callable[[Point], bool]) -> tuple[list[Lane], set[Lane]]:
        """Return the lanes that the fleet drives, and those that were joined to make some.

        `is_crowded` tells where a waiting robot would be in the way of another fleet.
        """
        self._check_traps()
        main = self._main - set(self._crowded(is_crowded)) or self._main
        usable = main.union(self._docks)
        lanes = [lane for lane in self._reader.draft.lanes if usable.issuperset(self._ends(lane))]
        ways = [way for dock in self._docks for way in self._ways(dock, main) if len(way) > 1]
        lanes += merge_opposites(self._join([edge["way"] for edge in way]) for way in ways)
        if all(len(set(self._ends(lane))) == 1 for lane in lanes):
            raise self._reader.spec.refuse(
                "its lanes are all one-way and form no loop, so a robot could never come back; "
                "make them two-way, or close the loop",
                main,
            )
        return lanes, {edge["lane"] for way in ways for edge in way}

    def _ends(self, lane: Lane) -> tuple[Cell, Cell]:
        return self._lanes.cells[lane.start], self._lanes.cells[lane.end]

    def _check_traps(self) -> None:
        graph, main, reader, show = self._graph, self._main, self._reader, self._show
        ahead, behind = (
            main | search(graph, min(main)) for search in (nx.descendants, nx.ancestors)
        )
        # An imported layout cannot simply be mended, so robots stay out of its traps instead.
        for start, end in () if self._lanes.file else graph.edges:
            if start in ahead and start in behind and end not in behind:
                raise self._trap(start, end)
        for cell, field in reader.positions.items():
            if cell in main:
                continue
            plain = self._inner.to_undirected(as_view=True)
            way = nx.shortest_path(plain, min(main), cell)
            pair = next(p for p in pairwise(way) if p[1] not in main)
            lane = (graph.edges[pair] if graph.has_edge(*pair) else graph.edges[pair[::-1]])["way"]
            problem = f"no robot of {reader.name} can drive to {show(cell)}"
            fix = "make it two-way, or add a lane that leads there"
            if cell in ahead and cell in behind:
                problem += " and back without driving through a dock, which routes never do"
                fix = "make it two-way, or add a lane that bypasses the dock"
            elif cell in ahead:
                problem, fix = (
                    f"{problem} and back",
                    "make it two-way, or add a lane that leads back",
                )
            if file := self._lanes.file:
                fix = f"choose another node, or in {file.path.name} {fix}"
            raise field.refuse(
                f"{problem}: the lane {show_lane(lane)} is one-way; {fix}", [cell, *pair]
            )

    def _trap(self, start: Cell, end: Cell) -> SiteError:
        graph, reader, lane = self._graph, self._reader, self._graph.edges[start, end]["way"]
        beyond = graph.subgraph({end, *nx.descendants(graph, end)})
        sink = min(nx.attracting_components(beyond), key=min)
        last = end if end in sink else min(sink)
        where = f"the dock of {reader.docks[last]}" if last in reader.docks else self._show(last)
        fix = "make it two-way, " if last == end else ""
        return edge_of(self._spec, lane).refuse(
            f"the one-way lane {show_lane(lane)} is a trap: a robot of {reader.name} that takes it "
            f"gets no further than {where}, and cannot come back; {fix}check the directions of "
            "the lanes there, or add a lane that leads back",
            [start, end, last],
        )

    def _crowded(self, is_crowded: Callable[[Point], bool]) -> Iterator[Cell]:
        """Yield the nodes before a dock that are too near another fleet, and are no junctions."""
        graph = self._graph
        for dock in self._docks:
            for first in graph[dock]:
                before, cell = dock, first
                while cell not in self._reader.positions and is_crowded(self._lanes.centre(cell)):
                    onward = graph[cell].keys() - {before}
                    plain = graph[cell].keys() == graph.pred[cell].keys() and len(onward) == 1
                    if not (plain and onward <= self._main):
                        break
                    yield cell
                    before, cell = cell, min(onward)

    def _ways(self, dock: Cell, main: Collection[Cell]) -> Iterator[list[dict[str, Any]]]:
        """Yield the edges of the shortest way from a dock to each junction next to it, and back."""

        def metres(start: Cell, end: Cell, edge: dict[str, Any]) -> float | None:
            return None if start in main or end in self._reader.docks else edge["metres"]

        for graph, order in ((self._graph.reverse(copy=False), -1), (self._graph, 1)):
            paths = nx.single_source_dijkstra_path(graph, dock, weight=metres)
            ways = [path[::order] for end, path in paths.items() if end in main]
            if not ways:
                raise self._no_way(dock, "into" if order < 0 else "out of")
            yield from ([self._graph.edges[pair] for pair in pairwise(way)] for way in ways)

    def _no_way(self, dock: Cell, direction: str) -> SiteError:
        lane = next(lane for lane in self._reader.draft.lanes if dock in self._ends(lane))
        return edge_of(self._spec, lane).refuse(
            f"the one-way lanes let no robot of {self._reader.name} drive {direction} the dock of "
            f"{self._reader.docks[dock]}, {self._show(dock)}; make the way there two-way, or add "
            f"a lane {direction} it",
            [dock],
        )

    def _join(self, lanes: Sequence[Lane]) -> Lane:
        points = [point for lane in lanes for point in self._lanes.line(lane)[1:]]
        speed = min(lane.speed for lane in lanes)
        return Lane(lanes[0].start, lanes[-1].end, True, speed, tuple(points[:-1]))
