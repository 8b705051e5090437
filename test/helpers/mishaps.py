"""A trace in which tasks are aborted at every stage, and a robot is carried off and put back."""

import json

from harr_ros.loading.scenario import load_scenario
from harr_ros.simulation.results.trace import motion_line, trace_header
from helpers.tiny_site import write_site

DOCK, PUT_BACK = (5, 1), (3, 4)
_WAY = [(1, 2), (1, 2), (2, 2), (3, 2), (3, 1), (4, 1), DOCK, DOCK, (4, 1), (3, 1), (2, 1), (1, 1)]
_CELLS = [*_WAY, *[(1, 2)] * 2, *[(2, 2)] * 4, PUT_BACK, (2, 4), (2, 4)]
"""Where west_1 is at each step."""
_ORDER = {"kind": "release", "source": (1, 2), "destination": (9, 2)}
_EVENTS = {
    0: [_ORDER | {"task": task} for task in ("buffered", "carried", "waiting")],
    1: [{"kind": "load", "task": "buffered", "robot": "west_1"}],
    7: [{"kind": "unload", "task": "buffered", "robot": "west_1"}],
    10: [{"kind": "abort", "task": "buffered"}],
    13: [{"kind": "load", "task": "carried", "robot": "west_1"}],
    15: [{"kind": "abort", "task": "carried"}, {"kind": "remove", "robot": "west_1"}],
    16: [{"kind": "abort", "task": "waiting"}],
    18: [{"kind": "return", "robot": "west_1"}],
}


def write_mishaps(folder, in_seconds):
    scenario = load_scenario(write_site(folder))
    others = {robot: at for fleet in scenario.fleets.values() for robot, at in fleet.robots.items()}
    lines = [trace_header(scenario, recorded=in_seconds)]
    for step, cell in enumerate(_CELLS):
        cells, events = others | {"west_1": cell}, _EVENTS.get(step, [])
        poses = {robot: (*scenario.grid.centre(at), 0) for robot, at in cells.items()}
        lines.append(
            motion_line(scenario.floor, step, poses, events, {})
            if in_seconds
            else {"t": step, "robots": cells, "events": events}
        )
    (folder / "mishaps.jsonl").write_text("\n".join(map(json.dumps, lines)))
    return folder / "mishaps.jsonl"
