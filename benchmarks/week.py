"""A week on a lane plant with batteries, delays and troubles, in one process and without ROS.

Prints a row a day, and fails if a rule is broken, an order is lost or waits too long, a robot runs
flat, or the site has not recovered by the end of an hour. Days 5 and 6 have no restart, since
restarts would hide a leak.
"""

import argparse
import gc
import os
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

from soak import resident_megabytes

from harr_ros.garbage import collecting_seldom

sys.path.append(str(Path(__file__).resolve().parent.parent / "test"))

from helpers.soak import BOUND, TROUBLES, Soak, soak_plant

COLUMNS = (
    "hour | placed | delivered | cancelled | aborted | longest wait s | lowest charge | "
    "resident MB | Python blocks | state MB | CPU s"
)


def report(soak, hour, folder):
    account = soak.account
    gc.collect()
    print(
        hour,
        *(account.counts[kind] for kind in ("placed", "done", "cancelled", "aborted")),
        soak.longest_wait(),
        f"{soak.lowest_charge:.1%}",
        f"{resident_megabytes(os.getpid()):.0f}",
        sys.getallocatedblocks(),
        f"{sum(file.stat().st_size for file in folder.iterdir()) / 1e6:.1f}",
        f"{process_time():.0f}",
        sep=" | ",
        flush=True,
    )
    account.longest_wait, soak.lowest_charge = 0, 1.0


def run(soak, arguments, folder):
    print(f"No order may wait more than {BOUND} s. Orders are counted from the start.")
    print(COLUMNS, flush=True)
    has_failed = False
    for hour in range(1, arguments.hours + 1):
        kinds = [kind for kind in TROUBLES if kind != "restart" or not 96 < hour <= 144]
        soak.hour(arguments.troubles, kinds)
        if hour == arguments.hours:
            soak.finish()
        if faults := soak.faults():
            has_failed = True
            print(f"Hour {hour}: {faults}, after:", *soak.log, sep="\n", file=sys.stderr)
        if hour == arguments.hours or not hour % 24:
            report(soak, hour, folder)
    print("Troubles:", ", ".join(f"{kind} {soak.troubles[kind]}" for kind in TROUBLES))
    return has_failed


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--hours", type=int, default=168, metavar="N", help="simulated hours (default 168)")
    add("--troubles", type=int, default=12, metavar="N", help="in each hour (default 12)")
    add("--plant", choices=[f"lanes-{n}" for n in range(3)], default="lanes-0")
    add("--policy", default="lookahead", metavar="NAME")
    add("--seed", type=int, default=0, metavar="N")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        soak = Soak(soak_plant(arguments.plant, arguments.seed, arguments.policy), Path(folder))
        with closing(soak.site), collecting_seldom():
            try:
                return run(soak, arguments, Path(folder))
            except Exception:
                print(f"Failed at {soak.now} s, after:", *soak.log, sep="\n", file=sys.stderr)
                raise


if __name__ == "__main__":
    sys.exit(main())
