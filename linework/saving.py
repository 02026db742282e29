"""Saving the best rosters while a search runs, without holding it up."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

PAUSE_SECONDS = 1.0
PAUSE_PER_SECOND_SAVING = 8

_T = TypeVar("_T")


class Saver(Generic[_T]):
    """Saves the latest thing offered, on a thread of its own, and pauses between saves.

    The pause grows with the time that a save takes, so that saving stays a small share of any run.
    """

    def __init__(self, save: Callable[[_T], None]) -> None:
        self._save = save
        self._latest: _T | None = None
        self._error: Exception | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._work, name="linework-saver")

    def __enter__(self) -> Saver[_T]:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._thread.join()

    def offer(self, latest: _T) -> None:
        self._latest = latest

    def raise_error(self) -> None:
        """Raise what a save raised, so that a search does not go on with nowhere to put its result."""
        if self._error:
            raise self._error

    def _work(self) -> None:
        saved, pause = None, PAUSE_SECONDS
        while not self._closed.wait(pause):
            began, latest = time.monotonic(), self._latest
            if latest is not None and latest is not saved:
                try:
                    self._save(latest)
                except Exception as error:
                    self._error = error
                    return
                saved = latest
            pause = max(PAUSE_SECONDS, PAUSE_PER_SECOND_SAVING * (time.monotonic() - began))
