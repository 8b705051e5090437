"""What each release stored must open in this one. Add a folder for each; never remake one.

A folder holds a run that was stopped at step 60, made from inside it with

    harr up ../../sites/chain3-0.yaml --tasks ../../sites/chain3-tasks.csv --delay 0.1 \\
        --steps 60 --step-time 0 --state state --trace run.jsonl
"""

import shutil

import pytest
from helpers import SITES, TESTS

from harr_ros.api import check_trace, load_scenario

RELEASES = sorted((TESTS / "releases").iterdir())


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_a_stored_run_resumes(release, processes, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    site, orders, trace = (
        SITES / "chain3-0.yaml",
        SITES / "chain3-tasks.csv",
        tmp_path / "run.jsonl",
    )
    scenario, stored = load_scenario(site, tasks=orders), trace.read_text()
    before = check_trace(scenario, trace)
    assert before.backlog > 5

    flags = ["--tasks", orders, "--delay", 0.1, "--steps", 200, "--step-time", 0]
    processes.harr("up", site, *flags, "--state", "state", "--trace", trace).finish()
    assert trace.read_text().startswith(stored)
    assert check_trace(scenario, trace).completed > before.completed + 5
