"""Commands that must be judged from outside their process: signals, imports and hash seeds."""

import json
import os
import subprocess
import sys

import pytest
from helpers import SITES
from helpers.processes import wait_for

from harr_ros.loading.scenario import load_scenario
from harr_ros.simulation.results.trace_check import check_trace


def test_an_ordinary_rate_does_not_pay_for_the_solver():
    code = (
        "import sys; from harr_ros.cli.main import main; "
        "main(['sim', '--policy', 'harr', '--steps', '1']); print('scipy.optimize' in sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.endswith("False\n")


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, env=os.environ | environment, check=False
    )


def test_a_paper_policy_does_not_import_scipy():
    code = (
        "import sys; from harr_ros.simulation.simulation import simulate;"
        "from harr_ros.loading.scenario import load_scenario;"
        "simulate(load_scenario(sys.argv[1], policy='harr'), 50); print('scipy' in sys.modules)"
    )
    assert python("-c", code, SITES / "empty-0.yaml").stdout == "False\n"


@pytest.mark.parametrize(
    "options",
    [("chain3-0.yaml", "--rate", 0.4), ("warehouse-0.yaml", "--policy", "harr", "--delay", 0.1)],
)
def test_a_run_does_not_depend_on_the_hash_seed(tmp_path, options):
    site, *options = options
    for seed in "12":
        arguments = ["sim", SITES / site, *options, "--steps", 100, "--trace", tmp_path / seed]
        assert python("-m", "harr_ros", *arguments, PYTHONHASHSEED=seed).returncode == 0
    assert (tmp_path / "1").read_bytes() == (tmp_path / "2").read_bytes()


WAREHOUSE = SITES / "warehouse-0.yaml"


def test_ctrl_c_leaves_a_whole_trace_and_a_summary(processes, tmp_path):
    trace = tmp_path / "run.jsonl"
    sim = processes.start("sim", WAREHOUSE, "--steps", 10**8, "--trace", trace, "--json")
    wait_for(lambda: trace.exists() and trace.stat().st_size > 50_000)
    steps = json.loads(sim.interrupt().output)["steps"]
    assert check_trace(load_scenario(WAREHOUSE), trace).steps == steps
