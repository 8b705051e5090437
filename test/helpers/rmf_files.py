"""Writes small Open-RMF nav graphs."""

import yaml

# bay1 - a - b - bay2
#        |   |
#        d - c - bay3
YARD = {
    **{"a": (0, 0), "b": (8, 0), "c": (8, -6), "d": (0, -6)},
    **{"bay1": (-3, 0), "bay2": (11, 0), "bay3": (11, -6)},
}
YARD_LANES = "a-b b-c c-d d-a a-bay1 b-bay2 c-bay3"


def nav_graph(nodes=YARD, lanes=YARD_LANES, marks=None):
    """`a>b` is one-way and `a-b` two-way. `marks` has parameters, by node or by lane."""
    marks, index = marks or {}, {name: number for number, name in enumerate(nodes)}
    vertices = [[*at, {"name": name, **marks.get(name, {})}] for name, at in nodes.items()]
    edges = []
    for lane in lanes.split():
        ends = [index[name] for name in lane.replace(">", "-").split("-")]
        ways = [ends] if ">" in lane else [ends, ends[::-1]]
        edges += [[*way, dict(marks.get(lane, {}))] for way in ways]
    return {"building_name": "yard", "levels": {"L1": {"vertices": vertices, "lanes": edges}}}


def save(path, document):
    path.write_text(yaml.safe_dump(document, sort_keys=False))
    return path
