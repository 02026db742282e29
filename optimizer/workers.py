"""The threads that do the work, while the calling thread keeps watch."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from generator.halt import Halt

Input = TypeVar("Input")
Answer = TypeVar("Answer")

Job = Callable[[], Callable[[], None]]
"""It runs on a worker, and returns what is to be done with its result on the calling thread."""

WATCH_SECONDS = 0.05


class Workers:
    """Runs jobs in threads, and calls `watch` on the calling thread while it waits for them.

    Answers come back in the order of the jobs, so the number of threads changes nothing but the time.
    Once `halt` is set, a job is expected to return what it has.
    """

    def __init__(self, threads: int | None, watch: Callable[[], None]) -> None:
        self.halt = Halt()
        self._watch = watch
        self.count = threads or _cores()
        self._pool = ThreadPoolExecutor(self.count, thread_name_prefix="linework")

    def map(self, work: Callable[[Input], Answer], jobs: Iterable[Input]) -> list[Answer]:
        futures = [self._pool.submit(work, job) for job in jobs]
        while True:
            done, waiting = wait(futures, WATCH_SECONDS, FIRST_EXCEPTION)
            for future in done:
                future.result()
            self._watch()
            if not waiting:
                return [future.result() for future in futures]

    def stream(self, next_job: Callable[[], Job | None], depth: int, in_order: bool) -> None:
        """Keep up to `depth` jobs going. `next_job` returns None if it has none now, and is asked again as each ends.

        With `in_order`, what each job returns is called in the order in which they were made.
        """
        running: list[Future[Callable[[], None]]] = []
        while True:
            while len(running) < depth and (job := next_job()):
                running.append(self._pool.submit(job))
            if not running:
                return
            while not (done := wait(running[:1] if in_order else running, WATCH_SECONDS, FIRST_COMPLETED).done):
                self._watch()
            future = next(each for each in running if each in done)
            running.remove(future)
            future.result()()
            self._watch()

    def close(self) -> None:
        self.halt.set()
        self._pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
