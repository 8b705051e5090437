"""`harr capacity`: what a site can carry, without simulating."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from harr_ros.analysis.capacity import FlowModel, Limit
from harr_ros.loading.scenario import load_scenario
from harr_ros.model.scenario import Scenario
from harr_ros.resources import scenario_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", type=scenario_file, metavar="SCENARIO", help="a file, or a shipped one")
    add("--seed", type=int, default=0, metavar="N", help="for {random: N} cells (default 0)")
    add("--tasks", type=Path, metavar="FILE", help="take the mix of tasks from this CSV")
    add("--json", action="store_true", help="print one JSON object instead of text")


def run(arguments: argparse.Namespace) -> None:
    scenario = load_scenario(arguments.scenario, seed=arguments.seed, tasks=arguments.tasks)
    model = FlowModel(scenario)
    gains = model.one_more_robot()
    if arguments.json:
        print(json.dumps(asdict(model.limit) | {"one_more_robot": gains}))
    else:
        print(_describe(scenario, model.limit, gains))


def _describe(scenario: Scenario, limit: Limit, gains: dict[str, float]) -> str:
    labels = {resource: f"{resource.kind} {resource.name}" for resource in limit.resources}
    rows = {
        "Highest rate": f"{limit.max_rate:.4g} tasks a step",
        "Lowest service time": f"{limit.min_service_time:.1f} steps on average",
        "Bottleneck": ", ".join(label for each, label in labels.items() if each.bottleneck),
    }
    if scenario.tasks:
        steps = len(scenario.tasks) / limit.max_rate
        rows["Task file"] = f"{len(scenario.tasks)} tasks take {steps:.0f} steps at that rate"
    elif scenario.rate:
        share = scenario.rate / limit.max_rate
        rows["Scenario's rate"] = f"{scenario.rate:g}, which is {share:.0%} of the highest"
    width = max(20, *map(len, labels.values())) + 2
    lines = [f"{name:<{width}}{text}" for name, text in rows.items()]
    lines += ["", f"{'At the highest rate':<{width}}Busy  One more robot adds"]
    for resource, label in labels.items():
        line = f"{label:<{width}}{resource.utilisation:4.0%}"
        if resource.kind == "fleet":
            gain = gains[resource.name]
            line += f"  {gain:.4f} tasks a step ({gain / limit.max_rate:+.1%})"
        lines.append(line)
    lines += ["", "These limits leave out traffic and queues; `harr sweep` measures those."]
    if limit.approximate:
        lines.append("The rate is an estimate: tasks use so many cells that some were merged.")
    return "\n".join(lines)
