"""Draws one recording at any moment, with its label and running counts."""

import math
from bisect import bisect
from collections import Counter
from collections.abc import Iterator

import numpy as np
from PIL import Image, ImageDraw

from harr_ros.model.units import Cell, Point
from harr_ros.web.gif_symbols import BOX, FINE, arrowhead, font, gauge, pile, symbol, vehicle
from harr_ros.web.palette import CHARGE, INK, SOFT, WALL
from harr_ros.web.recording import MOVE_LETTERS, Handled, Recording, Story

_TOP, _BOTTOM, _LEAST_WIDTH = 30, 48, 340
_LEAST_RADIUS = 2.5  # Pixels
_SHAPES = ((24, 0.45, 0), (4, 0.57, 0), (6, 0.49, 0), (4, 0.55, 45), (5, 0.51, 0))
"""Corners, radius and turn for each fleet, as on the page."""
_MOVES = {letter: move for move, letter in MOVE_LETTERS.items()}


class Panel:
    """Moments must be asked for in order."""

    def __init__(self, recording: Recording, label: str, side: int) -> None:
        """`side` is the most pixels that the floor may take in either direction."""
        self._recording, plan = recording, recording.plan
        self.in_seconds = plan.frame is not None
        columns, rows = plan.extent
        fit = side / max(columns, rows)
        self._scale = min(int(fit) if plan.grid and fit >= 2 else fit, 32)
        self._size = max(int(self._scale), 6)
        draw_floor = self._grid if plan.grid else self._lanes
        floor = draw_floor(max(1, round(columns * self._scale)), max(1, round(rows * self._scale)))
        self.width, self.height = max(floor.width, _LEAST_WIDTH), _TOP + floor.height + _BOTTOM
        self._left = (self.width - floor.width) // 2
        self._ground = Image.new("RGB", (self.width, self.height), "white")
        self._ground.paste(floor, (self._left, _TOP))
        self._mark_ground(label)
        self._robots = [
            [self._robot(number, fleet.colour, loaded) for loaded in (False, True)]
            for number, fleet in enumerate(plan.fleets)
        ]
        self._step, self._cells = 0, list(recording.starts)
        self._keys = [motion.keys() for motion in recording.motions]
        self._changes = sorted(_changes(recording.stories), key=lambda change: -change[0])
        self._lying: Counter[Cell] = Counter()
        self._loaded: Counter[int] = Counter()
        self._docks = {station.dock for station in plan.stations}
        self._open, self._delivered, self._service_steps = 0, 0, 0.0

    def draw(self, time: float) -> Image.Image:
        recording, image = self._recording, self._ground.copy()
        time = min(time, recording.last_step)
        while self._changes and self._changes[-1][0] <= time:
            self._apply(*self._changes.pop())
        for cell, count in (+self._lying).items():
            self._stamp(image, pile(count, self._size), cell)
        for robot, at in self._vehicles(time) if self.in_seconds else self._steppers(time):
            self._stamp(image, robot, at)
        service = f"{self._service_steps / self._delivered:.0f}" if self._delivered else "–"
        pen = ImageDraw.Draw(image)
        for column, value in enumerate((self._delivered, self._open, service)):
            pen.text(self._count_at(column, 27), str(value), INK, font(20, "bold"), "ms")
        return image

    def _vehicles(self, time: float) -> Iterator[tuple[Image.Image, Point]]:
        plan = self._recording.plan
        for number, (times, *axes) in enumerate(self._keys):
            if times.size and self._is_present(number, time):
                x, y, heading = (float(np.interp(time, times, axis)) for axis in axes)
                radius = min(max(plan.radii[number] * self._scale, _LEAST_RADIUS), self._size)
                degrees = round(math.degrees(heading) / 5) * 5 % 360
                colour = plan.fleets[plan.robots[number][1]].colour
                yield vehicle(radius, degrees, colour, self._loaded[number] > 0), (x, y)
                charges = self._recording.charges[number]
                if known := bisect(charges, (time, math.inf)):
                    width = max(10, round(2 * radius))
                    yield gauge(charges[known - 1][1], width, math.ceil(radius) + 1), (x, y)

    def _steppers(self, time: float) -> Iterator[tuple[Image.Image, Point]]:
        self._go_to(int(time))
        for number, (_, fleet) in enumerate(self._recording.plan.robots):
            (x, y), (right, down) = self._cells[number], self._move(number)
            at = x + right * (time % 1), y + down * (time % 1)
            if self._is_present(number, time):
                yield self._robots[fleet][self._loaded[number] > 0], at

    def _is_present(self, robot: int, time: float) -> bool:
        return not any(start <= time < end for start, end in self._recording.absences[robot])

    def _go_to(self, step: int) -> None:
        for number, cell in enumerate(self._cells):
            jumps = [jump for jump in self._recording.jumps[number].items() if jump[0] <= step]
            since, (x, y) = max([(self._step, cell), *jumps])
            moves = self._recording.moves[number][since:step]
            right, down = (moves.count(a) - moves.count(b) for a, b in ("RL", "DU"))
            self._cells[number] = x + right, y + down
        self._step = step

    def _apply(self, step: float, story: Story, change: Handled | int) -> None:
        if isinstance(change, int):
            self._open += change
            last = story.handled[-1] if story.handled and change < 0 else None
            if last and last.kind == "load":
                self._loaded[last.robot] -= 1
            else:
                self._lying[last.cell if last else story.source] += change
        elif change.kind == "load":
            self._loaded[change.robot] += 1
            self._lying[change.cell] -= 1
        else:
            self._loaded[change.robot] -= 1
            if change.cell in self._docks:
                self._lying[change.cell] += 1
            else:
                self._open, self._delivered = self._open - 1, self._delivered + 1
                self._service_steps += step - story.release

    def _move(self, robot: int) -> Cell:
        return _MOVES[self._recording.moves[robot][self._step : self._step + 1] or "."]

    def _grid(self, width: int, height: int) -> Image.Image:
        plan = self._recording.plan
        free = np.array([list(row) for row in plan.grid]) == "."
        floor = Image.new("RGB", free.shape[::-1], "white")
        pen = ImageDraw.Draw(floor, "RGBA")
        for fleet in plan.fleets:
            for x0, y0, x1, y1 in fleet.region:
                pen.rectangle((x0, y0, max(x0, x1), max(y0, y1)), f"{fleet.colour}1c")
            for cell in fleet.parking:
                pen.point(cell, f"{fleet.colour}22")
        floor.paste(WALL, mask=Image.fromarray(~free))
        return floor.resize((width, height), BOX)

    def _lanes(self, width: int, height: int) -> Image.Image:
        plan, fine = self._recording.plan, self._scale * FINE
        floor = Image.new("RGB", (width * FINE, height * FINE), "white")
        pen = ImageDraw.Draw(floor)

        def at(cell: Point) -> Point:
            x, y = plan.in_tiles(cell)
            return (x + 0.5) * fine, (y + 0.5) * fine

        colours = [*(fleet.colour for fleet in plan.fleets), SOFT]
        half = max(0.3 * fine, FINE)
        for lane in plan.lanes:
            points, tint = list(map(at, lane.points)), _tint(colours[lane.fleet], 0.11)
            pen.line(points, tint, round(2 * half))
            for x, y in points:
                pen.ellipse((x - half, y - half, x + half, y + half), tint)
        for lane in plan.lanes:
            tint = _tint(colours[lane.fleet], 0.5)
            if lane.speed:
                pen.line(list(map(at, lane.points)), tint, FINE)
            for x, y, heading in lane.marks if lane.one_way else ():
                pen.polygon(arrowhead(at((x, y)), heading, max(0.7 * half, 2 * FINE)), tint)
        return floor.resize((width, height), BOX)

    def _mark_ground(self, label: str) -> None:
        plan, size = self._recording.plan, self._size
        for fleet in plan.fleets:
            for cell in fleet.sources:
                self._stamp(self._ground, symbol(size, (4, 0.6, 0), None, fleet.colour), cell)
            for cell in fleet.destinations:
                self._stamp(self._ground, symbol(size, (24, 0.42, 0), None, fleet.colour), cell)
            for cell in fleet.chargers:
                self._stamp(self._ground, symbol(size, (4, 0.7, 45), None, CHARGE), cell)
        for station in plan.stations:
            self._stamp(self._ground, symbol(size, (4, 0.8, 0), "white", INK), station.dock)
        pen = ImageDraw.Draw(self._ground)
        pen.text((self._left, _TOP - 9), " ".join(label.split()), INK, font(17, "bold"), "ls")
        unit = "seconds" if self.in_seconds else "steps"
        for column, name in enumerate(("delivered", "open", f"{unit} a task")):
            pen.text(self._count_at(column, 42), name, SOFT, font(12), "ms")

    def _count_at(self, column: int, down: int) -> tuple[int, int]:
        return self.width * (2 * column + 1) // 6, self.height - _BOTTOM + down

    def _robot(self, number: int, colour: str, loaded: bool) -> Image.Image:
        body = symbol(self._size, _SHAPES[number % len(_SHAPES)], colour, None)
        return Image.alpha_composite(body, pile(1, self._size)) if loaded else body

    def _stamp(self, image: Image.Image, stamp: Image.Image, at: Point) -> None:
        tiles = self._recording.plan.in_tiles(at)
        x, y = (int((side + 0.5) * self._scale - stamp.width / 2) for side in tiles)
        image.paste(stamp, (self._left + x, _TOP + y), stamp)


def _tint(colour: str, part: float) -> tuple[int, ...]:
    return tuple(round(255 + (value - 255) * part) for value in bytes.fromhex(colour[1:]))


def _changes(stories: list[Story]) -> Iterator[tuple[float, Story, Handled | int]]:
    """Yield each handling, and 1 or -1 for a task that is released or ends undelivered."""
    for story in stories:
        yield story.release, story, 1
        yield from ((handled.step, story, handled) for handled in story.handled)
        if story.ending != "done":
            yield story.finished, story, -1
