"""How close a roster comes to each limit."""

from __future__ import annotations

from collections.abc import Callable
from operator import itemgetter

from rave.interpret.breaches import Breach
from rave.interpret.evaluate import Bindings, InterpretedRoster
from rave.interpret.operations import PLAIN
from rave.interpret.showing import show
from rave.ir.program import RELATIONS, Check, Rule
from rave.ir.types import DURATION, INT
from rave.ir.verdict import Margin
from rave.plan.facts import Value

_MOST_USED = 2.0
"""The share of a limit that is used is capped here, so that a limit of zero has one too."""

_Seen = tuple[float, Check, Bindings, Value, Value]
"""The share used at one place of a check, the place, and the two sides. A plain tuple, since every place makes one."""


class Margins:
    """Notes the two sides of each comparison as a roster is judged, and picks the closest for each rule.

    Only comparisons of numbers or durations have a margin, and only at places that reach into the period. `last_day`
    gives the date on which a place ends.
    """

    def __init__(self, roster: InterpretedRoster, last_day: Callable[[Breach], int]) -> None:
        self._roster = roster
        self._last_day = last_day
        self._seen: dict[str, list[_Seen]] = {}

    def closest(self) -> dict[str, Margin]:
        """By rule, the place that comes nearest to its limit or goes furthest past it."""
        roster = self._roster
        margins = {}
        for name, places in self._seen.items():
            for used, check, bound, *sides in sorted(places, key=itemgetter(0), reverse=True):
                if check.comparison and self._last_day(Breach(check, bound)) >= roster.calendar.first_day:
                    actual, limit = (show(roster, value, check.comparison.args[0].type) for value in sides)
                    margins[name] = Margin(used, actual, RELATIONS[check.comparison.name], limit)
                    break
        return margins

    def test(self, rule: Rule, check: Check) -> Callable[[Bindings], Value] | None:
        """A function that works out the check's test and notes its sides, or None if the check has no margin."""
        roster = self._roster
        comparison = check.comparison
        if not comparison or comparison.name in {"eq", "ne"} or comparison.args[0].type not in {INT, DURATION}:
            return None
        left_side, right_side = map(roster.evaluator, comparison.args)
        is_upper_limit = comparison.name in {"le", "lt"}
        compare = PLAIN[comparison.name]
        seen = self._seen.setdefault(rule.name, [])

        def holds(bound: Bindings) -> Value:
            left = left_side(roster, bound)
            right = right_side(roster, bound)
            lesser, greater = (left, right) if is_upper_limit else (right, left)
            if greater > 0:
                used = lesser / greater
                if used > _MOST_USED:  # This is hot, and a test is quicker than a call of min.
                    used = _MOST_USED
            elif lesser > greater:
                used = _MOST_USED
            else:
                used = 0.0
            if used > 0:
                seen.append((used, check, bound, left, right))
            return compare(left, right)

        return holds
