"""Runs `harr up` with a Mosquitto broker and the virtual vehicles of vda-5050-lib.

Usage: floor.py SCENARIO [FLAGS OF harr up]. The tests use the same broker and vehicles.
"""

import json
import os
import pwd
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from harr_ros.errors import InputError
from harr_ros.execution.vda5050.waypoints import Waypoints
from harr_ros.loading.scenario import load_scenario
from harr_ros.model.scenario import Scenario
from harr_ros.model.units import Cell
from harr_ros.resources import scenario_file

HERE = Path(__file__).resolve().parent
MODULES = HERE.parents[1] / ".vda5050" / "node_modules"
MANUFACTURER = "virtual"
_PATIENCE = 60  # Seconds


def find_mosquitto() -> str | None:
    # Debian keeps it off an ordinary user's PATH.
    return shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def broker(folder: Path, port: int, access: str = "allow_anonymous true") -> Iterator[Any]:
    """Run Mosquitto on loopback. `access` has further lines of its configuration."""
    config, log = folder / "mosquitto.conf", folder / "mosquitto.log"
    # As root it would change its user, and with that lose its tie to this process.
    user = pwd.getpwuid(os.getuid()).pw_name
    config.write_text(f"user {user}\nset_tcp_nodelay true\nlistener {port} 127.0.0.1\n{access}\n")
    command = [str(find_mosquitto()), "-c", str(config)]
    with log.open("w") as output, _running(command, stderr=output) as process:
        deadline = time.monotonic() + _PATIENCE
        while " running" not in log.read_text():
            if process.poll() is not None or time.monotonic() > deadline:
                raise InputError(f"Mosquitto has not started:\n{log.read_text()}")
            time.sleep(0.02)
        yield process


@contextmanager
def vehicles(
    folder: Path, port: int, site: Scenario, time_lapse: float = 1, **starts: Cell
) -> Iterator[Any]:
    """Run a virtual vehicle for each robot that has one of `starts`, or else for all."""
    starts = starts or {r: at for fleet in site.fleets.values() for r, at in fleet.robots.items()}
    options = {r: _options(site, r, at) | {"timeLapse": time_lapse} for r, at in starts.items()}
    settings, url = folder / "vehicles.json", f"mqtt://127.0.0.1:{port}"
    settings.write_text(
        json.dumps({"brokerUrl": url, "manufacturer": MANUFACTURER, "vehicles": options})
    )
    command = ["node", str(HERE / "vehicles.js"), str(settings)]
    environment = os.environ | {"NODE_PATH": str(MODULES)}
    with _running(command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as node:
        if not node.stdout.readline():
            raise InputError("the virtual vehicles have not started; see the message above")
        yield node


def _options(site: Scenario, robot: str, cell: Cell) -> dict[str, object]:
    start = Waypoints(site.floor).of_cell(cell)
    x, y = start.point
    position = {"mapId": "map", "x": x, "y": y, "theta": 0, "lastNodeId": start.id}
    vehicle = site.vehicles.get(robot)
    options = {"initialPosition": position, "vehicleSpeed": vehicle.speed if vehicle else 0.5}
    if battery := vehicle and vehicle.battery:
        options["batteryMaxReach"] = battery.range
        options["initialBatteryCharge"] = 100 * battery.start
        options["fullBatteryChargeTime"] = battery.charge_time / 3600
    return options


@contextmanager
def _running(command: list[str], **options: Any) -> Iterator[Any]:
    """The process ends with this one, even on kill -9. Ctrl-C does not reach it directly."""
    tie = ["setpriv", "--pdeathsig", "TERM"] if shutil.which("setpriv") else []
    with subprocess.Popen([*tie, *command], start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def main(scenario: str, *flags: str) -> int:
    site, port = load_scenario(scenario_file(scenario)), free_port()
    command = [sys.executable, "-m", "harr_ros", "up", scenario, "--robots", "vda5050"]
    command += ["--state", "none", *flags, "--ros-args", "-p", f"manufacturer:={MANUFACTURER}"]
    command += ["-p", "mqtt_host:=127.0.0.1", "-p", f"mqtt_port:={port}"]
    with (
        TemporaryDirectory() as scratch,
        broker(Path(scratch), port),
        vehicles(Path(scratch), port, site),
        _running(command) as harr,
    ):
        print(f"{len(site.fleet_of)} virtual vehicles are on 127.0.0.1:{port}", file=sys.stderr)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: harr.terminate())
        return int(harr.wait())


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        try:
            sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
        except InputError as error:
            sys.exit(str(error))
