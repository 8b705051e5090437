"""A lane plant as separate ROS processes."""

import pytest
from helpers.processes import wait_for

from harr_ros.api import check_trace, load_scenario, simulate
from harr_ros.nodes.common.settings import Settings
from harr_ros.nodes.common.site_nodes import site_nodes

PLANT = {"scenario": "lane_plant.yaml", "rate": "200/h", "step_time": 0, "trace": "run.jsonl"}


def test_the_nodes_write_the_trace_of_harr_sim(processes, tmp_path):
    processes.site(**PLANT, duration="2min", delay=0.1)["simulator"].finish()
    scenario = load_scenario("lane_plant.yaml", rate="200/h")
    simulate(scenario, 120, delay=0.1, trace=tmp_path / "sim.jsonl")
    assert (tmp_path / "run.jsonl").read_text() == (tmp_path / "sim.jsonl").read_text()


def test_vehicles_go_on_after_any_node_is_killed(processes, tmp_path):
    parameters, trace = PLANT | {"state": "state", "duration": "5min"}, tmp_path / "run.jsonl"
    specs = site_nodes(Settings.parse(parameters))
    nodes = {spec: processes.node(spec, **parameters) for spec in specs}
    for lines, victims in ((250, specs[-1:]), (500, specs[:2]), (750, specs)):
        wait_for(lambda lines=lines: trace.exists() and trace.read_text().count("\n") > lines)
        for spec in victims:
            nodes[spec].crash()
        nodes |= {spec: processes.node(spec, **parameters) for spec in victims}
    nodes[specs[-1]].finish()
    summary = check_trace(load_scenario("lane_plant.yaml"), trace)
    assert summary.steps == 300 and summary.completed >= 3


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        (["lane_plant.yaml", "--steps", 100], "--duration 10min"),
        (["lane_plant.yaml", "--duration", 100], "needs a unit"),
        (["lane_plant.yaml", "--duration", "1min", "--warmup", "2min"], "raise --duration"),
        (["lane_plant.yaml", "--stall", "carts_1:10:20"], "needs a unit"),
        (["two_fleet.yaml", "--duration", "1h"], "give --steps"),
    ],
)
def test_a_time_in_the_wrong_unit_is_refused(processes, flags, advice):
    for command in (processes.start("sim", *flags), processes.harr("up", *flags)):
        assert advice in command.finish(2).log
