"""Orders over HTTP from many clients, with the station manager killed halfway and restarted."""

import argparse
import os
import sys
from collections import Counter
from pathlib import Path
from statistics import quantiles
from tempfile import TemporaryDirectory

from harr_ros.nodes.common.settings import Settings

sys.path.append(str(Path(__file__).parent.parent / "test"))

from helpers.order_storm import run_storm
from helpers.processes import Processes


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("orders", type=int, nargs="?", default=10_000, help="default 10000")
    parser.add_argument("clients", type=int, nargs="?", default=20, help="default 20")
    arguments = parser.parse_args()
    orders, clients = arguments.orders, arguments.clients
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    fleets = Settings().load().fleets
    ends = fleets["upstream"].sources[0], fleets["downstream"].destinations[0]
    with TemporaryDirectory() as folder:
        processes = Processes(Path(folder), f"orders_{os.getpid()}")
        try:
            storm, nodes = run_storm(processes, orders, clients, ends)
            web, manager = cpu_seconds(nodes["web"]), cpu_seconds(nodes["station_manager"])
        finally:
            processes.end_all()
    storm.check()
    statuses = Counter(status for status, _ in storm.answers)
    times = quantiles((1000 * seconds for _, seconds in storm.answers), n=100)
    print(f"Each of {orders} orders is once in the list, and accepted once in the event stream.")
    print(f"{statuses[201]} got 201, {statuses[200]} got 200; {len(storm.refusals)} retries")
    print(
        f"{storm.seconds:.0f} s; an order took {times[49]:.0f} ms, and 1% over {times[98]:.0f} ms"
    )
    print(f"CPU: web node {web:.1f} s, manager since its restart {manager:.1f} s")


if __name__ == "__main__":
    main()
