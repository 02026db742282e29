"""How close a roster comes to each limit."""

from __future__ import annotations

from collections.abc import Callable

from rave.breaches import Breach
from rave.evaluate import Bindings, Roster, operate
from rave.facts import Value
from rave.program import RELATIONS, Check, Rule
from rave.showing import show
from rave.types import DURATION, INT
from rave.verdict import Margin

_MOST_USED = 2.0


class Margins:
    """`closest` has, by rule, the place that comes nearest to its limit or goes furthest past it.

    Only comparisons of numbers or durations have one, and only where they reach the period.
    """

    def __init__(self, roster: Roster, last_day: Callable[[Breach], int]) -> None:
        self._roster, self._last_day = roster, last_day
        self.closest: dict[str, Margin] = {}

    def test(self, rule: Rule, check: Check) -> Callable[[Bindings], Value] | None:
        """What works out the check's test, and notes its sides on the way."""
        roster, comparison = self._roster, check.comparison
        if not comparison or comparison.name in {"eq", "ne"} or comparison.args[0].type not in {INT, DURATION}:
            return None

        def holds(bound: Bindings) -> Value:
            sides = [roster.value(side, bound) for side in comparison.args]
            less, more = sides if comparison.name in {"le", "lt"} else sides[::-1]
            used = min(less / more, _MOST_USED) if more > 0 else _MOST_USED * (less > more)
            known = self.closest.get(rule.name)
            if (
                used > (known.used if known else 0)
                and self._last_day(Breach(check, bound)) >= roster.calendar.first_day
            ):
                actual, limit = (show(roster, value, comparison.args[0].type) for value in sides)
                self.closest[rule.name] = Margin(used, actual, RELATIONS[comparison.name], limit)
            return operate(comparison.name, *sides)

        return holds
