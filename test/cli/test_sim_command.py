import json

import pytest
from helpers.order_files import workbook

from harr_ros.cli.main import main


def test_json_is_alone_on_standard_output_even_with_a_warning(capsys):
    assert main(["sim", "--steps", "50", "--rate", "2", "--json"]) == 0
    output = capsys.readouterr()
    promised = {"released", "completed", "throughput", "service_time", "backlog"}
    assert promised | {"planning_ms_mean", "planning_ms_p99"} <= json.loads(output.out).keys()
    assert "warning" in output.err


def test_a_task_file_runs_until_it_is_done(tmp_path, capsys):
    orders = tmp_path / "orders.csv"
    orders.write_text("id,release,source,destination\na,0,press,paint\nb,90,mill,packing\n")
    assert main(["sim", "--tasks", str(orders), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["completed"] == 2 and 90 < summary["steps"] < 200


@pytest.mark.parametrize(
    ("flags", "fix"),
    [
        (["missing.yaml"], "missing.yaml"),
        (["--policy", "hark"], "did you mean"),
        (["--steps", "10", "--warmup", "10"], "raise --steps"),
        (["--delay", "1"], "probability"),
        (["--stall", "nobody:5"], "its robots are"),
        (["--stall", "upstream_1"], "ROBOT:FROM"),
    ],
)
def test_bad_input_is_refused_with_its_cure(capsys, flags, fix):
    assert main(["sim", *flags]) == 2
    assert fix in capsys.readouterr().err


def test_a_file_that_is_no_trace_is_not_overwritten(tmp_path):
    precious = tmp_path / "orders.csv"
    precious.write_text("id,release\n")
    assert main(["sim", "--steps", "1", "--trace", str(precious)]) == 2
    assert precious.read_text() == "id,release\n"


def test_a_shipped_scenario_is_found_by_its_name_from_any_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["sim", "small.yaml", "--steps", "20", "--trace", "run.jsonl"]) == 0
    assert main(["check", "small.yaml", "run.jsonl"]) == 0
    assert main(["capacity", "small.yaml"]) == 0


def test_a_workbook_and_a_text_file_give_the_same_run(tmp_path):
    rows = [
        ["Order No.", "Release", "From", "To"],
        [1, 0, "PRESS", "paint"],
        [2, 9, "mill", "Paint"],
    ]
    files = workbook(rows), b"id,release,source,destination\n1,0,press,paint\n2,9,mill,paint"
    traces = []
    for data in files:
        (tmp_path / "orders").write_bytes(data)
        assert main(["sim", "--tasks", f"{tmp_path}/orders", "--trace", f"{tmp_path}/run"]) == 0
        traces.append((tmp_path / "run").read_text())
    assert traces[0] == traces[1] and '"unload"' in traces[0]


def test_a_date_taken_for_a_step_is_pointed_out_at_the_start(tmp_path, capsys):
    orders = tmp_path / "orders.csv"
    orders.write_text("id,release,source,destination\na,20260302,press,paint\n")
    assert main(["sim", "--tasks", str(orders), "--steps", "5"]) == 0
    assert "the first release, of 'a', comes after 20260302 steps" in capsys.readouterr().err
