"""Keeps Python's cycle collector from searching a large site's data again and again."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_NEW_OBJECTS = 50_000
"""How many more objects than before it takes to start a search. Planning makes few cycles."""
_PER_ROBOT = 1000
"""The same for a large site. Each round of planning frees its tables and makes them again."""


@contextmanager
def collecting_seldom(robots: int = 0) -> Iterator[None]:
    before = gc.get_threshold()
    gc.set_threshold(max(_NEW_OBJECTS, _PER_ROBOT * robots), *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)
