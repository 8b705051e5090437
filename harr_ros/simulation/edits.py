"""Fits the simulated floor's stored state to an edited scenario."""

from collections.abc import Collection

from harr_ros.model.outline import Outline
from harr_ros.model.scenario import Scenario
from harr_ros.simulation.results.floor_rules import floor_rule
from harr_ros.simulation.simulator import SimulatorState
from harr_ros.simulation.worlds.shapes import spawn_poses
from harr_ros.stations.legs import fits, with_new_names


def fit_floor(
    scenario: Scenario,
    state: SimulatorState,
    before: Outline,
    ordered: bool,
    ignored: Collection[str],
) -> None:
    """Robots that are new, or that stand where they no longer may, start from off the floor.

    So do all under perfect execution. `ignored` is what the manager did not take of this step.
    """
    state.done = with_new_names(state.done, before.renamed_stations(scenario))
    _finish_operations(scenario, state, ignored)
    moved = {
        dock: scenario.stations[n].dock
        for n, dock in before.docks.items()
        if n in scenario.stations
    }
    for parcel in state.checked.parcels.values():
        parcel.place = moved.get(parcel.place, parcel.place)
    starts = SimulatorState.initial(scenario, 0).cells
    on_floor = [r for r in starts if r in state.cells and r not in state.removed and ordered]
    if scenario.vehicles:
        rule, poses = floor_rule(scenario, scenario.vehicles), state.poses
        on_floor = [r for r in on_floor if not rule(r, poses[r][:2], poses[r][:2], 0.0)]
        state.poses = {
            r: poses[r] if r in on_floor else at for r, at in spawn_poses(scenario).items()
        }
    else:
        roadmap_of = {robot: scenario.fleets[f].roadmap for robot, f in scenario.fleet_of.items()}
        on_floor = [robot for robot in on_floor if state.cells[robot] in roadmap_of[robot]]
    state.cells = {r: state.cells[r] if r in on_floor else cell for r, cell in starts.items()}
    state.removed = [robot for robot in starts if robot not in on_floor]
    state.charges = {r: charge for r, charge in state.charges.items() if r in scenario.batteries}
    state.checked.cells = {r: cell for r, cell in state.checked.cells.items() if r in on_floor}
    state.checked.removed = state.removed[:]
    # A trace holds one scenario.
    state.trace_bytes = 0


def _finish_operations(scenario: Scenario, state: SimulatorState, ignored: Collection[str]) -> None:
    """Apply this step's operations unchecked, since they were made under the old scenario."""
    parcels = state.checked.parcels
    for operation in state.done:
        parcel = parcels.get(operation.task)
        # The manager hears of vehicles' work from their fleets, and only of what still fits.
        if (
            not parcel
            or operation.id in ignored
            or (scenario.vehicles and not fits(scenario, operation))
        ):
            continue
        if operation.kind == "load":
            parcel.carrier = operation.robot
        elif operation.station:
            parcel.carrier, parcel.place = "", operation.cell
        else:
            del parcels[operation.task]
            state.tally.count(state.time, [{"kind": "unload", "task": operation.task}], parcels)
    state.done = []
