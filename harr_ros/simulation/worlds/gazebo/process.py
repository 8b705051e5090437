"""Finds a Gazebo, and runs a world in it behind the bridge process."""

import fcntl
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from harr_ros.errors import InputError

INSTALLED = Path(__file__).resolve().parents[4] / ".gazebo" / "bin" / "gz"
"""Where `make gazebo` puts it."""
_HARMONIC = 8
_PIPE_SIZE = 2**20


def find_gazebo() -> Path:
    """Return the `gz` on PATH or, if that is missing or cannot simulate, the installed one."""
    found = dict.fromkeys(filter(None, (shutil.which("gz"), shutil.which(INSTALLED))))
    for gz in (Path(name).absolute() for name in found):
        with suppress(OSError, subprocess.TimeoutExpired):
            words = [str(gz), "sim", "--versions"]
            answer = subprocess.run(words, env=_environment(gz), capture_output=True, timeout=60)
            versions = re.findall(rb"^(\d+)\.\d+\.\d+", answer.stdout, re.MULTILINE)
            if any(int(major) >= _HARMONIC for major in versions):
                return gz
    fault = f"`{next(iter(found))} sim --versions` shows none" if found else "no `gz` is on PATH"
    raise InputError(
        f"robots gazebo: needs Gazebo Harmonic or newer, but {fault}. Get one in any of these "
        "ways:\n"
        "  in a checkout of harr_ros:  make gazebo\n"
        "  with ROS 2 Jazzy or newer:  sudo apt install ros-$ROS_DISTRO-ros-gz, and source ROS "
        "again\n"
        "  from conda-forge:           micromamba create -p ~/gazebo -c conda-forge gz-sim8, and "
        "add ~/gazebo/bin to the end of PATH"
    )


def find_ros_gz_bridge() -> Path:
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if (program := Path(prefix, "lib", "ros_gz_bridge", "parameter_bridge")).is_file():
            return program.absolute()
    raise InputError(
        "bridge ros_gz: ros_gz_bridge is missing; install ros-$ROS_DISTRO-ros-gz, or leave the "
        "setting out for the bridge that needs nothing"
    )


def _environment(gz: Path) -> dict[str, str]:
    environment, prefix = dict(os.environ), gz.resolve().parents[1]
    if gz.resolve() == INSTALLED.resolve():
        # A sourced ROS points this at its own Gazebo.
        environment.pop("GZ_CONFIG_PATH", None)
    if (prefix / "conda-meta").is_dir():
        # This does what activating the environment would, for Ruby and for the window.
        environment["PATH"] = os.pathsep.join([str(prefix / "bin"), *os.get_exec_path()])
        environment["OGRE2_RESOURCE_PATH"] = str(prefix / "lib" / "OGRE-Next")
    return environment


class GazeboProcess:
    """The parent's end of harr_ros.simulation.worlds.gazebo.bridge."""

    def __init__(
        self,
        gz: Path,
        files: Mapping[str, str],
        programs: Mapping[str, Sequence[str]],
        robots: Sequence[str],
    ) -> None:
        # Two runs with one partition would steer each other's robots.
        own = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"harr_{uuid4().hex[:8]}"}
        self.environment = own | _environment(gz)
        # In a session of its own it gets no Ctrl-C, and so ends only after the nodes.
        self._process = process = subprocess.Popen(
            [sys.executable, "-m", "harr_ros.simulation.worlds.gazebo.bridge"],
            env=self.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        assert process.stdin and process.stdout
        self._input, self._output, self._rest = process.stdin, process.stdout, b""
        os.set_blocking(self._output.fileno(), False)
        with suppress(OSError):
            fcntl.fcntl(self._output, fcntl.F_SETPIPE_SZ, _PIPE_SIZE)
        self._send({"files": files, "programs": programs, "robots": robots})

    def command(self, robot: str, speed: float, turn_rate: float) -> None:
        self._send([robot, speed, turn_rate])

    def news(self) -> Iterator[list[Any]]:
        """Yield what has come: ["reading", robot, reading] and ["ended", program, status]."""
        with suppress(BlockingIOError):
            if not (data := os.read(self._output.fileno(), _PIPE_SIZE)):
                yield ["ended", "bridge", self._process.wait()]
            *lines, self._rest = (self._rest + data).split(b"\n")
            yield from map(json.loads, lines)

    def close(self) -> None:
        with suppress(BrokenPipeError):
            self._input.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(4)
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._output.close()

    def _send(self, message: object) -> None:
        # `news` tells of a bridge that has ended.
        with suppress(BrokenPipeError):
            self._input.write(json.dumps(message).encode() + b"\n")
            self._input.flush()
