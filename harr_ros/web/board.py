"""Holds the latest state of a site. One thread writes it, and browsers read at their own pace."""

import json
from collections.abc import Callable
from functools import cache
from threading import Lock
from typing import Any
from uuid import uuid4

from harr_ros.web.page import to_json

_MOST_SAMPLES = 600


class Board:
    """A post replaces the last of its name, so nothing queues up behind a slow reader."""

    def __init__(self) -> None:
        self._run, self._count, self._lock = uuid4().hex, 0, Lock()
        self._posts: dict[str, tuple[int, Callable[[], str]]] = {}

    @property
    def version(self) -> str:
        return f"{self._run}-{self._count}"

    def post(self, name: str, produce: Callable[[], object]) -> None:
        """`produce` is called once at most, and only if somebody looks."""
        with self._lock:
            self._count += 1
            self._posts[name] = self._count, cache(lambda: to_json(produce()))

    def read(self, name: str) -> Any:
        """Return the latest post of a name, or None."""
        post = self._posts.get(name)
        return post and json.loads(post[1]())

    def news(self, version: str) -> str:
        """Return as JSON what was posted after a version: everything, if it is not one of ours."""
        run, _, count = version.partition("-")
        seen = int(count) if run == self._run and count.isdecimal() and len(count) < 20 else 0
        with self._lock:
            posts, latest = dict(self._posts), self.version
        fresh = (f"{to_json(name)}:{text()}" for name, (at, text) in posts.items() if at > seen)
        return f'{{"version":"{latest}","posts":{{{",".join(fresh)}}}}}'


class History:
    """Samples that span a whole run, however long, by getting sparser."""

    def __init__(self) -> None:
        self.samples: list[tuple[float, ...]] = []
        self._spacing = 1

    def add(self, step: int, *values: float) -> bool:
        """Return whether the sample was kept."""
        if self.samples and step < self.samples[-1][0]:
            self.samples, self._spacing = [], 1
        if self.samples and step < self.samples[-1][0] + self._spacing:
            return False
        if len(self.samples) == _MOST_SAMPLES:
            self.samples = self.samples[::2]
            self._spacing = 2 * int(step - self.samples[0][0]) // _MOST_SAMPLES
        self.samples = [*self.samples, (step, *values)]
        return True
