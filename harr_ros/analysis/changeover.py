"""How long a vehicle keeps others from a dock or a place, before and after its work there."""

import math
from collections.abc import Collection
from typing import NamedTuple

from harr_ros.model.graph_roadmap import GraphRoadmap
from harr_ros.model.lanes import Move
from harr_ros.model.polyline import bend, heading, length
from harr_ros.model.units import Cell, Vertex
from harr_ros.model.vehicle import Vehicle


class Changeover(NamedTuple):
    enter: float
    """From when the last robot has made way until this one stands there."""
    leave: float
    """From the end of its work until it has made way, with any turn."""


def least_changeover(
    roadmap: GraphRoadmap, vehicle: Vehicle, cell: Cell, stops: Collection[Cell]
) -> Changeover:
    """`stops` has every source and destination."""
    graph, vertex = roadmap.graph, roadmap.vertex(cell)
    entries = [graph.moves[move] for move in _entries(roadmap, vertex)]
    exits = [graph.moves[move] for move in graph.exits[vertex]]
    enter = min(_enter(vehicle, move, graph.corner) for move in entries)
    turn, leave = math.inf, math.inf
    for move in exits:
        course = heading(*move.points[:2])
        turn = min(vehicle.turn_time(bend(heading(*e.points[-2:]), course)) for e in entries)
        # On a grid the cell is free once the body is out of it; on lanes, at the next cell.
        metres = graph.corner + vehicle.radius if graph.corner else length(move.points)
        leave = min(leave, turn + _from_rest(metres, min(vehicle.speed, move.speed), vehicle))
    if cell in roadmap.docks or not (spur := _spur(roadmap, vertex, stops)):
        return Changeover(enter, leave)
    # Two robots cannot pass in a dead end, so each holds all of it. It need not stop at the mouth.
    travel, mouth = roadmap.travel(vehicle), graph.heads[spur[-1]]
    out = float(travel.seconds_from(vertex)[mouth]) - travel.ramps[spur[-1]]
    first = roadmap.move_between[mouth, graph.tails[spur[-1]]]
    back = float(travel.seconds_to(vertex)[mouth]) - travel.ramps[first]
    return max(Changeover(enter, leave), Changeover(back, turn + out), key=sum)


def _enter(vehicle: Vehicle, move: Move, corner: float) -> float:
    """Until a robot is let in, it must be able to stop at the cell before.

    It gains most if it is then still rolling at half its speed, which saves as much as a third more
    acceleration would from a standstill.
    """
    metres, speed = length(move.points), min(vehicle.speed, move.speed)
    ramp = 0.75 * speed / vehicle.acceleration
    if metres >= ramp * speed:
        seconds = metres / speed + ramp
    else:
        seconds = math.sqrt(3 * metres / vehicle.acceleration)
    if corner and vehicle.rounds_corners:
        # It may come round a corner instead, from no nearer than half the corner's radius.
        seconds = min(seconds, _from_rest(metres + (math.pi / 2 - 1) * corner / 2, speed, vehicle))
    return seconds


def _from_rest(metres: float, speed: float, vehicle: Vehicle) -> float:
    """Return the time to drive some way from a standstill, or to one."""
    ramp = speed / (2 * vehicle.acceleration)
    if metres >= ramp * speed:
        return metres / speed + ramp
    return math.sqrt(2 * metres / vehicle.acceleration)


def _entries(roadmap: GraphRoadmap, vertex: Vertex) -> list[int]:
    near = roadmap.around(roadmap.vertices([roadmap.cell(vertex)]))
    return [roadmap.move_between[v, vertex] for v in near if (v, vertex) in roadmap.move_between]


def _spur(roadmap: GraphRoadmap, end: Vertex, stops: Collection[Cell]) -> list[int]:
    """Return the moves from a dead end to the first junction, dock or other stop."""
    graph, vertex = roadmap.graph, end
    moves: list[int] = []
    while True:
        near = {graph.tails[move] for move in _entries(roadmap, vertex)}
        near |= {graph.heads[move] for move in graph.exits[vertex]}
        near -= {graph.tails[move] for move in moves[-1:]}
        if len(near) != 1:
            return moves
        moves.append(roadmap.move_between[vertex, min(near)])
        vertex = min(near)
        if vertex in graph.docks or roadmap.cell(vertex) in stops:
            return moves
