"""The process that runs Gazebo and passes on its poses and commands, as lines of JSON.

It is a process of its own because Gazebo's C++ libraries clash with those of ROS and NumPy, which
it must not import. It also outlives a parent that is killed, sees its input close, and ends Gazebo.
"""

import ctypes
import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import TemporaryDirectory
from threading import Thread
from typing import Any

from harr_ros.simulation.worlds.gazebo.transport import Reading, Transport, has_expired

_PR_SET_PDEATHSIG = 1
_POLL = 0.1  # Seconds


class Bridge:
    """`job` has the files to write, the programs to run beside them, and the robots to bridge."""

    def __init__(self, job: dict[str, Any], cleanup: ExitStack) -> None:
        # Whatever Gazebo prints must stay out of the lines for the parent.
        self._output = os.dup(1)
        os.dup2(2, 1)
        os.set_blocking(self._output, False)
        folder = cleanup.enter_context(TemporaryDirectory(prefix="harr_gazebo_"))
        for name, text in job["files"].items():
            Path(folder, name).write_text(text)
        self._programs = {}
        for name, words in job["programs"].items():
            self._programs[name] = program = subprocess.Popen(
                words, cwd=folder, stdin=subprocess.DEVNULL, preexec_fn=_die_with_parent
            )
            cleanup.enter_context(program)
            cleanup.callback(program.kill)
        self._robots: list[str] = job["robots"]
        self._transport: Transport | None = None
        self._events: SimpleQueue[Any] = SimpleQueue()
        self._now = 0.0
        self._commanded: dict[str, float] = {}

    def run(self) -> None:
        Thread(target=self._read_input, daemon=True).start()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: self._events.put(sys.exit))
        while True:
            with suppress(Empty):
                self._events.get(timeout=_POLL)()
            for name, program in list(self._programs.items()):
                if program.poll() is not None:
                    self._tell("ended", name, self._programs.pop(name).returncode)
            if self._robots and not self._transport and (library := _loaded_library()):
                self._transport = Transport(library)
                for robot in self._robots:
                    self._transport.connect(robot, partial(self._later, self._sense, robot))

    def _read_input(self) -> None:
        try:
            for line in sys.stdin:
                self._later(self._command, *json.loads(line))
        finally:
            self._events.put(sys.exit)

    def _later(self, action: Callable[..., None], *arguments: Any) -> None:
        self._events.put(partial(action, *arguments))

    def _command(self, robot: str, speed: float, turn_rate: float) -> None:
        if self._transport:
            self._commanded[robot] = self._now
            self._transport.command(robot, speed, turn_rate)

    def _sense(self, robot: str, reading: Reading) -> None:
        self._now = reading[0]
        # The parent has a timeout too, but Gazebo goes on while the parent is suspended.
        if has_expired(self._commanded.get(robot, self._now), self._now):
            self._command(robot, 0.0, 0.0)
        self._tell("reading", robot, reading)

    def _tell(self, *words: object) -> None:
        # A pipe takes a short line whole or not at all.
        with suppress(BlockingIOError, BrokenPipeError):
            os.write(self._output, json.dumps(words).encode() + b"\n")


def _die_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _loaded_library() -> str | None:
    """Return the transport library that our Gazebo has loaded, which is sure to match it."""
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if os.getpgid(int(process.name)) == os.getpid():
                maps = (process / "maps").read_text()
                if found := re.search(r"/.*/libgz-transport\d*\.so[.\d]*$", maps, re.MULTILINE):
                    return found[0]
    return None


def main() -> None:
    try:
        with ExitStack() as cleanup:
            Bridge(json.loads(sys.stdin.readline()), cleanup).run()
    except Exception as error:
        print(f"harr: the bridge to Gazebo failed: {error}", file=sys.stderr, flush=True)
    finally:
        # This process leads a group, so this also ends whatever a wrapper of `gz` has started.
        os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    main()
