"""Which moves can follow each other, worked out as arrays, since a grid has 16 pairs a cell."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
from numpy.typing import NDArray

_Numbers = NDArray[np.intp]


def move_pairs(
    tails: _Numbers, heads: _Numbers, docks: Collection[int]
) -> tuple[_Numbers, _Numbers]:
    """Return the first and the second move of each pair. None leads across a dock."""
    by_tail = np.argsort(tails)
    firsts, ends = (np.searchsorted(tails[by_tail], heads + more) for more in (0, 1))
    counts = np.where(np.isin(heads, list(docks)), 0, ends - firsts)
    places = np.arange(counts.sum()) + np.repeat(ends - counts.cumsum(), counts)
    return np.repeat(np.arange(len(heads)), counts), by_tail[places]


def by_kind(
    function: Callable[[int, int], float],
    befores: _Numbers,
    afters: _Numbers,
    traits: Sequence[Sequence[float]],
) -> NDArray[np.float64]:
    """Apply a function to pairs of moves, but only once to those that have the same traits."""
    kinds = np.zeros(len(traits[0]), np.intp)
    for trait in traits:
        values = np.unique(trait, return_inverse=True)[1]
        kinds = np.unique(kinds * len(kinds) + values, return_inverse=True)[1]
    pairs = kinds[befores] * len(kinds) + kinds[afters]
    _, samples, which = np.unique(pairs, return_index=True, return_inverse=True)
    results = map(function, befores[samples].tolist(), afters[samples].tolist())
    return np.fromiter(results, float)[which]
