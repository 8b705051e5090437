"""Says on stderr what a command is doing, once its set-up has taken long."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import Event, Thread

QUIET_SECONDS = 3.0
"""Of CPU time, so that a busy machine does not make a short run noisy."""


@dataclass(eq=False)
class Stage:
    text: str
    """It may be changed as the work goes on. While it is empty, nothing is said."""


_stages: list[Stage] = []


@contextmanager
def stage(text: str) -> Iterator[Stage]:
    """Name some work that may take long. The innermost is the one reported."""
    _stages.append(own := Stage(text))
    try:
        yield own
    finally:
        _stages.remove(own)


@contextmanager
def reporting() -> Iterator[None]:
    done = Event()
    thread = Thread(target=_report, args=(done,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _report(done: Event) -> None:
    began, due = time.monotonic(), time.process_time() + QUIET_SECONDS
    while not done.wait(QUIET_SECONDS / 10):
        for each in _stages[-1:]:
            if (text := each.text) and time.process_time() >= due:
                due = time.process_time() + QUIET_SECONDS
                with suppress(OSError):
                    sys.stderr.write(f"harr: {text} ({time.monotonic() - began:.0f} s so far)\n")
