"""Starts `harr` commands and nodes as separate processes."""

import signal
import subprocess
import sys
import time

from harr_ros.nodes.common.settings import Settings
from harr_ros.nodes.common.site_nodes import site_nodes

PATIENCE = 90
"""Seconds. Long, so that a crowded machine fails no test."""


def wait_for(condition, what="the condition", patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result


class Process(subprocess.Popen):
    def __init__(self, words, log, prefix=()):
        self._out, self._err = log.with_suffix(".out"), log.with_suffix(".err")
        with self._out.open("w") as out, self._err.open("w") as err:
            command = [*prefix, sys.executable, "-m", "harr_ros", *map(str, words)]
            super().__init__(command, stdout=out, stderr=err, cwd=log.parent)

    @property
    def output(self):
        return self._out.read_text()

    @property
    def log(self):
        return self._err.read_text()

    def finish(self, status=0, patience=PATIENCE):
        assert self.wait(patience) == status, self.log
        assert "Traceback" not in self.log
        return self

    def interrupt(self):
        self.send_signal(signal.SIGINT)
        return self.finish()

    def crash(self):
        self.kill()
        self.wait()


class Processes:
    """All in one folder and one ROS namespace."""

    def __init__(self, folder, namespace):
        self.folder, self.namespace = folder, namespace
        self._started = []

    def start(self, *words, prefix=()):
        self._started.append(Process(words, self.folder / f"process{len(self._started)}", prefix))
        return self._started[-1]

    def harr(self, *words):
        """Start a command that joins ROS."""
        words = list(words)
        at = words.index("--ros-args") if "--ros-args" in words else len(words)
        return self.start(*words[:at], "--namespace", self.namespace, *words[at:])

    def node(self, spec, prefix=(), **parameters):
        words = ["node", spec.executable, *spec.arguments(self.namespace), "--ros-args"]
        for name, value in parameters.items():
            words += ["-p", f"{name}:={value}"]
        return self.start(*words, prefix=prefix)

    def site(self, without=None, **parameters):
        """Start the nodes that the launch file would, and return them by name."""
        return {
            spec.name: self.node(spec, **parameters)
            for spec in site_nodes(Settings.parse(parameters))
            if spec.name != without
        }

    def end_all(self):
        for process in self._started:
            process.terminate()
        for process in self._started:
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.crash()
