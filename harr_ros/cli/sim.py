"""`harr sim`: run a scenario in one process, without ROS."""

import argparse
import sys
from itertools import pairwise

from harr_ros.analysis.overload import overload_warning
from harr_ros.cli.running import add_run_arguments, print_summary, progress_bar
from harr_ros.interrupts import stop_requests
from harr_ros.loading.scenario import load_scenario
from harr_ros.model.limits import MAX_STEP
from harr_ros.model.names import quote
from harr_ros.model.scenario import Scenario
from harr_ros.progress import stage
from harr_ros.simulation.disturbances import Disturbances
from harr_ros.simulation.run_length import read_run_length
from harr_ros.simulation.simulation import Simulation, simulate

_STEPS, _SECONDS = 4000, 3600
_FIRST_STEPS = 50
"""These count as set-up, since most distances are worked out in them."""
_LONG_PAUSE = 100_000
"""Steps between two releases: with vehicles, over a day."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_arguments(parser, f"{_STEPS}, 1 h with vehicles, or until a task file is done")


def run(arguments: argparse.Namespace) -> None:
    scenario = load_scenario(
        arguments.scenario,
        policy=arguments.policy,
        seed=arguments.seed,
        rate=arguments.rate,
        tasks=arguments.tasks,
    )
    usual = None if scenario.tasks else _SECONDS if scenario.vehicles else _STEPS
    given = arguments.steps, arguments.duration, arguments.warmup
    steps, warmup = read_run_length(scenario, *given, usual)
    for warning in filter(None, (overload_warning(scenario), _idle_warning(scenario, steps))):
        print(f"harr: warning: {warning}", file=sys.stderr)
    last_news = scenario.tasks[-1].release if scenario.tasks else 0
    finished: dict[str, str] = {}

    def keep_going(simulation: Simulation) -> bool:
        nonlocal last_news
        state = simulation.simulator.state
        show(state.step, state.tally.completed, len(state.tally.open))
        is_shown = state.step < _FIRST_STEPS and not sys.stderr.isatty()
        starting.text = f"planning the first legs, step {state.step}" * is_shown
        if state.finished != finished:
            last_news = max(last_news, state.step)
            finished.update(state.finished)
        # A stalled robot may keep a task from ever finishing.
        over = state.tally.completed == len(scenario.tasks) or state.step > last_news + _STEPS
        return not (stop.is_set() or (steps is None and over))

    with stop_requests() as stop, progress_bar(scenario, steps) as show, stage("") as starting:
        summary = simulate(
            scenario,
            MAX_STEP if steps is None else steps,
            warmup=warmup,
            disturbances=Disturbances.parse(scenario, arguments.delay, arguments.stall),
            trace=arguments.trace,
            keep_going=keep_going,
        )
    print_summary(summary, arguments)
    if summary.ran_flat:
        print(
            f"harr: warning: {summary.who_ran_flat()} and stopped, so this run is no guide to what "
            "the site carries; check 'start', and the chargers with `harr capacity`",
            file=sys.stderr,
        )


def _idle_warning(scenario: Scenario, steps: int | None) -> str | None:
    """A date that is taken for a number would keep a run idle for hours."""
    if not (tasks := scenario.tasks):
        return None
    fix = "a release counts from the start of the run; is this one a date or a time of day?"
    first = tasks[0]
    ends_first = steps is not None and first.release > steps
    if first.release > _STEPS or ends_first:
        idle = scenario.show_steps(first.release)
        result = "the run ends before it" if ends_first else "the run is empty until then"
        return f"the first release, of {quote(first.id)}, comes after {idle}, so {result}; {fix}"
    for before, task in pairwise(tasks if steps is None else ()):
        if (pause := task.release - before.release) > _LONG_PAUSE:
            idle = scenario.show_steps(pause)
            return f"nothing is released for {idle} before {quote(task.id)}; {fix}"
    return None
