"""Edits a random site's scenario as its owner might, for property tests."""

from copy import deepcopy
from dataclasses import replace

from harr_ros.errors import InputError
from harr_ros.loading.scenario import build_scenario
from helpers import SITES
from helpers.random_lanes import plant_document, with_tasks
from helpers.random_sites import site_document


def _built(document):
    try:
        return build_scenario(document, name="edited", folder=SITES, seed=0)
    except InputError:
        return None


def site_with_document(random, on_lanes):
    """Return a busy site whose tasks are all released at the start, and its document."""
    while True:
        fleets = random.randint(2, 3)
        document = (
            plant_document(random, fleets)
            if on_lanes
            else site_document(random, fleets, True, None)
        )
        if scenario := _built(document):
            return with_tasks(scenario, random, 10, 1), document


def edited(random, scenario, document):
    """Return a scenario that has gained or lost robots, stations, lanes or free cells."""
    while True:
        new = deepcopy(document)
        for _ in range(random.randint(1, 3)):
            random.choice([_robots, _stations, _lanes if "lanes" in new else _cells])(random, new)
        if new != document and (site := _built(new)):
            return replace(site, tasks=scenario.tasks), new


def _robots(random, document):
    fleet = random.choice(list(document["fleets"].values()))
    if isinstance(fleet["robots"], int):
        fleet["robots"] += random.choice([-1, 1])
    elif fleet["robots"]:
        gone = fleet["robots"].pop(random.randrange(len(fleet["robots"])))
        if random.random() < 0.5:
            fleet["robots"].append(gone | {"name": gone["name"] + "n"})


def _stations(random, document):
    if not (stations := document["stations"]):
        return
    name = random.choice(list(stations))
    if random.random() < 0.4:
        stations[name]["capacity"] = random.randint(1, 3)
    elif random.random() < 0.4:
        stations[name + "n"] = stations.pop(name)
    elif "lanes" in document:
        dock, lanes = stations.pop(name)["dock"], document["lanes"]
        del lanes["nodes"][dock]
        lanes["edges"] = [edge for edge in lanes["edges"] if dock not in edge]
    else:
        _mark(document, *stations.pop(name)["dock"], "@")


def _lanes(random, document):
    nodes, edges = document["lanes"]["nodes"], document["lanes"]["edges"]
    if random.random() < 0.5:
        edges.pop(random.randrange(len(edges)))
    else:
        edges.append(random.sample([name for name in nodes if name.startswith("a")], 2))


def _cells(random, document):
    rows = document["grid"].split("\n")
    for _ in range(3):
        _mark(
            document,
            random.randrange(len(rows[0])),
            random.randrange(len(rows)),
            random.choice("@."),
        )


def _mark(document, x, y, mark):
    rows = document["grid"].split("\n")
    rows[y] = rows[y][:x] + mark + rows[y][x + 1 :]
    document["grid"] = "\n".join(rows)
