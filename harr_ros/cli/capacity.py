"""`harr capacity`: what a site can carry, without simulating."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from harr_ros.analysis.capacity import FlowModel
from harr_ros.analysis.timing import rate_unit
from harr_ros.loading.scenario import load_scenario
from harr_ros.model.scenario import Scenario
from harr_ros.progress import stage
from harr_ros.resources import scenario_file
from harr_ros.simulation.results.metrics import show_seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", type=scenario_file, metavar="SCENARIO", help="a file, or a shipped one")
    add("--seed", type=int, default=0, metavar="N", help="for {random: N} cells (default 0)")
    add("--tasks", type=Path, metavar="FILE", help="take the mix of tasks from this CSV or .xlsx")
    add("--json", action="store_true", help="print one JSON object instead of text")


def run(arguments: argparse.Namespace) -> None:
    scenario = load_scenario(arguments.scenario, seed=arguments.seed, tasks=arguments.tasks)
    with stage("working out the limits"):
        model = FlowModel(scenario)
        gains = model.one_more_robot()
    if arguments.json:
        facts = {key: value for key, value in asdict(model.limit).items() if value is not None}
        facts["one_more_robot"] = gains
        if scenario.vehicles:
            facts["one_more_robot_per_hour"] = {name: gain * 3600 for name, gain in gains.items()}
        if shares := model.charging_shares():
            needs = model.charger_needs()
            facts["charging_share"], facts["chargers_needed"] = shares, needs.chargers
            facts["max_tasks_per_hour_with_chargers_needed"] = needs.max_rate * 3600
        print(json.dumps(facts))
    else:
        print(_describe(scenario, model, gains))


def _describe(scenario: Scenario, model: FlowModel, gains: dict[str, float]) -> str:
    limit, timed = model.limit, bool(scenario.vehicles)
    scale, unit = rate_unit(timed)
    words = {"cell": "place", "chargers": "chargers of"} if timed else {}
    labels = {each: f"{words.get(each.kind, each.kind)} {each.name}" for each in limit.resources}
    service = f"{limit.min_service_time:.1f} {'s' if timed else 'steps'}"
    rows = {
        "Highest rate": f"{limit.max_rate * scale:.4g} {unit}",
        "Lowest service time": f"{service} on average",
        "Bottleneck": ", ".join(label for each, label in labels.items() if each.bottleneck),
    }
    if shares := model.charging_shares():
        each = ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
        rows["Time on chargers"] = f"{each}, at the highest rate"
        rows["Chargers needed"] = _describe_needs(scenario, model)
    if scenario.tasks:
        steps = len(scenario.tasks) / limit.max_rate
        time = show_seconds(round(steps)) if timed else f"{steps:.0f} steps"
        rows["Task file"] = f"{len(scenario.tasks)} tasks take {time} at that rate"
    elif scenario.rate:
        share = scenario.rate / limit.max_rate
        rate = f"{scenario.rate * scale:g}{'/h' * timed}"
        rows["Scenario's rate"] = f"{rate}, which is {share:.0%} of the highest"
    width = max(20, *map(len, labels.values())) + 2
    lines = [f"{name:<{width}}{text}" for name, text in rows.items()]
    lines += ["", f"{'At the highest rate':<{width}}Busy  One more robot adds"]
    for resource, label in labels.items():
        line = f"{label:<{width}}{resource.utilisation:4.0%}"
        if resource.kind == "fleet":
            gain = gains[resource.name]
            line += f"  {gain * scale:.{1 if timed else 4}f} {unit} ({gain / limit.max_rate:+.1%})"
        lines.append(line)
    left_out = "traffic, queues and trips to chargers" if shares else "traffic and queues"
    lines += ["", f"These limits leave out {left_out}; `harr sweep` measures those."]
    if limit.approximate:
        lines.append("The rate is an estimate: tasks use so many cells that some were merged.")
    return "\n".join(lines)


def _describe_needs(scenario: Scenario, model: FlowModel) -> str:
    needs = model.charger_needs()
    counts = ", ".join(
        f"{name} {count} (has {len(scenario.fleets[name].chargers)})"
        for name, count in needs.chargers.items()
    )
    gains = needs.max_rate > model.limit.max_rate * 1.0005
    return counts + f", for {needs.max_rate * 3600:.4g} tasks an hour" * gains
