"""A small two-fleet scenario on lanes, and edited copies of it.

wp2 - w4 <- w3 - d1 - e1 - e2 - out      ep1 and ep2 are above e1 and e2.
      v     ^
wp1 - w1 -> w2 - press
"""

import pytest

from harr_ros.errors import SiteError
from harr_ros.loading.scenario import load_scenario
from helpers.tiny_site import write_site

TEXT = """\
lanes:
  nodes:
    w1: [0, 0]
    w2: [6, 0]
    w3: [6, 6]
    w4: [0, 6]
    wp1: [-3, 0]
    wp2: [-3, 6]
    press: [9, 0]
    d1: [9, 6]
    e1: [12, 6]
    e2: [18, 6]
    ep1: [12, 9]
    ep2: [18, 9]
    out: [21, 6]
  edges:
    - {from: w1, to: w2, one_way: true}
    - {from: w2, to: w3, one_way: true}
    - {from: w3, to: w4, one_way: true}
    - {from: w4, to: w1, one_way: true}
    - [w1, wp1]
    - [w4, wp2]
    - [w2, press]
    - [w3, d1]
    - [d1, e1]
    - [e1, e2]
    - [e1, ep1]
    - [e2, ep2]
    - [e2, out]
fleets:
  west:
    robots: 2
    parking: [wp1, wp2]
    sources: [press]
    vehicle: {speed: 1.0}
  east:
    robots: 2
    parking: [ep1, ep2]
    destinations: [out]
    vehicle: {speed: 1.5}
stations:
  h1: {dock: d1}
tasks: {rate: 60/h}
"""


def write_lanes(folder, *edits):
    """Write the scenario with each (old, new) replaced, and return its path."""
    return write_site(folder, *edits, text=TEXT)


def refusal_of(folder, *edits):
    """Return the words with which an edited scenario is refused. They must name its line."""
    with pytest.raises(SiteError, match=r"site\.yaml:\d+: ") as refusal:
        load_scenario(write_lanes(folder, *edits))
    return str(refusal.value)


def nodes(**positions):
    """Return the edit that adds nodes."""
    return "  edges:", "".join(f"    {n}: {list(at)}\n" for n, at in positions.items()) + "  edges:"


def edges(*added):
    """Return the edit that adds edges. `a>b` is one-way, `a-b` two-way, and all else YAML."""
    return "fleets:", "".join(f"    - {_edge(edge)}\n" for edge in added) + "fleets:"


def without(edge):
    return f"    - {_edge(edge)}\n", ""


def one_fleet(positions, lanes, fleet):
    """Return the edit that replaces the whole site by a single fleet."""
    return TEXT, (
        f"lanes:\n  nodes: {{{positions}}}\n  edges: [{', '.join(map(_edge, lanes.split()))}]\n"
        f"fleets:\n  solo: {{{fleet}}}\n"
    )


def _edge(edge):
    if ">" in edge:
        return "{{from: {}, to: {}, one_way: true}}".format(*edge.split(">"))
    return edge if edge[0] in "[{" else "[{}, {}]".format(*edge.split("-"))
