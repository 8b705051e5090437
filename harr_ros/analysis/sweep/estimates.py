"""Turns the runs of a study into means with 95% confidence intervals."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from scipy.special import stdtrit

from harr_ros.analysis.sweep.experiment import Point, Study
from harr_ros.analysis.sweep.runs import Result, Run


class Measure(NamedTuple):
    title: str
    unit: str
    decimals: int
    limit: str = ""
    """The physical limit that bounds it."""


def measures(in_seconds: bool) -> dict[str, Measure]:
    """Return what is reported, by its key in a run's result. Throughput is the first."""
    step = "second" if in_seconds else "step"
    if in_seconds:
        timed = {
            "tasks_per_hour": Measure("Throughput", "tasks an hour", 1, "max_tasks_per_hour"),
            "service_seconds": Measure("Service time", "seconds", 1, "min_service_time"),
        }
    else:
        timed = {
            "throughput": Measure("Throughput", "tasks a step", 3, "max_rate"),
            "service_time": Measure("Service time", "steps", 1, "min_service_time"),
        }
    return timed | {
        "backlog": Measure("Backlog", "tasks", 1),
        "planning_ms_mean": Measure("Planning", f"ms a {step}", 2),
    }


class Estimate(NamedTuple):
    mean: float
    margin: float
    """Half the width of the interval. Either is NaN if there are too few runs."""


@dataclass(frozen=True)
class Outcome:
    """One point of a study, over its seeds. Runs that broke a rule enter no measure."""

    site: str
    point: Point
    runs: Sequence[tuple[Run, Result]]
    measures: Mapping[str, Measure]

    @property
    def violations(self) -> int:
        return sum("violation" in result for _, result in self.runs)

    def estimate(self, key: str) -> Estimate:
        values = [result[key] for _, result in self.runs if result.get(key) is not None]
        if len(values) < 2:
            return Estimate(values[0] if values else math.nan, math.nan)
        error = statistics.stdev(values) / math.sqrt(len(values))
        return Estimate(statistics.fmean(values), float(stdtrit(len(values) - 1, 0.975)) * error)


def gather(study: Study, runs: Sequence[Run], results: Mapping[str, Result]) -> list[Outcome]:
    sites = study.settings["site"]
    names: dict[Any, str] = {site: Path(site).stem for site in sites}
    if len(set(names.values())) < len(sites):
        names = {site: str(site) for site in sites}
    reported = measures(study.in_seconds)
    return [
        Outcome(names[point["site"]], point, [(run, results[run.key]) for run in group], reported)
        for point, group in groupby(runs, lambda run: run.point)
    ]
