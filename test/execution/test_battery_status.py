"""What robots and planners say of batteries."""

import shlex

import pytest
from helpers.battery_yard import write_yard

from harr_ros.execution.battery_status import battery_problems
from harr_ros.execution.status import robot_states
from harr_ros.loading.scenario import build_scenario, load_scenario
from harr_ros.planning.batteries import ChargerFault
from harr_ros.simulation.simulation import Simulation
from harr_ros.stations.control import Control


def run(simulation, seconds):
    """Return each robot's state and what it waits for, and then the fleet's problems."""
    for _ in range(seconds):
        simulation.advance()
    (fleet,) = simulation.fleets.values()
    problems = battery_problems(fleet.planner).items()
    words = {thing: problem.describe(fleet.planner.scenario) for thing, problem in problems}
    return [(r.state, r.waiting_for) for r in robot_states(fleet)], words


def test_one_robot_charges_and_the_other_waits_for_the_charger(tmp_path):
    simulation = Simulation(load_scenario(write_yard(tmp_path, chargers=1, rate=0, start=0.2)))
    assert [robot.charge for robot in robot_states(simulation.fleets["carts"])] == [-1, -1]
    states, problems = run(simulation, 20)
    assert sorted(states) == [("charging", ""), ("waiting", "a free charger")] and not problems
    shown = {robot.name: robot.charge for robot in robot_states(simulation.fleets["carts"])}
    assert shown == pytest.approx(simulation.simulator.state.charges, abs=0.02)


def test_a_robot_without_an_open_charger_is_reported_until_one_opens(tmp_path):
    scenario = load_scenario(write_yard(tmp_path, robots=1, rate=0, start=0.15))
    simulation, chargers = Simulation(scenario), scenario.fleets["carts"].chargers
    Control(simulation.manager).set_in_service(False, cells=chargers)
    states, problems = run(simulation, 10)
    assert states == [("waiting", "a charger that is open and works")]
    assert "15% it must charge, but plug 1 is closed, plug_2 is" in problems["carts_1's charge"]
    Control(simulation.manager).set_in_service(True, cells=chargers[1:])
    assert run(simulation, 20) == ([("charging", "")], {})


def test_a_flat_robot_stops_and_is_stuck(tmp_path):
    simulation = Simulation(load_scenario(write_yard(tmp_path, robots=1, rate=0, start=0.002)))
    states, problems = run(simulation, 60)
    assert states == [("stuck", "help: its battery is flat")]
    assert problems["carts_1's charge"].startswith("flat, at ")
    assert simulation.fleets["carts"].planner.stuck == {"carts_1"}


def test_a_dead_charger_is_named_with_the_command_that_closes_it(tmp_path):
    fleet = {"robots": 1, "parking": [[0, 0]], "chargers": [[2, 0]]}
    fleet["vehicle"] = {"battery": {"range": 500, "charge_time": "1 min"}}
    grid = build_scenario(
        {"grid": "... ...", "fleets": {"carts": fleet}}, name="g", folder=tmp_path
    )
    for scenario, name, flag in (
        (load_scenario(write_yard(tmp_path, rate=0)), "plug 1", "--node"),
        (grid, "2,0", "--cell"),
    ):
        simulation, charger = Simulation(scenario), scenario.fleets["carts"].chargers[0]
        simulation.fleets["carts"].planner.batteries.faults[charger] = ChargerFault(
            charger, "carts_1", 0
        )
        words = run(simulation, 1)[1][f"charger {name}"]
        assert words.startswith("did not charge carts_1")
        assert shlex.split(words.split("`")[1]) == ["harr", "site", "close", flag, name]
        Control(simulation.manager).set_in_service(False, cells=[charger])
        assert not run(simulation, 2)[1]
