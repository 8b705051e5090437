"""CPU time and throughput under execution by order, side by side with another release.

Each site is offered its `max_rate`, with `--delay 0.02`. A third of the steps are warm-up.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
from pathlib import Path

from harr_ros.analysis.capacity import find_limit
from harr_ros.loading.scenario import load_scenario

HERE = Path(__file__).resolve().parent.parent


def run(source, site, rate, steps):
    """Return the CPU seconds and the throughput of `harr sim` from a folder of source."""
    flags = f"--rate {rate} --delay 0.02 --steps {steps} --warmup {steps // 3} --json".split()
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    output = subprocess.check_output(
        [sys.executable, "-m", "harr_ros", "sim", site, *flags],
        cwd=source,
        env=os.environ | {"PYTHONPATH": str(source)},
        stderr=subprocess.DEVNULL,
    )
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return seconds, json.loads(output)["throughput"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("other", type=Path, metavar="DIR", help="a checkout of the other release")
    add("sites", nargs="*", default=["large-0"], help="in test/sites (default large-0)")
    add("--steps", type=int, default=2000, metavar="N", help="default 2000")
    arguments = parser.parse_args()
    for name in arguments.sites:
        site = HERE / "test" / "sites" / f"{name}.yaml"
        rate = find_limit(load_scenario(site)).max_rate
        (old, was), (new, now) = (
            run(source, site, rate, arguments.steps) for source in (arguments.other.resolve(), HERE)
        )
        print(
            f"{name}: {new:.1f} s against {old:.1f} s ({new / old:.0%}), "
            f"{now:.3f} tasks a step against {was:.3f} ({now / was:.1%})",
            flush=True,
        )


if __name__ == "__main__":
    main()
