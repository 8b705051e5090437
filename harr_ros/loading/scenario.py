"""Turns a scenario file, or the same content as a dict, into a validated Scenario."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from harr_ros.errors import InputError, SiteError
from harr_ros.loading.draft import Draft
from harr_ros.loading.formats.document import Field
from harr_ros.loading.formats.layouts.detect import MAP_KEYS, looks_like_layout
from harr_ros.loading.formats.quantities import read_duration, read_rate
from harr_ros.loading.formats.task_file import FileOptions, Order, read_file_options, read_task_file
from harr_ros.loading.formats.text import warn
from harr_ros.loading.formats.yaml_file import read_document
from harr_ros.loading.site_reader import SiteReader
from harr_ros.loading.vehicles import HANDLING_KEYS, read_handling
from harr_ros.model.horizon import default_horizon, least_horizon
from harr_ros.model.limits import (
    MAX_CROSSING,
    MAX_HANDLING_TIME,
    MAX_HORIZON,
    MAX_STATIONS,
    MAX_TASKS,
)
from harr_ros.model.names import listed
from harr_ros.model.orders import TaskChecker
from harr_ros.model.policies import DEFAULT_POLICY, POLICIES
from harr_ros.model.ranges import ranges_of
from harr_ros.model.scenario import PlannerSettings, Scenario
from harr_ros.model.units import Cell
from harr_ros.plugins import is_class_path
from harr_ros.progress import stage

_KEYS = (
    *("version", "map", "grid", "lanes", "cell_size", "coordinates", "load_time", "unload_time"),
    *("places", "fleets", "stations", "tasks", "planner"),
)


class BareMap(InputError):
    """A map or a layout was given in place of a scenario."""

    def __str__(self) -> str:
        return (
            f"{self.args[0]}: this is a map; name it under 'map:' in a scenario, or write one with "
            "'harr new plant.yaml --map FILE'"
        )


@stage("reading the scenario")
def load_scenario(path: str | Path, **options: Any) -> Scenario:
    """Read a scenario file. The options are those of `build_scenario`."""
    try:
        document = read_document(Path(path))
    except InputError:
        if looks_like_layout(Path(path)):
            raise BareMap(path) from None
        raise
    return build_scenario(document, folder=Path(path).parent, **options)


def build_scenario(
    document: Field | dict[str, Any],
    *,
    folder: Path,
    name: str = "",
    policy: str | None = None,
    seed: int = 0,
    rate: float | str | None = None,
    tasks: str | Path | None = None,
    draft: Draft | None = None,
) -> Scenario:
    """Check a scenario. The files that it names are relative to `folder`.

    `rate` or `tasks` replaces its own `tasks`. `draft` receives whatever could be read, even if the
    scenario is refused. A floor that is in the draft from the start replaces the scenario's floor.
    """
    spec = document if isinstance(document, Field) else Field(document, name)
    draft = draft or Draft()
    if rate is not None and tasks is not None:
        raise InputError("give either a rate or a task file, not both")
    try:
        _check_keys(spec)
    except InputError:
        with suppress(InputError):
            SiteReader(spec, folder, draft)  # So that even this refusal can be drawn.
        raise
    reader = SiteReader(spec, folder, draft)
    own_file, options = spec["tasks"]["file"], read_file_options(spec["tasks"])
    orders: list[Order] = []
    # Automatic parking must not depend on overrides, or nodes could disagree on where it is.
    if own_file.given and (reader.chooses_parking or (rate is None and tasks is None)):
        orders = read_task_file(
            own_file.path(folder), reader.coordinates, draft.in_seconds, options
        )
    busy = {cell for order in orders for cell in (order.task.source, order.task.destination)}
    scenario = _read_site(spec, reader, draft, policy, seed, busy)
    if tasks is not None:
        orders = read_task_file(Path(tasks), reader.coordinates, draft.in_seconds, options)
    arrivals = spec["tasks"]["rate"]
    if rate is not None:
        orders, arrivals = [], Field(rate, spec.file, ("--rate",))
    scenario = replace(
        scenario,
        rate=0.0 if tasks is not None else read_rate(arrivals.default(0), draft.in_seconds),
        tasks=tuple(order.task for order in orders),
    )
    if scenario.rate and not (scenario.sources and scenario.destinations):
        missing = "destinations" if scenario.sources else "sources"
        raise arrivals.refuse(f"random tasks need '{missing}'; add some to a fleet")
    _check_service(spec, scenario, orders)
    if scenario.batteries:
        _check_start_charge(spec, scenario)
    return scenario


def read_policy(field: Field) -> str:
    """Return the name of a built-in policy, or the path of the user's own class."""
    return path if is_class_path(path := str(field.value).strip()) else field.choice(POLICIES)


