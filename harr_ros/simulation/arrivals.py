"""The tasks that a scenario itself releases: from its file, or at random."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from harr_ros.model.scenario import Scenario, Task

_BLOCK = 256
_MOST_MADE_UP = 1000  # Steps
_RANDOM_ID = re.compile(r"t\d+-\d+")


class Arrivals:
    """A step's tasks depend only on the seed and the step, so a run can resume anywhere."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._listed: defaultdict[int, list[Task]] = defaultdict(list)
        for task in scenario.tasks:
            self._listed[task.release].append(task)
        self._ids = {task.id for task in scenario.tasks}
        self._random = lru_cache(1)(self._draw)

    def at(self, step: int) -> list[Task]:
        tasks = self._random(step // _BLOCK) if self._scenario.rate else self._listed
        return tasks.get(step, [])

    def between(self, first: int, last: int) -> list[Task]:
        """Return the tasks of many steps at once. Random ones come only from the latest steps."""
        if self._scenario.rate or last - first <= _MOST_MADE_UP:
            steps: Iterable[int] = range(max(first, last - _MOST_MADE_UP), last + 1)
        else:
            steps = [step for step in self._listed if first <= step <= last]
        return [task for step in steps for task in self.at(step)]

    def uses_id(self, task: str) -> bool:
        return task in self._ids or bool(self._scenario.rate and _RANDOM_ID.fullmatch(task))

    def _draw(self, block: int) -> dict[int, list[Task]]:
        scenario = self._scenario
        sources, destinations = scenario.sources, scenario.destinations
        random = np.random.default_rng([abs(scenario.seed), block])
        counts = random.poisson(scenario.rate, _BLOCK)
        picks = iter(random.integers((len(sources), len(destinations)), size=(counts.sum(), 2)))
        return {
            step: [
                Task(f"t{step}-{number}", step, sources[source], destinations[destination])
                for number, (source, destination) in zip(range(1, count + 1), picks, strict=False)
            ]
            for step, count in enumerate(counts.tolist(), block * _BLOCK)
            if count
        }
