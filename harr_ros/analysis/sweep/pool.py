"""Performs runs side by side in worker processes, which never outlive the sweep."""

import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

from harr_ros.analysis.sweep.runs import Result, Run, perform
from harr_ros.analysis.sweep.variants import Variants
from harr_ros.errors import InputError
from harr_ros.interrupts import stop_requests

_perform: Callable[[Run], Result | None]
"""The function that performs a run. Each worker sets it when it starts."""


def perform_all(
    runs: Sequence[Run], variants: Variants, jobs: int, record: Callable[[Run, Result], None]
) -> None:
    """Record each run as it ends. Raise KeyboardInterrupt after Ctrl-C or SIGTERM."""
    # Forked workers inherit the scenarios as they were read, and the muted Ctrl-C.
    context = multiprocessing.get_context("fork")
    halt = context.RawValue("b", False)
    with stop_requests() as stop:
        pool = ProcessPoolExecutor(min(jobs, len(runs)), context, _start, (variants, halt))
        try:
            futures = {pool.submit(_work, run): run for run in runs}
            ended: SimpleQueue[Future[Result | None]] = SimpleQueue()
            for future in futures:
                future.add_done_callback(ended.put)
            while futures:
                if stop.is_set():
                    raise KeyboardInterrupt
                with suppress(Empty):
                    future = ended.get(timeout=0.1)
                    if result := future.result():
                        record(futures.pop(future), result)
        except BrokenProcessPool:
            raise InputError(
                "a worker process was killed, perhaps for lack of memory; run the sweep again "
                "with fewer --jobs, and it will resume"
            ) from None
        finally:
            halt.value = True
            pool.shutdown(cancel_futures=True)


def _start(variants: Variants, halt: Any) -> None:
    global _perform
    _perform = partial(perform, variants=variants, stopped=lambda: bool(halt.value))
    Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(run: Run) -> Result | None:
    return _perform(run)
