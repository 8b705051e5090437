"""The colours of every view, from Okabe and Ito's set, which colour-blind people can tell apart."""

from collections.abc import Iterable
from itertools import cycle

PAYLOAD, INK, SOFT, WALL, ALERT = "#f0e442", "#1c2430", "#5b6675", "#b9c1cc", "#b3122b"
CHARGE = "#14853b"
_FLEETS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00")


def fleet_colours(fleets: Iterable[str]) -> dict[str, str]:
    return dict(zip(fleets, cycle(_FLEETS), strict=False))
