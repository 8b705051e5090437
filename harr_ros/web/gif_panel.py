"""Draws one recording at any moment, with its label and running counts."""

from collections import Counter
from collections.abc import Iterator
from functools import cache

import numpy as np
from matplotlib.font_manager import FontProperties, findfont
from PIL import Image, ImageDraw, ImageFont

from harr_ros.model.units import Cell
from harr_ros.web.palette import INK, PAYLOAD, SOFT, WALL
from harr_ros.web.recording import MOVE_LETTERS, Handled, Recording, Story

_TOP, _BOTTOM, _LEAST_WIDTH = 30, 48, 340
_FINE = 4
"""Symbols are drawn this many times too large and shrunk, for smooth edges."""
_SHAPES = ((24, 0.45, 0), (4, 0.57, 0), (6, 0.49, 0), (4, 0.55, 45), (5, 0.51, 0))
"""Corners, radius and turn for each fleet, as on the page."""
_BOX = Image.BOX  # type: ignore[attr-defined]  # Pillow 9.0 has no Image.Resampling.
_MOVES = {letter: move for move, letter in MOVE_LETTERS.items()}


@cache
def font(size: int, weight: str = "normal") -> ImageFont.FreeTypeFont:
    file = findfont(FontProperties(family="DejaVu Sans", weight=weight))
    return ImageFont.truetype(str(file), size)


class Panel:
    """Moments must be asked for in order."""

    def __init__(self, recording: Recording, label: str, side: int) -> None:
        """`side` is the most pixels that the floor may take in either direction."""
        self._recording, plan = recording, recording.plan
        columns, rows = len(plan.grid[0]), len(plan.grid)
        fit = side / max(columns, rows)
        self._scale = min(int(fit), 32) if fit >= 2 else fit
        self._size = max(int(self._scale), 6)
        floor = self._floor(max(1, round(columns * self._scale)), max(1, round(rows * self._scale)))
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
        self._changes = sorted(_changes(recording.stories), key=lambda change: -change[0])
        self._lying: Counter[Cell] = Counter()
        self._loaded: Counter[int] = Counter()
        self._docks = {station.dock for station in plan.stations}
        self._open = self._delivered = self._service_steps = 0

    def draw(self, time: float) -> Image.Image:
        recording, image = self._recording, self._ground.copy()
        self._go_to(min(int(time), recording.last_step))
        for cell, count in (+self._lying).items():
            self._stamp(image, _pile(count, self._size), cell)
        for number, (_, fleet) in enumerate(recording.plan.robots):
            (x, y), (right, down) = self._cells[number], self._move(number)
            at = x + right * (time % 1), y + down * (time % 1)
            self._stamp(image, self._robots[fleet][self._loaded[number] > 0], at)
        service = f"{self._service_steps / self._delivered:.0f}" if self._delivered else "–"
        pen = ImageDraw.Draw(image)
        for column, value in enumerate((self._delivered, self._open, service)):
            pen.text(self._count_at(column, 27), str(value), INK, font(20, "bold"), "ms")
        return image

    def _go_to(self, step: int) -> None:
        for number, (x, y) in enumerate(self._cells):
            moves = self._recording.moves[number][self._step : step]
            right, down = (moves.count(a) - moves.count(b) for a, b in ("RL", "DU"))
            self._cells[number] = x + right, y + down
        self._step = step
        while self._changes and self._changes[-1][0] <= step:
            self._apply(*self._changes.pop())

    def _apply(self, step: int, story: Story, change: Handled | int) -> None:
        if isinstance(change, int):
            self._open += change
            self._lying[story.source] += change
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

    def _floor(self, width: int, height: int) -> Image.Image:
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
        return floor.resize((width, height), _BOX)

    def _mark_ground(self, label: str) -> None:
        plan, size = self._recording.plan, self._size
        for fleet in plan.fleets:
            for cell in fleet.sources:
                self._stamp(self._ground, _symbol(size, (4, 0.6, 0), None, fleet.colour), cell)
            for cell in fleet.destinations:
                self._stamp(self._ground, _symbol(size, (24, 0.42, 0), None, fleet.colour), cell)
        for station in plan.stations:
            self._stamp(self._ground, _symbol(size, (4, 0.8, 0), "white", INK), station.dock)
        pen = ImageDraw.Draw(self._ground)
        pen.text((self._left, _TOP - 9), " ".join(label.split()), INK, font(17, "bold"), "ls")
        for column, name in enumerate(("delivered", "open", "steps a task")):
            pen.text(self._count_at(column, 42), name, SOFT, font(12), "ms")

    def _count_at(self, column: int, down: int) -> tuple[int, int]:
        return self.width * (2 * column + 1) // 6, self.height - _BOTTOM + down

    def _robot(self, number: int, colour: str, loaded: bool) -> Image.Image:
        body = _symbol(self._size, _SHAPES[number % len(_SHAPES)], colour, None)
        return Image.alpha_composite(body, _pile(1, self._size)) if loaded else body

    def _stamp(self, image: Image.Image, symbol: Image.Image, at: tuple[float, float]) -> None:
        x, y = (int((side + 0.5) * self._scale - symbol.width / 2) for side in at)
        image.paste(symbol, (self._left + x, _TOP + y), symbol)


def _changes(stories: list[Story]) -> Iterator[tuple[int, Story, Handled | int]]:
    """Yield each handling, and 1 or -1 for a task that is released or cancelled."""
    for story in stories:
        yield story.release, story, 1
        yield from ((handled.step, story, handled) for handled in story.handled)
        if story.cancelled:
            yield story.finished, story, -1


def _symbol(
    size: int, shape: tuple[int, float, int], fill: str | None, outline: str | None
) -> Image.Image:
    """Return a regular polygon in the middle of a square of three cells."""
    (corners, radius, turn), fine = shape, size * _FINE
    image = Image.new("RGBA", (3 * fine, 3 * fine))
    width = max(_FINE // 2, fine // 12)
    # Before Pillow 10, regular_polygon takes no width.
    angles = np.radians(90 - turn + (np.arange(corners) + 0.5) * 360 / corners)
    points = 1.5 * fine + radius * fine * np.column_stack((np.cos(angles), np.sin(angles)))
    ImageDraw.Draw(image).polygon(points.round(2).ravel().tolist(), fill, outline, width)
    return image.resize((3 * size, 3 * size), _BOX)


@cache
def _pile(count: int, size: int) -> Image.Image:
    if count == 1 or size < 10:
        return _symbol(size, (4, 0.38 if count == 1 else 0.6, 0), PAYLOAD, INK)
    image = _symbol(size, (4, 0.7 if count < 10 else 0.9, 0), PAYLOAD, INK)
    text = str(count) if count < 100 else "99+"
    ImageDraw.Draw(image).text((1.5 * size,) * 2, text, INK, font(size * 3 // 4, "bold"), "mm")
    return image
