"""A stretch that a robot drives without stopping: straight lines joined by arcs."""

import math
from typing import NamedTuple

from harr_ros.execution.driving.geometry import Line, Pose, wrap
from harr_ros.model.polyline import heading
from harr_ros.model.units import Point
from harr_ros.model.vehicle import GENTLE_BEND, Vehicle

_SQUARE = 0.002
"""Radians by which a right angle may be off."""
_IN_LINE, _NEARLY_IN_LINE = 0.002, 0.02
"""Metres beside a straight within which a point prolongs it, with arcs and without."""
_CUT = 0.02
"""Metres by which the arc at a gentle bend may pass inside its point."""


class Section(NamedTuple):
    offset: float
    """Metres along the track at which it begins."""
    start: Pose
    length: float
    curvature: float
    """1/m, positive to the left."""
    speed: float
    """The top speed on it."""

    def pose_at(self, along: float) -> Pose:
        x, y, yaw = self.start
        turn = along * self.curvature
        chord = 2 * math.sin(turn / 2) / self.curvature if turn else along
        course = yaw + turn / 2
        return Pose(x + chord * math.cos(course), y + chord * math.sin(course), wrap(yaw + turn))


class Track:
    """It grows at its end while the robot drives. Poses on it face the way of travel."""

    def __init__(
        self, start: Point, goal: Point, speed: float = math.inf, vehicle: Vehicle | None = None
    ) -> None:
        """Without a vehicle the track stays straight, for a robot that follows only lines."""
        self.start, self.goal, self._vehicle = start, goal, vehicle
        begin = Pose(*start, heading(start, goal))
        self.sections = [Section(0.0, begin, math.dist(start, goal), 0.0, speed)]
        self.length = self._last_leg = self.sections[0].length
        self.backwards = False
        """Whether the robot drives it in reverse."""
        self.progress = 0.0
        """Metres that the robot has driven. Whoever steers keeps this up to date."""
        self._section = 0

    @property
    def line(self) -> Line:
        return Line(self.start, self.goal)

    def extend(self, point: Point, speed: float, corner: float = 0.0) -> bool:
        """Lead on to a point, unless the robot must first stop at the present goal.

        `corner` is the radius with which a right angle may be rounded, or 0.
        """
        last = self.sections[-1]
        # Measuring from the section's own end keeps slight bends from adding up.
        end = last.pose_at(last.length)
        leg, turn = math.dist(end.point, point), wrap(heading(end.point, point) - end.yaw)
        if abs(turn) < GENTLE_BEND and abs(turn) * leg < (
            _IN_LINE if self._vehicle else _NEARLY_IN_LINE
        ):
            if speed == last.speed:
                self.sections[-1] = last._replace(length=last.length + leg)
            elif self._vehicle:
                self.sections.append(Section(self.length, end, leg, 0.0, speed))
            else:
                return False
        elif not self._add_arc(turn, leg, speed, corner):
            return False
        self.goal, self._last_leg = point, leg
        self.length = self.sections[-1].offset + self.sections[-1].length
        return True

    def section_at(self, along: float) -> Section:
        sections, index = self.sections, self._section
        while index and along < sections[index].offset:
            index -= 1
        while index + 1 < len(sections) and along >= sections[index + 1].offset:
            index += 1
        self._section = index
        return sections[index]

    def pose_at(self, along: float) -> Pose:
        section = self.section_at(along)
        return section.pose_at(along - section.offset)

    def speed_at(self, along: float, braking: float) -> float:
        """Return the highest speed from which a robot keeps to every limit ahead, and stops."""
        speed = self.section_at(along).speed
        squared = min(speed * speed, 2 * braking * max(self.length - along, 0.0))
        for section in self.sections[self._section + 1 :]:
            squared = min(squared, section.speed**2 + 2 * braking * (section.offset - along))
        return math.sqrt(squared)

    def locate(self, pose: Pose) -> Pose:
        """Set `progress` from a pose, and return the pose as seen from that point of the track."""
        for _ in range(3):
            seen = self.pose_at(self.progress).sees(pose)
            self.progress += seen.x
        return seen

    def _add_arc(self, turn: float, leg: float, speed: float, corner: float) -> bool:
        vehicle, last, half = self._vehicle, self.sections[-1], abs(turn) / 2
        if vehicle and corner and abs(abs(turn) - math.pi / 2) < _SQUARE:
            tangent = corner
        elif vehicle and abs(turn) <= GENTLE_BEND:
            tangent = min(_CUT / math.tan(half / 2), leg / 2, self._last_leg / 2, 1.0)
        else:
            return False
        room = self.length - max(self.progress, last.offset)
        if tangent > room + 1e-6:
            # A robot that is nearly there takes the bend more tightly.
            if not corner or room < tangent / 2:
                return False
            tangent = room
        if (radius := tangent / math.tan(half)) < 0.01:
            return False
        on_arc = min(vehicle.curve_speed(radius), speed, last.speed)
        braking = 2 * vehicle.acceleration
        now = min(self.speed_at(self.progress, vehicle.acceleration), vehicle.speed)
        # It began the track at rest, so it cannot be fast yet.
        if min(now**2, braking * self.progress) > on_arc**2 + braking * (room - tangent) + 1e-9:
            return False
        self.sections[-1] = last = last._replace(length=max(last.length - tangent, 0.0))
        curvature = math.copysign(1 / radius, turn)
        begin = last.pose_at(last.length)
        arc = Section(last.offset + last.length, begin, radius * abs(turn), curvature, on_arc)
        after = Section(arc.offset + arc.length, arc.pose_at(arc.length), leg - tangent, 0.0, speed)
        self.sections += [arc, after]
        return True
