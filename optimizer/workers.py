"""The threads that do the work, while the calling thread keeps watch."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TypeVar

from generator.halt import Halt

Job = TypeVar("Job")
Answer = TypeVar("Answer")

WATCH_SECONDS = 0.05


class Workers:
    """Runs jobs in threads, and calls `watch` on the calling thread while it waits for them.

    Answers come back in the order of the jobs, so the number of threads changes nothing but the time.
    Once `halt` is set, a job is expected to return what it has.
    """

    def __init__(self, threads: int | None, watch: Callable[[], None]) -> None:
        self.halt = Halt()
        self._watch = watch
        self._pool = ThreadPoolExecutor(threads or _cores(), thread_name_prefix="linework")

    def map(self, work: Callable[[Job], Answer], jobs: Iterable[Job]) -> list[Answer]:
        futures = [self._pool.submit(work, job) for job in jobs]
        while True:
            done, waiting = wait(futures, WATCH_SECONDS, FIRST_EXCEPTION)
            for future in done:
                future.result()
            self._watch()
            if not waiting:
                return [future.result() for future in futures]

    def close(self) -> None:
        self.halt.set()
        self._pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
