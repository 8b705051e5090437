"""A small site on lanes, with a one-way loop, a bend, a speed limit and an awkward name."""

import json
from itertools import pairwise

import yaml

from helpers.command_line import harr

MARKUP = "</script><img src=x>$style"
RADII = {"trucks_1": 0.5, "carts_1": 0.25}
BEND = (-2, 6)
NODES = {
    **{"a": [-4, -2], "b": [2, -2], "c": [2, 4], "rack": [-4, 4], "garage": [-7, -2]},
    **{"door": [5, -2], "d": [8, -2], MARKUP: [8, 2], "shed": [11, -2]},
    **{"spare_1": [-7, 9], "spare_2": [11, 9]},
}


def write_lane_site(folder):
    loop = [{"from": a, "to": b, "one_way": True} for a, b in pairwise(["rack", "a", "b", "c"])]
    bend = {"from": "c", "to": "rack", "one_way": True, "speed": 0.8, "via": [list(BEND)]}
    others = [["garage", "a"], ["b", "door"], ["door", "d"], ["d", MARKUP], ["d", "shed"]]
    fleets = {
        fleet: {"robots": 1, "parking": [parking], "vehicle": {"radius": radius, "speed": 1.5}}
        for fleet, parking, radius in (("trucks", "garage", 0.5), ("carts", "shed", 0.25))
    }
    fleets["trucks"] |= {"sources": ["rack"], "load_time": "2.5 s"}
    fleets["carts"] |= {"destinations": [MARKUP]}
    orders = "".join(f"j{n},{20 * n},rack,{MARKUP}\n" for n in range(3))
    (folder / "orders.csv").write_text(f"id,release,source,destination\n{orders}")
    site = {
        "lanes": {"nodes": NODES, "edges": [*loop, bend, *others, ["spare_1", "spare_2"]]},
        "fleets": fleets,
        "stations": {"h1": {"dock": "door"}},
        "tasks": {"file": "orders.csv"},
    }
    (folder / "lanes.yaml").write_text(yaml.safe_dump(site, sort_keys=False))
    return folder / "lanes.yaml"


def simulate(site, duration="130s"):
    """Return the trace, and each of its lines with every robot's pose."""
    trace = site.with_suffix(".jsonl")
    harr("sim", site, "--duration", duration, "--trace", trace)
    lines, poses = list(map(json.loads, trace.read_text().splitlines()[1:])), {}
    for line in lines:
        line["poses"] = poses = poses | line["poses"]
    return trace, lines


def with_header(trace, name, edit):
    """Return a copy of a trace whose header `edit` has replaced."""
    header, rest = trace.read_text().split("\n", 1)
    trace.with_name(name).write_text(f"{json.dumps(edit(json.loads(header)))}\n{rest}")
    return trace.with_name(name)


def bare(header):
    """Return the least that another tool writes."""
    site = {"lanes": header["site"].get("lanes", {})}
    return {key: header[key] for key in ("format", "version", "robots")} | {"site": site}
