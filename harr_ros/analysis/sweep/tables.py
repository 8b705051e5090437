"""Writes a sweep's results as CSV, and as Markdown that also reads well in a terminal."""

import csv
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from harr_ros.analysis.sweep.estimates import LIMITS, MEASURES, Estimate, Outcome
from harr_ros.analysis.sweep.experiment import Study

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
    for key in MEASURES:
        yield from zip((key, f"{key}_ci95"), outcome.estimate(key), strict=True)
    yield from ((key, outcome.estimate(key).mean) for key in LIMITS)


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
    """Return a study's heading, conditions and table."""
    rows = [_table_row(study, outcome) for outcome in outcomes]
    header = list(dict.fromkeys(key for row in rows for key in row))
    cells = [header, *([_escape(row.get(key, "")) for key in header] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    table = (f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)
    return "\n".join([f"## {study.name}", "", conditions(study, outcomes), "", *table, ""])


def conditions(study: Study, outcomes: Sequence[Outcome]) -> str:
    fixed = [
        f"{key} {show(values[0])}"
        for key, values in study.settings.items()
        if len(values) == 1 and key != "site"
    ]
    run = outcomes[0].runs[0][0]
    length = f"{run.steps} steps, {run.warmup} of warm-up"
    if not all(outcome.runs[0][0].facts["rate"] for outcome in outcomes):
        length = "task files run until done" + (f", or step {study.steps}" if study.steps else "")
    spread = f"means of {study.seeds} seeds with 95% confidence intervals"
    return "; ".join([*fixed, length, spread if study.seeds > 1 else "one seed"])


def write_report(folder: Path, title: str, sections: Mapping[str, str]) -> None:
    units = ", ".join(f"{m.title.lower()} in {m.unit}" for m in MEASURES.values())
    parts = [f"# {_escape(title)}\n\nUnits: {units}. Limit is the highest rate of the site.\n"]
    parts += [f"{text}\n![{name}]({quote(name)}.png)\n" for name, text in sections.items()]
    (folder / "report.md").write_text("\n".join(parts), encoding="utf-8", errors="replace")


def show(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _table_row(study: Study, outcome: Outcome) -> dict[str, str]:
    row = {"site": outcome.site} | {key: show(outcome.point[key]) for key in study.varied}
    for key, measure in MEASURES.items():
        row[measure.title] = _interval(outcome.estimate(key), measure.decimals)
    row["Limit"] = f"{outcome.estimate('max_rate').mean:.3f}"
    if outcome.violations:
        row["Broke a rule"] = f"{outcome.violations} of {len(outcome.runs)} runs"
    return row


def _interval(estimate: Estimate, decimals: int) -> str:
    return " ± ".join(f"{value:.{decimals}f}" for value in estimate if not math.isnan(value)) or "–"


def _escape(text: str) -> str:
    return re.sub(r"[\\|<>\[\]*`&]", r"\\\g<0>", text)
