"""Writes a sweep's results as CSV, and as Markdown that also reads well in a terminal."""

import csv
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from harr_ros.analysis.sweep.estimates import Estimate, Outcome
from harr_ros.analysis.sweep.experiment import Study
from harr_ros.simulation.results.metrics import show_seconds

Row = dict[str, Any]


def write_csv_files(folder: Path, studies: Mapping[str, Sequence[Outcome]]) -> None:
    points = [(name, outcome) for name, outcomes in studies.items() for outcome in outcomes]
    keys = dict.fromkeys(key for _, o in points for key in (*o.point, *o.runs[0][0].facts))
    runs, summary = [], []
    for name, outcome in points:
        known = outcome.point | outcome.runs[0][0].facts | {"site": outcome.site}
        settings = {"study": name} | {key: known.get(key) for key in keys}
        runs += [settings | {"seed": run.seed} | result for run, result in outcome.runs]
        summary.append(settings | dict(_summarise(outcome)))
    _write_csv(folder / "runs.csv", runs)
    _write_csv(folder / "summary.csv", summary)


def _summarise(outcome: Outcome) -> Iterator[tuple[str, float]]:
    yield from (("runs", len(outcome.runs)), ("violations", outcome.violations))
    for key in outcome.measures:
        yield from zip((key, f"{key}_ci95"), outcome.estimate(key), strict=True)
    limits = (measure.limit for measure in outcome.measures.values() if measure.limit)
    yield from ((key, outcome.estimate(key).mean) for key in limits)


def _write_csv(path: Path, rows: Sequence[Row]) -> None:
    # Without the byte-order mark, Excel garbles accents.
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows({key: _csv_cell(value) for key, value in row.items()} for row in rows)


def _csv_cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.6g}"
    # A spreadsheet would run such text as a formula.
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def describe(study: Study, outcomes: Sequence[Outcome]) -> str:
    """Return a study's heading, conditions, table and units."""
    rows = [_table_row(study, outcome) for outcome in outcomes]
    header = list(dict.fromkeys(key for row in rows for key in row))
    cells = [header, *([_escape(row.get(key, "")) for key in header] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    table = (f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)
    units = ", ".join(f"{m.title.lower()} in {m.unit}" for m in outcomes[0].measures.values())
    notes = [f"Units: {units}."]
    if any(o.estimate("throughput").mean > o.estimate("max_rate").mean for o in outcomes):
        notes.append(
            "Limit is for the whole mix of tasks; a short or overloaded run can do an easier one."
        )
    heading = [f"## {study.name}", "", conditions(study, outcomes)]
    return "\n".join([*heading, "", *table, "", *notes, ""])


def conditions(study: Study, outcomes: Sequence[Outcome]) -> str:
    fixed = [
        f"{key} {study.show(key, values[0])}"
        for key, values in study.settings.items()
        if len(values) == 1 and key != "site"
    ]
    run = outcomes[0].runs[0][0]
    length, end = f"{run.steps} steps, {run.warmup} of warm-up", f"step {study.steps}"
    if study.in_seconds:
        length = f"{show_seconds(run.steps)}, {show_seconds(run.warmup)} of warm-up"
        end = show_seconds(run.steps)
    if not all(outcome.runs[0][0].facts["rate"] for outcome in outcomes):
        length = "task files run until done" + (f", or {end}" if study.steps else "")
    spread = f"means of {study.seeds} seeds with 95% confidence intervals"
    return "; ".join([*fixed, length, spread if study.seeds > 1 else "one seed"])


def write_report(folder: Path, title: str, sections: Mapping[str, str]) -> None:
    parts = [f"# {_escape(title)}\n\nLimit is the highest rate of the site.\n"]
    parts += [f"{text}\n![{name}]({quote(name)}.png)\n" for name, text in sections.items()]
    (folder / "report.md").write_text("\n".join(parts), encoding="utf-8", errors="replace")


def _table_row(study: Study, outcome: Outcome) -> dict[str, str]:
    row = {"site": outcome.site} | {
        key: study.show(key, outcome.point[key]) for key in study.varied
    }
    for key, measure in outcome.measures.items():
        row[measure.title] = _interval(outcome.estimate(key), measure.decimals)
    throughput, *_ = outcome.measures.values()
    row["Limit"] = f"{outcome.estimate(throughput.limit).mean:.{throughput.decimals}f}"
    if outcome.violations:
        row["Broke a rule"] = f"{outcome.violations} of {len(outcome.runs)} runs"
    return row


def _interval(estimate: Estimate, decimals: int) -> str:
    return " ± ".join(f"{value:.{decimals}f}" for value in estimate if not math.isnan(value)) or "–"


def _escape(text: str) -> str:
    return re.sub(r"[\\|<>\[\]*`&]", r"\\\g<0>", text)
