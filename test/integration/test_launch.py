"""Runs wherever ROS's own `ros2 launch` is installed."""

import os
import re
import shutil
import signal
import subprocess

import pytest
from helpers import ROOT
from helpers.processes import PATIENCE, wait_for

from harr_ros.nodes.common.settings import Settings
from harr_ros.simulation.results.trace_check import check_trace

pytest.importorskip("launch_ros")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="needs ros2cli")
LAUNCH_FILE = ROOT / "launch" / "two_fleet.launch.py"


def test_launch_runs_the_site_and_respawns_a_killed_node(processes, tmp_path):
    log, trace = tmp_path / "launch.log", tmp_path / "run.jsonl"
    arguments = ["steps:=300", "step_time:=0.01", "state:=state", f"trace:={trace}"]
    command = ["ros2", "launch", LAUNCH_FILE, f"namespace:={processes.namespace}", *arguments]
    with log.open("w") as output:
        launch = subprocess.Popen(command, stdout=output, stderr=output, cwd=tmp_path)
    try:
        wait_for(lambda: trace.exists() and trace.stat().st_size > 30_000)
        started = re.findall(r"\[(\w+)-\d\]: process started with pid \[(\d+)\]", log.read_text())
        assert [name for name, _ in started] == [
            "station_manager",
            "planner",
            "planner",
            "simulator",
        ]
        os.kill(int(started[0][1]), signal.SIGKILL)
        assert launch.wait(PATIENCE) == 0
    finally:
        launch.send_signal(signal.SIGINT)
    assert "Traceback" not in log.read_text()
    assert check_trace(Settings().load(), trace).steps == 300


def test_launch_fails_when_a_node_refuses_its_input(processes, tmp_path):
    params = tmp_path / "site.params.yaml"
    params.write_text("/**:\n  ros__parameters:\n    robots: diff_drive\n    max_sped: 0.2\n")
    command = ["ros2", "launch", LAUNCH_FILE, f"namespace:={processes.namespace}"]
    result = subprocess.run(
        [*command, f"params_file:={params}"], capture_output=True, text=True, timeout=PATIENCE
    )
    assert result.returncode == 1
    assert "did you mean 'max_speed'" in result.stdout + result.stderr
