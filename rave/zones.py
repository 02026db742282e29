"""Local time: the zones of a plan, its days in each, and their clock changes as a table."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from rave.types import DAY_MINUTES

_MARGIN = 800 * DAY_MINUTES
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)
_MINUTE = dt.timedelta(minutes=1)


class Calendar:
    """The zones in use, by number. Zone 0 is the plan's own.

    Clock changes are known from 800 days before the plan to 800 days after it. An instant further
    out takes the offset at the nearer end.
    """

    def __init__(
        self,
        names: Iterable[str],
        first_day: int,
        last_day: int,
        start: NDArray[np.int64],
        end: NDArray[np.int64],
    ) -> None:
        self.names = list(dict.fromkeys(names))
        self.first_day, self.last_day = first_day, last_day
        self._numbers = {name: number for number, name in enumerate(self.names)}
        self._work = (int(start.min()), int(end.max()) - 1) if len(start) else ()
        edges = (first_day * DAY_MINUTES, last_day * DAY_MINUTES, *self._work)
        self._earliest, self._latest = min(edges) - _MARGIN, max(edges) + _MARGIN

    def zone(self, name: str) -> int:
        return self._numbers[name]

    def offset(self, zone: int, instant: int) -> int:
        """Minutes ahead of UTC."""
        return _offset(self.names[zone], min(max(instant, self._earliest), self._latest))

    def date(self, zone: int, instant: int) -> int:
        return (instant + self.offset(zone, instant)) // DAY_MINUTES

    def midnight(self, zone: int, day: int) -> int:
        """The first instant of a local day, even where the clocks skip or repeat 00:00."""
        return _midnight(self.names[zone], day)

    def period(self, zone: int) -> tuple[int, int]:
        return self.midnight(zone, self.first_day), self.midnight(zone, self.last_day + 1)

    def days(self, zone: int) -> range:
        """The period, and every day that an activity of the plan touches."""
        days = [self.first_day, self.last_day, *(self.date(zone, t) for t in self._work)]
        return range(min(days), max(days) + 1)

    def changes(self, zone: int) -> list[tuple[int, int]]:
        """Each instant from which a new offset holds, with that offset. The first holds before too."""
        found = [(self._earliest, self.offset(zone, self._earliest))]
        for low in range(self._earliest, self._latest, DAY_MINUTES):
            high = low + DAY_MINUTES
            if self.offset(zone, high) != found[-1][1]:
                while high - low > 1:
                    middle = (low + high) // 2
                    same = self.offset(zone, middle) == found[-1][1]
                    low, high = (middle, high) if same else (low, middle)
                found.append((high, self.offset(zone, high)))
        return found

    def local(self, zone: int, instant: int) -> dt.datetime:
        return (_EPOCH + instant * _MINUTE).astimezone(ZoneInfo(self.names[zone]))


def _offset(name: str, instant: int) -> int:
    ahead = (_EPOCH + instant * _MINUTE).astimezone(ZoneInfo(name)).utcoffset()
    return ahead // _MINUTE if ahead else 0


@cache
def _midnight(name: str, day: int) -> int:
    local = day * DAY_MINUTES
    offsets = {_offset(name, local + shift) for shift in (-DAY_MINUTES, 0, DAY_MINUTES)}
    candidates = (local - offset for offset in offsets)
    return min(t for t in candidates if t + _offset(name, t) >= local)
