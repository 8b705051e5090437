"""The diagnostics of a site with vehicles, whose steps are seconds."""

import re

import pytest
from helpers.edited_lanes import edges, nodes, without, write_lanes

from harr_ros.errors import InputError
from harr_ros.loading.scenario import load_scenario
from harr_ros.simulation.simulation import Simulation
from harr_ros.stations.control import Control
from harr_ros.stations.health import Health


def watch(site, seconds):
    """Return the health after a run, and the latest words of each problem that it has had."""
    simulation = Simulation(site)
    health, problems = Health(simulation.manager), {}
    while simulation.step < seconds:
        simulation.advance()
        health.sample()
        problems |= health.problems()
    return health, problems, simulation.summary()


def test_a_healthy_site_has_no_problem_and_a_steady_rate(tmp_path):
    health, problems, summary = watch(load_scenario(write_lanes(tmp_path), rate="40/h"), 1800)
    assert problems == {}
    assert health.recent()[0] * 1800 == pytest.approx(summary.completed, abs=1)
    assert summary.completed > 10


def test_an_overload_is_told_in_seconds(tmp_path):
    _, problems, _ = watch(load_scenario(write_lanes(tmp_path), rate="900/h"), 400)
    assert re.match(r"growing: from \d+ to \d+ tasks in \d+ s;", problems["backlog"])


def test_a_node_on_which_no_robot_stops_cannot_be_closed(tmp_path):
    edits = without("w3-d1"), nodes(x=(8, 2)), edges("w2>x", "x>d1", "d1>w3")
    site = load_scenario(write_lanes(tmp_path, *edits))
    with pytest.raises(InputError, match=r"no robot stops on 'x' at \[8, 2\] m; .* the station"):
        Control(Simulation(site).manager).set_in_service(False, cells=[site.floor.cells["x"]])
