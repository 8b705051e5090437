"""A short description of a scenario, by which nodes and stored state know their own site."""

import json
from hashlib import sha256

from harr_ros.model.lanes import Lanes
from harr_ros.model.scenario import Scenario


def fingerprint(scenario: Scenario) -> str:
    """Stored state carries this, so what goes into it must stay the same between releases."""
    floor, planner = scenario.floor, scenario.planner
    layout: list[object] = [
        floor.as_document()
        if isinstance(floor, Lanes)
        else [
            floor.free.shape,
            sha256(floor.free.tobytes()).hexdigest(),
            floor.cell_size,
            floor.origin,
        ],
        [
            [name, dict(f.robots), f.parking, f.sources, f.destinations, hex(bits)]
            for name, f in scenario.fleets.items()
            for bits in [f.roadmap.drivable.bits]
        ],
        [[name, station.dock, station.capacity] for name, station in scenario.stations.items()],
        [scenario.load_time, scenario.unload_time],
        [planner.horizon, planner.max_tasks, planner.max_docks],
    ]
    if scenario.vehicles:
        vehicles = {robot: each.as_document() for robot, each in scenario.vehicles.items()}
        layout += [vehicles, scenario.fleet_times, scenario.station_times]
        layout += [[name, f.chargers] for name, f in scenario.fleets.items() if f.chargers]
    orders = [
        [task.id, task.release, task.source, task.destination, task.priority, task.deadline]
        for task in scenario.tasks
    ]
    tasks = f"tasks={_digest(orders)}" if orders else f"rate={scenario.rate:g}"
    return f"layout={_digest(layout)} policy={planner.policy} seed={scenario.seed} {tasks}"


def _digest(value: object) -> str:
    return sha256(json.dumps(value).encode()).hexdigest()[:10]
