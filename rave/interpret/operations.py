"""What the built-in operations mean, on values that have been worked out.

`PLAIN` and `OF_ROSTER` are the definitions, by the name in `Op.name`. The few operations that may leave an argument
unread (`and`, `or`, `if`, `otherwise`) or catch its fault (`holds`) are in `rave.interpret.evaluate`. To add one, see
`docs/internals/adding-a-function.md`.
"""

from __future__ import annotations

import operator
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from itertools import accumulate, pairwise

from rave.ir.tree import DAYS
from rave.ir.types import MAX_VALUE
from rave.plan.facts import Value


class RuleFault(Exception):
    """Arithmetic, or a look-up, that has no answer. A roster on which a rule or a cost meets one is illegal."""


def _within(value: int, limit: int = MAX_VALUE) -> int:
    if abs(value) > limit:
        raise RuleFault("overflow")
    return value


def _divisor(value: int) -> int:
    if value == 0:
        raise RuleFault("division by zero")
    return value


PLAIN: dict[str, Callable[..., Value]] = {
    "add": lambda a, b: _within(a + b),
    "sub": lambda a, b: _within(a - b),
    "mul": lambda a, b: _within(a * b),
    "div": lambda a, b: a // _divisor(b),
    "mod": lambda a, b: a % _divisor(b),
    "limit": _within,
    "abs": abs,
    "min": min,
    "max": max,
    "eq": operator.eq,
    "ne": operator.ne,
    "lt": operator.lt,
    "le": operator.le,
    "gt": operator.gt,
    "ge": operator.ge,
    "not": operator.not_,
    "present": lambda value: value is not None,
    "same": lambda value: value,
    "sure": lambda value: value,
    "date_of_day": lambda day: day,
    "span": lambda start, end: (start, end),
    "span_start": lambda span: span[0],
    "span_end": lambda span: span[1],
    "between": lambda point, start, end: start <= point < end,
    "overlap": lambda start, end, other_start, other_end: _within(
        max(min(end, other_end) - max(start, other_start), 0)
    ),
}
"""The operations that need only their arguments. Division rounds down.

Three give their argument back, and are there for the checker: `same` gives a name a node of its own, `sure` marks a
value that a guard has shown to be present, and `date_of_day` makes a date of a day.
"""

OF_ROSTER: dict[str, Callable[..., Value]] = {
    "home": lambda roster: roster.zone,
    "planning": lambda roster: roster.facts.planning,
    "offset": lambda roster, *args: roster.calendar.offset(*args),
    "instant": lambda roster, *args: roster.calendar.instant(*args),
    "nights": lambda roster, *args: roster.calendar.nights(*args),
    "period_first": lambda roster: roster.calendar.first_day,
    "period_last": lambda roster: roster.calendar.last_day,
    "plan_first": lambda roster: roster.elements(DAYS)[0],
    "plan_last": lambda roster: roster.elements(DAYS)[-1],
}
"""The operations that also take the roster, for its calendar, its home zone or whether buffers apply."""


class Spans:
    """The spans that a total of overlaps counts, ready to be measured against one window after another.

    Each is a place in a level, a start and an end, and they are in the order of the level.
    """

    def __init__(self, spans: list[tuple[int, int, int]]) -> None:
        self._spans = spans
        # The latest end so far never falls, so a bisection skips the spans that end before a window opens.
        self._latest_ends = list(accumulate((end for _, _, end in spans), max))
        self._places = [place for place, _, _ in spans]
        self._starts = [start for _, start, _ in spans]
        self._totals = list(accumulate((end - start for _, start, end in spans), initial=0))
        edges = [edge for _, start, end in spans for edge in (start, end)]
        self._are_apart = all(earlier <= later for earlier, later in pairwise(edges))

    def within(self, opens: int, closes: int, edge: float) -> int:
        """The time that the spans before the place `edge` have in a window."""
        first = bisect_right(self._latest_ends, opens)
        if first == len(self._spans):
            return 0
        if self._are_apart:  # The window then holds a run of spans, and cuts at most the first and the last.
            end = bisect_left(self._starts, closes)
            if end and self._places[end - 1] >= edge:
                end = bisect_left(self._places, edge)
            if first >= end or opens >= closes:
                return 0
            total = self._totals[end] - self._totals[first]
            if self._starts[first] < opens:
                total -= opens - self._starts[first]
            if self._latest_ends[end - 1] > closes:
                total -= self._latest_ends[end - 1] - closes
            return total
        total = 0
        for place, start, end in self._spans[first:]:
            if place >= edge:
                break
            # This loop is hot, and a conditional is quicker than a call of min or max.
            shared = (end if end < closes else closes) - (start if start > opens else opens)
            if shared > 0:
                total += shared
        return total


def longest_gap(spans: list[tuple[int, int]], opens: int, closes: int) -> int:
    """The length of the longest part of a window that none of the spans covers."""
    longest = 0
    free_from = opens
    for start, end in sorted(spans):
        longest = max(longest, min(start, closes) - free_from)
        free_from = max(free_from, end)
    return _within(max(longest, closes - free_from))
