"""A hundred robots over DDS, each with its own `odom` and `cmd_vel`, with state on disk.

The manager, two planners and two drivers are separate processes. This process is the floor: it
moves each robot by its latest speeds, and publishes odometry 20 times a second. It reports each
process's share of one core, and the time from the observation in which a driver confirms a robot's
new cell to the commands that answer it. Run it on an otherwise idle machine.
"""

import argparse
import os
import signal
import struct
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import rclpy
import yaml
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from scipy.spatial.distance import pdist

from harr_ros import msg
from harr_ros.analysis.capacity import find_limit
from harr_ros.loading.generator import generate
from harr_ros.loading.scenario import build_scenario
from harr_ros.nodes.common.base import Executor
from harr_ros.nodes.common.settings import Settings
from harr_ros.nodes.common.site_nodes import site_nodes
from harr_ros.simulation.worlds.shapes import spawn_poses

PERIOD = 0.05
WATCHDOG = 0.5
"""Seconds without a command after which a robot stops."""


def write_site(path, robots, load):
    sizes = {"docks": 16, "robots": (robots // 2,) * 2, "sources": 20, "destinations": 20}
    spec = generate("warehouse", width=101, height=56, **sizes) | {"tasks": {"rate": "1/h"}}
    for fleet in spec["fleets"].values():
        fleet["vehicle"] = {"speed": 1.0, "reverse": True}
    scenario = build_scenario(spec, name=path.name, folder=path.parent)
    spec["tasks"] = {"rate": f"{load * find_limit(scenario).max_rate * 3600:.0f}/h"}
    path.write_text(yaml.safe_dump(spec, sort_keys=False))
    return scenario, spec["tasks"]["rate"]


class Floor:
    def __init__(self, node, scenario):
        poses = dict(spawn_poses(scenario))
        self._node, self._poses = node, np.array(list(poses.values()))
        self._speeds, self._heard = np.zeros((len(poses), 2)), np.zeros(len(poses))
        self._topics = [node.create_publisher(Odometry, f"/{r}/odom", 1) for r in poses]
        for number, robot in enumerate(poses):
            hear = partial(self._hear, number)
            node.create_subscription(Twist, f"/{robot}/cmd_vel", hear, 1, raw=True)
        self._message = Odometry()
        self._message.header.frame_id = "map"
        self._time, self.least_distance, self.driving = time.monotonic(), np.inf, []

    def _hear(self, number, data):
        self._speeds[number] = struct.unpack_from("<4xd32xd", data)
        self._heard[number] = time.monotonic()

    def tick(self):
        now, poses, message = time.monotonic(), self._poses, self._message
        seconds = np.clip(self._heard + WATCHDOG - self._time, 0, now - self._time)
        way, turn = self._speeds.T * seconds
        course, self._time = poses[:, 2] + turn / 2, now
        poses += np.array([way * np.cos(course), way * np.sin(course), turn]).T
        self.least_distance = min(self.least_distance, pdist(poses[:, :2]).min())
        self.driving.append(np.count_nonzero(self._speeds.any(axis=1)))
        message.header.stamp = self._node.get_clock().now().to_msg()
        at, facing = message.pose.pose.position, message.pose.pose.orientation
        halves = np.sin(poses[:, 2:] / 2), np.cos(poses[:, 2:] / 2)
        for topic, row in zip(
            self._topics, np.hstack([poses[:, :2], *halves]).tolist(), strict=True
        ):
            at.x, at.y, facing.z, facing.w = row
            topic.publish(message)


class Talk:
    """What one fleet's driver and planner say. It is read only after the run."""

    def __init__(self, node, fleet):
        """The node is not spun: only a message that is taken by hand says when it was sent."""
        self.said = []
        self._ears = [
            node.create_subscription(kind, f"/hundred/{fleet}/{name}", lambda _: None, 100)
            for kind, name in ((msg.Observations, "observations"), (msg.Commands, "commands"))
        ]

    def listen(self):
        for ear in self._ears:
            while taken := ear.handle.take_message(ear.msg_type, True):
                self.said.append((taken[1]["source_timestamp"] / 1e9, ear.msg_type, taken[0]))

    def read(self):
        """Return the seconds from each progress to its answer, and the unloads made."""
        cells, since, waits, unloads = {}, {}, [], set()
        for at, kind, data in sorted(self.said, key=lambda each: each[0]):
            for robot in deserialize_message(data, kind).robots:
                unanswered = since.setdefault(robot.name, [])
                if kind is msg.Observations:
                    if cells.setdefault(robot.name, robot.cell) != robot.cell:
                        unanswered.append((robot.cell, at))
                    cells[robot.name] = robot.cell
                    unloads |= {robot.finished} if robot.finished.endswith("unload") else set()
                    continue
                while any(cell == robot.path[0] for cell, _ in unanswered):
                    waits.append(at - unanswered.pop(0)[1])
        return waits, unloads


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def spin(executor, floor, talks, nodes, seconds):
    end, due = time.monotonic() + seconds, 0.0
    while (now := time.monotonic()) < end:
        if now >= due:
            assert all(node.poll() is None for node in nodes.values()), "a node has ended"
            floor.tick()
            for talk in talks:
                talk.listen()
            due = max(due + PERIOD, now)
        executor.spin_once(max(due - time.monotonic(), 0.0))


def measure(scenario, nodes, arguments):
    rclpy.init()
    node, executor = rclpy.create_node("floor"), Executor()
    listener = rclpy.create_node("listener")
    floor, talks = Floor(node, scenario), [Talk(listener, fleet) for fleet in scenario.fleets]
    executor.add_node(node)
    spin(executor, floor, talks, nodes, arguments.warmup)
    pids = {name: process.pid for name, process in nodes.items()} | {"floor": os.getpid()}
    before, floor.driving = {name: cpu_seconds(pid) for name, pid in pids.items()}, []
    for talk in talks:
        talk.said.clear()
    spin(executor, floor, talks, nodes, arguments.seconds)
    shares = {n: (cpu_seconds(pid) - before[n]) / arguments.seconds for n, pid in pids.items()}
    executor.shutdown()
    rclpy.shutdown()
    for name, share in (*shares.items(), ("all", sum(shares.values()))):
        print(f"{name:<20}{share:>5.0%} of a core")
    waits, unloads = zip(*(talk.read() for talk in talks), strict=True)
    median, p99, longest = 1000 * np.percentile(np.concatenate(waits), (50, 99, 100))
    print(
        f"Progress to clearance, {sum(map(len, waits))} times: median {median:.0f} ms, "
        f"p99 {p99:.0f} ms, longest {longest:.0f} ms\n"
        f"{np.mean(floor.driving):.0f} robots driving, {sum(map(len, unloads))} unloads, "
        f"centres at least {floor.least_distance:.2f} m apart, "
        f"odometry {len(floor.driving) / arguments.seconds:.1f} times a second"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--seconds", type=int, default=300, metavar="N", help="that are measured (default 300)")
    add("--warmup", type=int, default=120, metavar="N", help="seconds before them (default 120)")
    add("--robots", type=int, default=100, metavar="N", help="default 100")
    add("--load", type=float, default=0.7, metavar="SHARE", help="of the limit (default 0.7)")
    arguments = parser.parse_args()
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    # The working folder is on a disk, which the usual temporary one may not be.
    with TemporaryDirectory(dir=".") as name:
        folder = Path(name).resolve()
        scenario, rate = write_site(folder / "site.yaml", arguments.robots, arguments.load)
        print(f"{arguments.robots} robots, offered {rate}", flush=True)
        settings = {
            "scenario": f"{folder}/site.yaml",
            "robots": "diff_drive",
            "state": f"{folder}/state",
        }
        ros = ["--ros-args", "--log-level", "warn"]
        ros += [word for pair in settings.items() for word in ("-p", ":=".join(pair))]
        command = [sys.executable, "-m", "harr_ros", "node"]
        nodes = {
            spec.name: subprocess.Popen(
                [*command, spec.executable, *spec.arguments("hundred"), *ros]
            )
            for spec in site_nodes(Settings.parse(settings))
        }
        try:
            measure(scenario, nodes, arguments)
        finally:
            for node in nodes.values():
                node.send_signal(signal.SIGINT)
            for node in nodes.values():
                node.wait()


if __name__ == "__main__":
    main()
