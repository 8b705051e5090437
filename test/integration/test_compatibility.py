"""What each release stored must open in this one. Add a folder for each; never remake one.

The run of 0.1.0 was stopped at step 60, and made from inside its folder with

    harr up ../../sites/chain3-0.yaml --tasks ../../sites/chain3-tasks.csv --delay 0.1 \\
        --steps 60 --step-time 0 --state state --trace run.jsonl

The run of 0.2.0 is on lanes, with batteries, and was stopped after three minutes:

    harr up site.yaml --rate 200/h --delay 0.05 --duration 3min --state state --trace run.jsonl

Meanwhile an operator ordered "later / 1" for release at 4 min, closed the station north, sent
carts_2 to charge, aborted a carried task and removed trucks_4.
"""

import shutil

from helpers import SITES, TESTS
from helpers.processes import wait_for

from harr_ros import srv
from harr_ros.api import check_trace, load_scenario

STORED = ["--step-time", 0, "--state", "state", "--trace", "run.jsonl"]


def stored_trace(release, folder):
    shutil.copytree(TESTS / "releases" / release, folder, dirs_exist_ok=True)
    return folder / "run.jsonl"


def test_a_run_of_0_1_0_resumes(processes, tmp_path):
    site, orders = SITES / "chain3-0.yaml", SITES / "chain3-tasks.csv"
    trace = stored_trace("0.1.0", tmp_path)
    scenario, stored = load_scenario(site, tasks=orders), trace.read_text()
    before = check_trace(scenario, trace)
    assert before.backlog > 5

    processes.harr("up", site, "--tasks", orders, "--delay", 0.1, "--steps", 200, *STORED).finish()
    assert trace.read_text().startswith(stored)
    assert check_trace(scenario, trace).completed > before.completed + 5


def test_a_run_of_0_2_0_resumes_in_mid_shift(processes, probe, tmp_path):
    trace = stored_trace("0.2.0", tmp_path)
    scenario, stored = load_scenario(tmp_path / "site.yaml", rate="200/h"), trace.read_text()
    before = check_trace(scenario, trace)
    assert before.backlog > 3 and before.aborted

    up = processes.harr("up", "site.yaml", "--rate", "200/h", "--delay", 0.05, *STORED)
    closures = probe.call(srv.SiteStatus, "site_status").closures
    assert (closures.stations, closures.removed) == (["north"], ["trucks_4"])
    events = probe.call(srv.TaskEvents, "read_task_events")
    assert events.oldest == 1 and "aborted" in [task.state for task in events.tasks]
    assert probe.call(
        srv.SetInService, "set_in_service", in_service=True, robots=["trucks_4"]
    ).accepted

    def later():
        return probe.call(srv.ListTasks, "list_tasks", ids=["later / 1"]).tasks[0]

    wait_for(lambda: later().state not in ("waiting", "assigned"), patience=300)
    assert (later().release, later().priority, later().deadline) == (240, 2, 1200)
    up.interrupt()
    # The last moment is written again, with every pose.
    kept = stored[: stored.rindex('{"time"')]
    assert trace.read_text().startswith(kept) and '"return"' in trace.read_text()
    assert check_trace(scenario, trace).completed > before.completed
