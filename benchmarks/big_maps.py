"""CPU time and peak memory of the `harr` commands on maps of up to 2000 x 2000 cells.

Each site has two halls, with 12 robots each and four stations between them. Its orders are all
released in the first 25 steps. Each figure is one process, imports included.
"""

import argparse
import os
import re
import subprocess
import sys
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import numpy as np
import yaml
from PIL import Image

from harr_ros.loading.generator import generate

ROBOTS, PIXELS_A_CELL = 12, 4
SITES = {
    # Layout, sources and destinations, orders; whether it is an image, with automatic parking.
    "open": ("empty", 4, 25, False),
    "racks": ("warehouse", 4, 25, False),
    "open-many": ("empty", 100, 100, True),
    "racks-many": ("warehouse", 100, 100, True),
}
COMMANDS = {
    "sim": "sim site.yaml --steps 50 --json",
    "delay": "sim site.yaml --steps 50 --delay 0.02 --json",
    "check": "check site.yaml",
    "capacity": "capacity site.yaml",
    "new": "new first.yaml --force --map {map}",
    "up": "up site.yaml --steps 1 --step-time 0 --json",
}


def write_map(folder, rows, as_image):
    if not as_image:
        header = f"type octile\nheight {len(rows)}\nwidth {len(rows[0])}\nmap\n"
        (folder / "floor.map").write_text(header + "\n".join(rows))
        return "floor.map"
    free = np.frombuffer("".join(rows).encode(), np.uint8).reshape(len(rows), -1) == ord(".")
    image = Image.fromarray(free * np.uint8(254))
    image.resize([PIXELS_A_CELL * side for side in image.size], 0).save(folder / "floor.pgm")
    thresholds = {"free_thresh": 0.196, "occupied_thresh": 0.65}
    meta = {"image": "floor.pgm", "resolution": 1 / PIXELS_A_CELL, "origin": [0, 0, 0]}
    (folder / "floor.yaml").write_text(yaml.safe_dump(meta | thresholds))
    return "floor.yaml"


def write_site(folder, name, side, vehicles):
    layout, stops, orders, as_image = SITES[name]
    spec = generate(layout, width=side, height=side, docks=4, robots=(ROBOTS, ROBOTS))
    rows, random, wall = spec.pop("grid").split(), Random(0), side // 2
    spec["map"], spec["tasks"] = write_map(folder, rows, as_image), {"file": "orders.csv"}
    spec["places"] = {}
    halls = zip(("sources", "destinations"), ((0, wall - 1), (wall + 1, side - 1)), strict=True)
    for fleet, (key, (left, right)) in zip(spec["fleets"].values(), halls, strict=True):
        fleet[key] = [f"{key}_{number}" for number in range(stops)]
        for place in fleet[key]:
            while place not in spec["places"]:
                x, y = random.randint(left, right), random.randint(1, side - 2)
                if rows[y][x] == "." and [x, y] not in spec["places"].values():
                    spec["places"][place] = [x, y]
        fleet["parking"] = fleet["parking"][:: len(fleet["parking"]) // ROBOTS]
        if as_image:
            fleet |= {"parking": "auto", "region": [[left, 0, right, side - 1]]}
        if vehicles:
            fleet["vehicle"] = {"speed": 1.0}
    lines = (
        f"job{n},{25 * n // orders},sources_{n % stops},destinations_{random.randrange(stops)}\n"
        for n in range(orders)
    )
    (folder / "orders.csv").write_text("id,release,source,destination\n" + "".join(lines))
    (folder / "site.yaml").write_text(yaml.safe_dump(spec))
    return spec["map"]


def measure(folder, words):
    # A child's peak memory starts at its parent's, so a small process starts the command.
    meter = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(f'{used.ru_utime + used.ru_stime:.1f} s {used.ru_maxrss / 1024:4.0f} MB')"
    )
    command = [sys.executable, "-c", meter, sys.executable, "-m", "harr_ros", *words]
    local = os.environ | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    done = subprocess.run(command, cwd=folder, env=local, capture_output=True, text=True)
    if done.returncode:
        print(done.stderr.partition("Traceback")[0].strip(), file=sys.stderr)
    return done.stdout.strip() or "failed"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--sides", type=int, nargs="+", default=[250, 500, 1000, 2000], metavar="CELLS")
    add("--sites", nargs="+", choices=SITES, default=list(SITES))
    add("--commands", nargs="+", choices=COMMANDS, default=["sim"])
    add("--vehicles", action="store_true", help="give both fleets a vehicle")
    add("--keep", type=Path, metavar="DIR", help="leave the sites here")
    arguments = parser.parse_args()
    print(f"{'site':<12}{'side':>5}" + "".join(f"{name:>17}" for name in arguments.commands))
    with TemporaryDirectory() as temporary:
        for name in arguments.sites:
            for side in arguments.sides:
                folder = (arguments.keep or Path(temporary)) / f"{name}-{side}"
                folder.mkdir(parents=True, exist_ok=True)
                floor = write_site(folder, name, side, arguments.vehicles)
                commands = (COMMANDS[each].format(map=floor) for each in arguments.commands)
                if arguments.vehicles:
                    commands = (re.sub(r"--steps (\d+)", r"--duration \1s", c) for c in commands)
                figures = "".join(f"{measure(folder, each.split()):>17}" for each in commands)
                print(f"{name:<12}{side:>5}{figures}", flush=True)


if __name__ == "__main__":
    main()
