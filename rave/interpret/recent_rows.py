"""A shortcut for a rule that looks back over a person's rows of a table, with one window after another."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate
from typing import Any

from rave.ir.tree import Expr, Var


class RecentRows:
    """Leaves out the first rows, as long as a `measure` of each `row`, such as its last day, is below a threshold.

    It remembers the rows that it was last given, since a person's are asked about many times together.
    """

    def __init__(self, row: Var, measure: Expr) -> None:
        self._row = row
        self._measure = measure
        self._last: tuple[Sequence[int], int, list[int]] = ((), 0, [])
        """Those rows, the home zone, and the greatest measure up to each row. That never falls, so bisection works."""

    def reaching(self, roster: Any, rows: Sequence[int], least: int) -> Sequence[int]:
        """The rows from the first whose measure is at least `least`. It raises any fault that a measure meets."""
        known_rows, zone, greatest = self._last
        if rows is not known_rows or zone != roster.zone:
            greatest = list(accumulate((roster.value(self._measure, {self._row: row}) for row in rows), max))
            self._last = rows, roster.zone, greatest
        return rows[bisect_left(greatest, least) :]
