"""The types that say where and when. Planning, execution and the station rules all use them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NewType

import numpy as np
from numpy.typing import NDArray

Cell = tuple[int, int]
"""A place on the site, as all nodes name it.

On a grid it is the column, and the row from the top. On lanes it is x and y in millimetres.
"""

Point = tuple[float, float]
"""A position in the map frame, in metres."""

Vertex = NewType("Vertex", int)
"""The number of a cell on one fleet's roadmap. It means nothing on another roadmap."""

Step = int
"""A whole number of steps since the start of the run. With vehicles, a step is a second."""

Time = float
"""Steps since the start of the run. A vehicle may arrive between two steps."""

FOREVER: Step = 1 << 30
UNREACHABLE = 1_000_000
"""The distance to a cell that has no route."""
_FEW = 64


# It is never changed. `frozen` would say so, but makes each new set twice as slow.
@dataclass(slots=True, unsafe_hash=True)
class VertexSet:
    """A set of vertices of one roadmap. Only roadmaps and searches read its `bits`."""

    bits: int = 0

    def __bool__(self) -> bool:
        return bool(self.bits)

    def __len__(self) -> int:
        return self.bits.bit_count()

    def __contains__(self, vertex: Vertex) -> bool:
        return bool(self.bits >> vertex & 1)

    def __iter__(self) -> Iterator[Vertex]:
        digits = f"{self.bits:b}"[::-1]
        vertex = -1
        while (vertex := digits.find("1", vertex + 1)) >= 0:
            yield Vertex(vertex)

    def __and__(self, other: "VertexSet") -> "VertexSet":
        return VertexSet(self.bits & other.bits)

    def __or__(self, other: "VertexSet") -> "VertexSet":
        return VertexSet(self.bits | other.bits)

    def __sub__(self, other: "VertexSet") -> "VertexSet":
        return VertexSet(self.bits & ~other.bits)

    def flags(self, size: int) -> NDArray[np.bool_]:
        """Return one flag for each of a roadmap's vertices."""
        data = np.frombuffer(self.bits.to_bytes(size // 8 + 1, "little"), np.uint8)
        return np.unpackbits(data, count=size, bitorder="little").astype(bool)

    @classmethod
    def flagged(cls, flags: NDArray[np.bool_]) -> "VertexSet":
        return cls(int.from_bytes(np.packbits(flags, bitorder="little"), "little"))

    @classmethod
    def of(cls, *vertices: Vertex) -> "VertexSet":
        if len(vertices) > _FEW:
            # Each `|` copies the whole set, which for many vertices takes quadratic time.
            data = bytearray(max(vertices) // 8 + 1)
            for vertex in vertices:
                data[vertex >> 3] |= 1 << (vertex & 7)
            return cls(int.from_bytes(data, "little"))
        bits = 0
        for vertex in vertices:
            bits |= 1 << vertex
        return cls(bits)
