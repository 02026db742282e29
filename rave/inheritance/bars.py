"""The tasks that a person may not have, because an inherited breach would hide what they do.

A breach is let stand at its place while it is no larger. That shows most of what new work can do, but not:

- work in a window which the fixed work has filled, and which is not the one tested (see `rave.inheritance.sliding`);
- work that takes the place of a fixed activity in the breach: as the neighbour that is too close, or as the
  longest of the month, or as one more reason for a test of yes or no to fail;
- work under a `max` of totals, which can pass the limit bit by bit while the fixed work is further past it.

Each is settled here for one task at a time, so that the interpreter and the machine need only a list of tasks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice

from rave.inheritance.additions import MOST_TRIALS, Additions
from rave.inheritance.inherited import Inherited, unsettled_breaches
from rave.inheritance.sliding import SlidingWindow, sliding_window
from rave.interpret.breaches import Breach, breaches, elements_of, tasks_of
from rave.interpret.evaluate import InterpretedRoster
from rave.interpret.operations import RuleFault
from rave.ir.program import Check
from rave.ir.tree import DAYS, Aggregate, Carried, Expr
from rave.plan.facts import Facts

Bars = dict[int, Breach]
"""The barred tasks. With each is the breach that it has a part in when it is added to the fixed activities."""


def all_bars(facts: Facts, crew: int, inherited: Inherited) -> Bars:
    """The tasks that are barred to a person, under every check of which they inherit a breach."""
    found: Bars = {}
    if not inherited:
        return found
    fixed = Additions(facts, crew, facts.data.fixed(crew))
    for check in dict.fromkeys(check for check, _ in inherited):
        found |= bars(fixed, check, lambda breach: inherited.get((breach.check, breach.key), 0))
    return found


def bars(fixed: Additions, check: Check, let_stand: Callable[[Breach], int]) -> Bars:
    """The tasks that one check bars to the person who holds these fixed tasks.

    `let_stand` gives the excess that is inherited at a breach's place. It may be slow, so it is asked only once the
    cheaper tests have passed.
    """
    window = sliding_window(check)
    if not fixed.held or not (window or _can_hide(check)):
        return {}
    barred: Bars = {}
    stand_ins = _StandIns(fixed, check)
    for breach in unsettled_breaches(fixed, check):
        if breach.waived:
            continue
        if window and let_stand(breach):
            barred |= _in_a_full_window(fixed, window, breach)
        if _can_hide(check) and stand_ins.is_caused(breach) and let_stand(breach):
            hidden = _under_an_extreme(fixed, breach) or stand_ins.of(breach)
            barred = hidden | barred  # A task that is barred already keeps the breach that it has.
    return barred


@lru_cache(maxsize=1024)
def _can_hide(check: Check) -> bool:
    """Does the check read more of the roster than plain totals, which show whatever is added?"""
    for root in check.parts():
        for part in root.walk():
            if isinstance(part, Carried):
                return True
            if isinstance(part, Aggregate) and "roster" in part.reads and (part.kind != "sum" or not check.measured):
                return True
    return False


def _in_a_full_window(fixed: Additions, window: SlidingWindow, breach: Breach) -> Bars:
    """The tasks that overfill an earlier window than the tested one, which the fixed work has filled too."""
    level, element = elements_of(fixed.alone, breach)[-1]
    start, _ = fixed.alone.times(level, element)
    earlier_tasks = [task for task in fixed.fitting if fixed.starts[task] < start and fixed.is_open(task)]
    own = InterpretedRoster(fixed.facts, fixed.crew, list(tasks_of(fixed.alone, breach)))
    if not earlier_tasks:
        return {}
    barred: Bars = {}
    with suppress(RuleFault):
        for back in window.full_windows(fixed.alone, breach, level, element, own):
            allowed = window.overshoot(fixed.alone, breach, back)
            for task in earlier_tasks:
                overfilled = window.breach_past(allowed, fixed.with_one(task), breach, back)
                if overfilled:
                    barred.setdefault(task, overfilled)
    return barred


def _under_an_extreme(fixed: Additions, breach: Breach) -> Bars:
    """If the breach is of the worst of several totals, every task in its time.

    The size of such a breach does not show what a task adds to the totals that are not the worst.
    """
    if not any(_is_worst_total(fixed, part) for part in breach.check.test.walk()):
        return {}
    first, last = _time_of(fixed.alone, breach)
    return {task: breach for task in fixed.fitting if fixed.starts[task] < last and fixed.ends[task] > first}


def _is_worst_total(fixed: Additions, value: Expr) -> bool:
    """Is it the `min` or `max`, within one element, of totals or of groups that added work changes?"""
    if not isinstance(value, Aggregate) or value.kind not in {"min", "max"} or not value.each.within:
        return False
    if "roster" not in value.reads or not fixed.monotonicity.of(value):
        return False
    is_of_groups = bool(value.each.level and value.each.level.parent)
    return is_of_groups or fixed.monotonicity.is_total(value.term)


def _time_of(roster: InterpretedRoster, breach: Breach) -> tuple[int, int]:
    """The time of a breach: from the start of its first element to the end of its last, windows included.

    A breach that names no element takes up the whole plan.
    """
    spans = [roster.times(level, element) for level, element in elements_of(roster, breach)]
    spans += [value for name, value in breach.bound.items() if name.type.kind == "span" and value]
    if not spans:
        days = roster.elements(DAYS)
        return roster.times(DAYS, days[0])[0], roster.times(DAYS, days[-1])[1]
    return min(start for start, _ in spans), max(end for _, end in spans)


class _StandIns:
    """Finds the tasks that would cause a breach themselves, were the fixed activities that cause it taken away."""

    def __init__(self, fixed: Additions, check: Check) -> None:
        self._fixed = fixed
        self._check = check
        self._excesses: dict[frozenset[int], dict[tuple[int, ...], int]] = {}

    def is_caused(self, breach: Breach) -> bool:
        """Do fixed activities other than its subjects have a part in the breach? With no size, they are taken to."""
        of_subjects_alone = self._excess(frozenset(self._subjects(breach)), breach)
        return of_subjects_alone < breach.excess or not self._check.measured

    def of(self, breach: Breach) -> Bars:
        """The tasks that stand in for the causes of a breach.

        A task does if it makes the breach larger on a roster that lacks those causes, and the breach is at least as
        large as that on the roster that has them. In the second case the task's own part is there, but unseen.
        """
        tasks = self._candidates(breach)
        barred = {}
        for others in self._without_causes(breach):
            without_task = self._excess(others, breach)
            for task in tasks:
                with_task = self._excess(others | {task}, breach)
                if without_task < with_task <= self._excess(frozenset([*self._fixed.held, task]), breach):
                    barred[task] = breach
        return barred

    def _candidates(self, breach: Breach) -> list[int]:
        """The tasks to try: the nearest open ones if the breach has subjects, and otherwise all that fit."""
        fixed = self._fixed
        start, end = _time_of(fixed.alone, breach)
        tasks = fixed.fitting
        if not self._subjects(breach):
            return tasks
        if "future" not in self._check.reads:
            tasks = [task for task in tasks if fixed.starts[task] < end]
        nearest_open = filter(fixed.is_open, fixed.nearest(tasks, start, end))
        return list(islice(nearest_open, MOST_TRIALS))

    def _subjects(self, breach: Breach) -> tuple[int, ...]:
        """The tasks that a breach is about. One that is about days has none."""
        elements = elements_of(self._fixed.alone, breach)
        if all(level.base is DAYS for level, _ in elements):
            return ()
        return tasks_of(self._fixed.alone, breach)

    def _without_causes(self, breach: Breach) -> Iterator[frozenset[int]]:
        """Subsets of the fixed tasks on which the breach is smaller.

        The subjects alone are tried. For a breach with no size, so are all the fixed tasks but one, for each in turn.
        """
        subjects = frozenset(self._subjects(breach))
        held = frozenset(self._fixed.held)
        sets = [subjects]
        if not self._check.measured:
            sets += [held - {task} for task in sorted(held - subjects)]
        return (tasks for tasks in dict.fromkeys(sets) if self._excess(tasks, breach) < breach.excess)

    def _excess(self, tasks: frozenset[int], breach: Breach) -> int:
        """The excess at the place of a breach, on a roster of just these tasks. It is 0 where the check holds."""
        if tasks not in self._excesses:
            facts = self._fixed.facts
            chain = sorted(tasks, key=facts.column("tasks", "order").__getitem__)
            found = breaches(InterpretedRoster(facts, self._fixed.crew, chain), self._check)
            self._excesses[tasks] = {each.key: each.excess for each in found if not (each.fault or each.waived)}
        return self._excesses[tasks].get(breach.key, 0)
