"""Runs a site's nodes as separate processes, flat out, and reports speed, memory and disk use."""

import argparse
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from harr_ros.nodes.common.settings import Settings
from harr_ros.nodes.common.site_nodes import site_nodes

REPORTS = 5


def resident_megabytes(pid):
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def wait_for_step(trace, step, processes):
    """Read the trace's last whole line until it is that of a step."""
    while True:
        assert all(process.poll() is None for process in processes), "a node has ended"
        if trace.exists():
            with trace.open("rb") as file:
                file.seek(max(0, trace.stat().st_size - 20_000))
                last = file.read().rpartition(b'{"t": ')[2].partition(b",")[0]
            if last.isdigit() and int(last) >= step:
                return int(last)
        time.sleep(0.2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("steps", type=int, nargs="?", default=100_000, help="steps to run (default 100000)")
    add("assignments", nargs="*", metavar="NAME:=VALUE", help="such as policy:=harr state:=state")
    arguments = parser.parse_args()
    steps, assignments = arguments.steps, arguments.assignments
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    assignments = ["step_time:=0", "trace:=run.jsonl", *assignments]
    specs = site_nodes(Settings.parse(dict(text.split(":=") for text in assignments)))
    ros = ["--ros-args", "--log-level", "warn", *(w for a in assignments for w in ("-p", a))]
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "harr_ros", "node"]
        nodes = [
            subprocess.Popen([*command, s.executable, *s.arguments("soak"), *ros], cwd=folder)
            for s in specs
        ]
        try:
            trace = Path(folder, "run.jsonl")
            step, since = wait_for_step(trace, 1, nodes), time.monotonic()
            print("step", "steps/s", *(f"{spec.name} MB" for spec in specs), "state MB", sep=" | ")
            for report in range(1, REPORTS + 1):
                before, step = step, wait_for_step(trace, steps * report // REPORTS, nodes)
                speed, since = (step - before) / (time.monotonic() - since), time.monotonic()
                memory = (f"{resident_megabytes(node.pid):.1f}" for node in nodes)
                disk = sum(file.stat().st_size for file in Path(folder).glob("*/*")) / 1e6
                print(step, f"{speed:.0f}", *memory, f"{disk:.1f}", sep=" | ", flush=True)
        finally:
            for node in nodes:
                node.send_signal(signal.SIGINT)
            for node in nodes:
                node.wait()


if __name__ == "__main__":
    main()
