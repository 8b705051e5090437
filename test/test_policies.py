"""What holds for every policy. The floor's checker judges each step of each run."""

import os
import re
import subprocess
import sys
from dataclasses import replace

import pytest
from random_sites import SITES, random_site, run_until_done

from harr_ros.errors import InputError
from harr_ros.loading.scenario import load_scenario
from harr_ros.simulation.simulation import Simulation, simulate

# The first push is booked from afar. The second is nearer, finds the buffer still empty, and gets
# in ahead of it. The other fleet's robot is too far away to pull in between.
OVERTAKING = """
grid: |
  .........@..............
  ........................
  .........@..............
fleets:
  up: {robots: 2, parking: [[0, 0], [7, 0]]}
  down: {robots: 1, parking: [[23, 0]]}
stations:
  gate: {dock: [9, 1]}
tasks: {file: tasks.csv}
"""
ORDERS = """id,release,source_x,source_y,destination_x,destination_y
far,0,0,2,12,2
near,1,7,2,12,2
"""


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, env=os.environ | environment, check=False
    )


@pytest.mark.parametrize("policy", ["harr", "fixed-dock", "mono-sbtp"])
@pytest.mark.parametrize(("fleets", "two_way"), [(1, False), (2, False), (2, True)])
def test_paper_policies_deliver_every_task(policy, fleets, two_way):
    for seed in range(6):
        robots = 1 if seed % 3 == 0 else None
        site = random_site(seed, policy=policy, fleets=fleets, two_way=two_way, robots=robots)
        simulation = Simulation(site)
        run_until_done(simulation, len(site.tasks))
        assert simulation.summary().completed == len(site.tasks)


def test_paper_policies_refuse_three_fleets():
    with pytest.raises(InputError, match=r"policy harr cannot run here.*has 3.*lookahead"):
        simulate(random_site(0, policy="harr", fleets=3), 10)


def test_start_res_buf_overflows_a_buffer_that_harr_keeps_in_bounds(tmp_path):
    (tmp_path / "site.yaml").write_text(OVERTAKING)
    (tmp_path / "tasks.csv").write_text(ORDERS)
    assert simulate(load_scenario(tmp_path / "site.yaml", policy="harr"), 150).completed == 2
    run = python("-m", "harr_ros", "sim", tmp_path / "site.yaml", "--policy", "start-res-buf")
    assert run.returncode == 1
    assert re.search(r"step \d+: .*station gate overflows.*rule 0 ≤ Q ≤ B", run.stderr), run.stderr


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


def test_policies_rank_as_published():
    site = load_scenario(SITES / "empty-0.yaml", rate=0.3)
    fixed, harr, lookahead = (
        simulate(replace(site, planner=replace(site.planner, policy=policy)), 400, warmup=100)
        for policy in ("fixed-dock", "harr", "lookahead")
    )
    assert fixed.throughput < harr.throughput < lookahead.throughput / 2
