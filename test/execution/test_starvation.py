"""No task waits without bound where robots cannot pass each other, also in execution by order."""

from dataclasses import replace
from random import Random

import pytest
from helpers import SITES
from helpers.narrow_sites import KINDS, narrow_site
from helpers.troubles import Site, suffer

from harr_ros.analysis.capacity import find_limit
from harr_ros.loading.scenario import load_scenario
from harr_ros.model.scenario import Task
from harr_ros.simulation.disturbances import Disturbances


def with_tasks(site, seed, steps):
    """Offer 40% of the site's limit, evenly, so that a long wait is not due to a queue."""
    random, period = Random(seed), 2.5 / find_limit(site).max_rate
    tasks = (
        Task(f"job{n}", int(n * period), *map(random.choice, (site.sources, site.destinations)))
        for n in range(int(steps / period))
    )
    return replace(site, tasks=tuple(tasks), seed=seed)


def longest_wait(site):
    site.finish()
    return site.tally.longest_service


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_every_wait_is_bounded_on_narrow_floors(kind, seed):
    scenario = with_tasks(narrow_site(kind, seed), seed, 300)
    perfect = longest_wait(Site(scenario, ordered=False))
    assert longest_wait(Site(scenario, Disturbances(0.05))) <= 2.5 * perfect


@pytest.mark.parametrize("kind", KINDS)
def test_narrow_floors_deliver_all_through_trouble(kind):
    site = Site(with_tasks(narrow_site(kind, 3, robots=4), 3, 150), Disturbances(0.2), pace=1)
    suffer(site, 150, meddling=0.05, away=0.05, kills=0.01)


def test_a_task_deep_in_a_dead_end_is_loaded_as_soon_as_under_perfect_execution():
    scenario = load_scenario(SITES / "dead-end.yaml", tasks=SITES / "dead-end.csv")
    sites = Site(scenario, ordered=False), Site(scenario)
    for site in sites:
        site.until(lambda site=site: site.task("DEEP").state == "carried", 25)
    assert sites[0].step == sites[1].step


def test_operation_ids_do_not_come_round_after_a_fresh_start():
    def ids():
        site = Site(load_scenario(SITES / "dead-end.yaml", tasks=SITES / "dead-end.csv"))
        seen = set()
        for _ in range(30):
            site.advance()
            seen |= site.manager.bookings.operations.keys()
        return seen

    first, second = ids(), ids()
    assert len(first) == len(second) > 0 and first.isdisjoint(second)
