"""The table of clock changes that `time.pxi` reads."""

from __future__ import annotations

from itertools import chain

from rave.ir.types import DAY_MINUTES, MAX_INPUT
from rave.plan.data import Column, column
from rave.plan.zones import Calendar

_SEASON_WORDS = 8
"""The size of a `Season`, as `time.pxi` declares it."""


def zone_table(calendar: Calendar) -> Column:
    """Lay out a `Season` for each zone, and after them each zone's pairs of an instant and the offset from then on."""
    middle = (calendar.first_day + calendar.last_day) * DAY_MINUTES // 2
    seasons: list[int] = []
    pairs: list[int] = []
    pairs_start = _SEASON_WORDS * len(calendar.names)
    for zone in range(len(calendar.names)):
        changes = calendar.changes(zone)
        first = pairs_start + len(pairs)
        pairs += chain(*changes)
        seasons += [*_season(changes, middle), first, pairs_start + len(pairs)]
    return column(seasons + pairs)


def _season(changes: list[tuple[int, int]], middle: int) -> tuple[int, ...]:
    """Describe the time around the clock change that is nearest to `middle`, as far as the changes on either side."""
    if len(changes) == 1:
        ((_, offset),) = changes
        return -MAX_INPUT, MAX_INPUT, -MAX_INPUT, offset, offset, 0

    def margin(place: int) -> int:
        """A night that touches a moment lies within a day of it. It must also be clear of a repeated hour."""
        return DAY_MINUTES + abs(changes[place][1] - changes[place - 1][1]) + 1

    nearest = min(range(1, len(changes)), key=lambda place: abs(changes[place][0] - middle))
    opens = changes[nearest - 1][0] + margin(nearest - 1) if nearest > 1 else -MAX_INPUT
    closes = changes[nearest + 1][0] - margin(nearest + 1) if nearest + 1 < len(changes) else MAX_INPUT
    return opens, closes, changes[nearest][0], changes[nearest - 1][1], changes[nearest][1], margin(nearest)
