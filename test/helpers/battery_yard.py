"""A small site on lanes with batteries: one fleet on a ring, with its parking and two chargers."""

import yaml

BATTERY = {"range": 600, "charge_time": "60 s", "standby": "2 h", "start": 0.5}
NODES = {
    **{"a": [0, 0], "b": [6, 0], "c": [6, 6], "d": [0, 6]},
    **{"p": [-2, 0], "q": [-2, 6], "r": [6, 8], "plug 1": [0, -2], "plug_2": [8, 0]},
    **{"rack": [8, 6], "line": [0, 8]},
}
_BAYS = {"p": "a", "q": "d", "r": "c", "plug 1": "a", "plug_2": "b", "rack": "c", "line": "d"}


def write_yard(folder, robots=2, chargers=2, rate="60/h", **battery):
    ring = [{"from": a, "to": b, "one_way": True} for a, b in ("ab", "bc", "cd", "da")]
    vehicle = {"radius": 0.3, "speed": 2, "acceleration": 2, "turn_rate": 3, "reverse": True}
    fleet = {"robots": robots, "vehicle": vehicle | {"battery": BATTERY | battery}}
    fleet |= {"parking": ["p", "q", "r"], "chargers": ["plug 1", "plug_2"][:chargers]}
    site = {
        "lanes": {"nodes": NODES, "edges": [*ring, *map(list, _BAYS.items())]},
        "fleets": {"carts": fleet | {"sources": ["rack"], "destinations": ["line"]}},
        "load_time": "1 s",
        "unload_time": "1 s",
        "tasks": {"rate": rate},
    }
    (folder / "yard.yaml").write_text(yaml.safe_dump(site, sort_keys=False))
    return folder / "yard.yaml"
