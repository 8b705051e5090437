"""What `harr sim` promises, against what the same vehicles deliver in a physics engine.

Both get the same scenario, seed and rate. Give a rate above the site's limit, so that the robots
are never idle. Gazebo runs in real time, and a busy machine makes its robots' commands late.

    python benchmarks/gazebo.py test/sites/vehicle-hall.yaml --rate 600/h --duration 10min
    python benchmarks/gazebo.py lane_plant.yaml --rate 400/h --duration 16min
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory


def harr(*words: object) -> str:
    command = [sys.executable, "-m", "harr_ros", *map(str, words)]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode:
        sys.exit(done.returncode)
    return done.stdout


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("scenario", help="a scenario with vehicles")
    add("--rate", required=True, help="such as 600/h")
    add("--duration", default="10min", help="default: %(default)s")
    add("--warmup", default="1min", help="default: %(default)s")
    add("--seed", default="0", help="default: %(default)s")
    add("--robots", choices=("gazebo", "mujoco"), default="gazebo", help="default: %(default)s")
    add("--keep", type=Path, metavar="DIR", help="a folder to keep the two traces in")
    arguments = parser.parse_args()
    flags = [
        f"--{name}={getattr(arguments, name)}" for name in ("rate", "duration", "warmup", "seed")
    ]
    runs = {"sim": ["sim"], arguments.robots: ["up", "--robots", arguments.robots, "--no-gui"]}
    rates = []
    with TemporaryDirectory() as scratch:
        for name, words in runs.items():
            trace = Path(arguments.keep or scratch, f"{name}.jsonl")
            summary = json.loads(
                harr(*words, arguments.scenario, *flags, "--trace", trace, "--json")
            )
            harr("check", arguments.scenario, trace)
            rates.append(summary["tasks_per_hour"])
            print(
                f"{name:<8}{rates[-1]:6.1f} tasks an hour, {summary['completed']} delivered",
                flush=True,
            )
    if rates[1]:
        print(f"harr sim promises {rates[0] / rates[1] - 1:+.1%}")


if __name__ == "__main__":
    main()
