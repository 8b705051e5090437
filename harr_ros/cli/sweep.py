"""`harr sweep`: run an experiment on all cores, and write its tables and plots."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from tqdm import tqdm

from harr_ros.analysis.sweep.estimates import gather
from harr_ros.analysis.sweep.experiment import read_experiment
from harr_ros.analysis.sweep.journal import Journal
from harr_ros.analysis.sweep.pool import perform_all
from harr_ros.analysis.sweep.runs import Result, Run, plan_runs
from harr_ros.analysis.sweep.settings import SETTINGS
from harr_ros.analysis.sweep.tables import describe, write_csv_files, write_report
from harr_ros.analysis.sweep.variants import Variants
from harr_ros.errors import InputError
from harr_ros.resources import config_file, scenario_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "experiment",
        type=scenario_file,
        metavar="EXPERIMENT",
        help=f"an experiment file, a scenario, or one of: {', '.join(_shipped())}",
    )
    add(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="KEY=A,B",
        help=f"the values of site, {', '.join(SETTINGS)} or warmup, in every study; robots.FLEET, "
        "speed.FLEET and the like vary one fleet; may be repeated",
    )
    add("--seeds", metavar="N", help="runs of each point (default: the file's, or 10)")
    add("--steps", metavar="N", help="length of a run (default: the file's, or 4000)")
    add("--duration", metavar="TIME", help="the same with vehicles (default: the file's, or 2h)")
    add("--quick", action="store_true", help="a few very short runs, to try an experiment out")
    add("--out", type=Path, metavar="DIR", help="default results/NAME; a sweep there is resumed")
    add("--jobs", type=int, metavar="N", help="runs at a time (default: one for each core)")


def _shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(config_file("experiments").glob("*.yaml"))}


def _setting(text: str) -> tuple[str, Any]:
    key, equals, values = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("give KEY=VALUES, as in robots=8,16,24")
    parts = [part.strip() for part in values.strip("[] ").split(",")]
    return key.strip(), parts if len(parts) > 1 else parts[0]


def run(arguments: argparse.Namespace) -> None:
    path = arguments.experiment
    if not path.is_file() and not path.suffix:
        if str(path) not in (shipped := _shipped()):
            raise InputError(f"{path}: name a .yaml file, or one of: {', '.join(shipped)}")
        path = shipped[str(path)]
    jobs = len(os.sched_getaffinity(0)) if arguments.jobs is None else arguments.jobs
    if jobs < 1:
        raise InputError(f"--jobs {jobs}: give 1 or more")
    overrides = dict(arguments.set)
    lengths = "seeds", "steps", "duration"
    overrides |= {key: value for key in lengths if (value := getattr(arguments, key))}
    studies = read_experiment(path, overrides, quick=arguments.quick)
    variants = Variants()
    plans = [list(plan_runs(study, variants)) for study in _progress(studies, "Checking")]
    folder = arguments.out or Path("results", path.stem + "-quick" * arguments.quick)
    journal = Journal(folder)
    _complete({run.key: run for plan in plans for run in plan}, variants, journal, jobs)

    from harr_ros.analysis.sweep.plots import plot_study

    outcomes, sections = {}, {}
    for study, plan in zip(studies, plans, strict=True):
        outcomes[study.name] = gather(study, plan, journal.results)
        sections[study.name] = describe(study, outcomes[study.name])
        plot_study(study, outcomes[study.name], folder / f"{study.name}.png")
    write_csv_files(folder, outcomes)
    write_report(folder, path.stem, sections)
    print("\n".join(sections.values()))
    print(f"Wrote report.md, runs.csv, summary.csv and the plots to {folder}")


def _progress(items: Any, label: str) -> Any:
    return tqdm(items, label, leave=False, disable=not sys.stderr.isatty())


def _complete(runs: dict[str, Run], variants: Variants, journal: Journal, jobs: int) -> None:
    # Seed by seed, so that slow and fast runs mix and the time left is well estimated.
    missing = [run for key, run in runs.items() if key not in journal.results]
    missing.sort(key=lambda run: run.seed)
    print(f"{len(runs)} runs, {len(runs) - len(missing)} of them already done", file=sys.stderr)
    if not missing:
        return

    def record(run: Run, result: Result) -> None:
        journal.add(run.key, result)
        bar.update()

    try:
        with _progress(missing, "Running") as bar:
            perform_all(missing, variants, jobs, record)
    except KeyboardInterrupt:
        done = len(runs.keys() & journal.results.keys())
        print(
            f"Stopped after {done} of {len(runs)} runs; the same command resumes", file=sys.stderr
        )
        raise
