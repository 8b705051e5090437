"""What holds for every policy. The floor's checker judges each step of each run."""

import re
from dataclasses import replace

import pytest
from helpers import SITES
from helpers.command_line import harr
from helpers.random_sites import random_site, run_until_done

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
    run = harr("sim", tmp_path / "site.yaml", "--policy", "start-res-buf", status=1)
    assert re.search(r"step \d+: .*station gate overflows.*rule 0 ≤ Q ≤ B", run.err), run.err


def test_policies_rank_as_published():
    site = load_scenario(SITES / "empty-0.yaml", rate=0.3)
    fixed, paper, lookahead = (
        simulate(replace(site, planner=replace(site.planner, policy=policy)), 400, warmup=100)
        for policy in ("fixed-dock", "harr", "lookahead")
    )
    assert fixed.throughput < paper.throughput < lookahead.throughput / 2