def _check_keys(spec: Field) -> None:
    if any(spec[key].given for key in MAP_KEYS) and not spec["fleets"].given:
        raise BareMap(spec.file)
    if spec["version"].default(1).value not in (1, "1"):
        raise spec["version"].expected("1, the only version that this release reads")
    spec.allow(*_KEYS)
    spec["planner"].allow("policy", "horizon", "max_tasks", "max_docks")
    spec["tasks"].allow("rate", "file", *FileOptions._fields)
    if spec["tasks"]["rate"].given and spec["tasks"]["file"].given:
        raise spec["tasks"].refuse("give either 'rate' or 'file', not both")


@stage("setting up the fleets")
def _read_site(
    spec: Field, reader: SiteReader, draft: Draft, policy: str | None, seed: int, busy: set[Cell]
) -> Scenario:
    fleets = reader.fleets(seed, busy)
    stations = reader.stations(fleets.values())
    in_seconds = draft.in_seconds
    for name, fleet in fleets.items():
        if in_seconds and fleet.roadmap.span > MAX_CROSSING:
            raise spec["fleets"][name].refuse(
                f"its vehicles need {fleet.roadmap.span / 3600:,.1f} h to cross its floor, over "
                f"the limit of {MAX_CROSSING // 3600} h; are the lengths in metres, and the "
                "speeds in m/s?"
            )
    load_time, unload_time = (
        read_duration(
            spec[key].default("4 s" if in_seconds else 2), in_seconds, 0, MAX_HANDLING_TIME
        )
        for key in HANDLING_KEYS
    )
    fleet_times, station_times = (
        {
            name: times
            for name, field in spec[key].entries(MAX_STATIONS).items()
            if (times := read_handling(field, in_seconds))
        }
        for key in ("fleets", "stations")
    )
    own_times = (
        2 * t for times in (*fleet_times.values(), *station_times.values()) for t in times.values()
    )
    planner = spec["planner"]
    chosen = planner["policy"] if policy is None else Field(policy, spec.file, ("--policy",))
    settings = PlannerSettings(
        read_policy(chosen.default(DEFAULT_POLICY)),
        math.ceil(read_duration(planner["horizon"], in_seconds, 1, MAX_HORIZON))
        if planner["horizon"].given
        else default_horizon(fleets.values(), max([load_time + unload_time, *own_times])),
        planner["max_tasks"].default(PlannerSettings.max_tasks).integer(1, MAX_TASKS),
        planner["max_docks"].default(PlannerSettings.max_docks).integer(1, MAX_STATIONS),
    )
    assert draft.floor
    return Scenario(
        spec.file,
        draft.floor,
        fleets,
        stations,
        settings,
        load_time,
        unload_time,
        tuple(draft.places.items()),
        draft.in_metres,
        seed=seed,
        fleet_times=fleet_times,
        station_times=station_times,
    )


def _check_start_charge(spec: Field, scenario: Scenario) -> None:
    """This only warns, since real robots may report more."""
    for name, fleet in scenario.fleets.items():
        short = [
            robot
            for robot, cell in fleet.robots.items()
            if (own := ranges_of(scenario).of.get(robot))
            and own.drain(fleet.roadmap.vertex(cell), *fleet.chargers)
            > scenario.batteries[robot].start + 1e-9
        ]
        if short:
            problem = f"{listed(short)} may not reach a charger; raise the battery's 'start'"
            warn(str(spec["fleets"][name].refuse(problem)))


@stage("checking that the tasks can be served")
def _check_service(spec: Field, scenario: Scenario, orders: list[Order]) -> None:
    """Refuse the tasks, random or from a file, that could never be served."""
    checker, horizon = TaskChecker(scenario), scenario.planner.horizon
    too_long: list[tuple[Cell, Cell]] = []
    # Only a destination's fleet matters here, not where in that fleet it lies.
    goals = [fleet.destinations[0] for fleet in scenario.fleets.values() if fleet.destinations]
    for pair in product(scenario.sources, goals):
        try:
            too_long += [] if checker.fits(*pair, horizon) else [pair]
        except SiteError as error:
            # Without random tasks, no source need ever be paired with this destination.
            if scenario.rate:
                raise spec["stations"].refuse(str(error), error.cells) from None
    if scenario.rate and scenario.batteries:
        try:
            for pair in product(scenario.sources, scenario.destinations):
                checker.check_range(*pair)
        except SiteError as error:
            raise spec["fleets"].refuse(str(error), error.cells) from None
    for task, file, line in orders:
        pair = task.source, task.destination
        try:
            too_long += [] if checker.fits(*pair, horizon) else [pair]
            checker.check_range(*pair)
        except SiteError as error:
            raise SiteError(f"{file}:{line}: {error}", error.cells) from None

    def suffices(steps: int) -> bool:
        return checker.legs.any_fits(steps) and all(checker.fits(*ends, steps) for ends in too_long)

    if not suffices(horizon):
        cells = too_long[0] if checker.legs.any_fits(horizon) else ()
        raise spec["planner"]["horizon"].refuse(
            f"{scenario.show_steps(horizon)} are too short for "
            f"{checker.show(*cells) if cells else 'any leg'}, "
            "counted from parking to the end of the dock operation; use "
            f"{least_horizon(suffices, horizon)}{' s' * bool(scenario.vehicles)} or more",
            cells,
        )
