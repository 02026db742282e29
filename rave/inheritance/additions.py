"""The tasks that could be added to a person's fixed ones, and trial rosters to see what they would change."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import islice

import numpy as np

from rave.analysis.monotonicity import UP, Monotonicity
from rave.interpret.breaches import Key, breaches
from rave.interpret.evaluate import InterpretedRoster
from rave.interpret.operations import RuleFault
from rave.ir.program import Check, Program
from rave.ir.tree import DAYS, Each, Level
from rave.plan.facts import Facts, Value

MOST_TRIALS = 200
"""The most rosters that are tried to settle one question.

It trades time for exact answers, and nothing derives it. The language reference states it, since it can decide a
verdict.
"""


class Additions:
    """What can be added to the tasks that are `held`: a person's fixed ones or, to compare with those, none.

    `alone` is the roster of just the held tasks. With `afresh`, tasks are chosen as if the period had yet to begin and
    nothing had been flown.
    """

    def __init__(self, facts: Facts, crew: int, held: Sequence[int], *, afresh: bool = False) -> None:
        self._afresh = afresh
        self.facts = facts
        self.crew = crew
        self.held = list(held)
        self.starts: list[int] = facts.column("tasks", "start")
        self.ends: list[int] = facts.column("tasks", "end")
        self.alone = self.roster([])
        self.monotonicity = Monotonicity(self.alone)
        self._open: dict[int, bool] = {}
        self._still_open: dict[Level, set[Value]] = {}
        self._with_one: dict[int, InterpretedRoster] = {}
        self._held_excesses: dict[Check, dict[Key, int]] = {}

    def roster(self, added: Iterable[int]) -> InterpretedRoster:
        """The roster of the held tasks and these."""
        order = self.facts.column("tasks", "order")
        return InterpretedRoster(self.facts, self.crew, sorted([*self.held, *added], key=order.__getitem__))

    def with_one(self, task: int) -> InterpretedRoster:
        """The roster with one task added. It is kept, with what has been worked out on it."""
        if task not in self._with_one:
            self._with_one[task] = self.roster([task])
        return self._with_one[task]

    def still_open(self, level: Level) -> set[Value]:
        """The elements of a built-in level, on the held tasks alone, that are not closed. See `is_closed_by`."""
        if level not in self._still_open:
            present = self.facts.data.present(self.crew)
            elements = self.alone.elements(level)
            self._still_open[level] = {x for x in elements if not is_closed_by(present, self.alone, level, x)}
        return self._still_open[level]

    @cached_property
    def fitting(self) -> list[int]:
        """The free tasks that are still to come and overlap nothing held, in time order."""
        data = self.facts.data
        if self._afresh:
            free = data.once_free
            earliest_start = data.present(None)
        else:
            free = np.arange(data.free_count)
            earliest_start = data.present(self.crew)
        starts = data.tasks["start"][free]
        ends = data.tasks["end"][free]
        fits = starts >= earliest_start
        for task in self.held:
            fits &= (ends <= self.starts[task]) | (starts >= self.ends[task])
        found: list[int] = free[fits].tolist()
        return found

    def is_open(self, task: int) -> bool:
        """Is the task open to this person? It is not if it is illegal for them whatever else they have."""
        if task not in self._open:
            self._open[task] = self._is_open(task)
        return self._open[task]

    def _is_open(self, task: int) -> bool:
        program = self.facts.program
        roster = InterpretedRoster(self.facts, self.crew, [task])
        try:
            if program.may_fill and not roster.call(program.may_fill, task):
                return False
        except RuleFault:
            return False
        return all(breach.waived for check in _checks_of_single_tasks(program) for breach in breaches(roster, check))

    def nearest(self, tasks: Iterable[int], start: int, end: int) -> list[int]:
        """The tasks in order of their distance from the time between two instants."""
        return sorted(tasks, key=lambda task: max(start - self.ends[task], self.starts[task] - end, 0))

    def packed(self, tasks: Iterable[int]) -> list[int]:
        """As many of these tasks as the person could hold, going only by their times and by what is open.

        Always to take the task that ends first gives the greatest number that do not overlap.
        """
        chosen: list[int] = []
        for task in sorted(tasks, key=self.ends.__getitem__):
            if self._may_follow(chosen, task):
                chosen.append(task)
        return chosen

    def _may_follow(self, chosen: list[int], task: int) -> bool:
        if chosen and self.starts[task] < self.ends[chosen[-1]]:
            return False
        return self.is_open(task)

    def every_set(self, tasks: Sequence[int]) -> list[list[int]] | None:
        """Each set of these tasks that are open and do not overlap, or None if the sets are too many to try.

        The tasks must be in time order. The empty set is among those returned.
        """
        sets = list(islice(self._extensions([], tasks, 0), MOST_TRIALS + 1))
        return sets if len(sets) <= MOST_TRIALS else None

    def _extensions(self, chosen: list[int], tasks: Sequence[int], first: int) -> Iterator[list[int]]:
        """The chosen tasks, and then each way to go on from them with tasks from `tasks[first:]`."""
        yield chosen
        for place in range(first, len(tasks)):
            if self._may_follow(chosen, tasks[place]):
                yield from self._extensions([*chosen, tasks[place]], tasks, place + 1)

    def is_sound(self, roster: InterpretedRoster, apart_from: Check) -> bool:
        """Does what was added break no other check, and make no breach larger?

        A minimum may be left unmet, since still more work could meet it.
        """
        for _, check in self.facts.program.checks:
            if check is apart_from or not self._adds_a_breach(roster, check):
                continue
            is_minimum = self.monotonicity.of(check.test) == UP
            if not is_minimum:
                return False
        return True

    def _adds_a_breach(self, roster: InterpretedRoster, check: Check) -> bool:
        """Does the roster have a breach that the held tasks alone do not have, or not as large?"""
        for breach in breaches(roster, check):
            if check not in self._held_excesses:
                self._held_excesses[check] = {held.key: held.excess for held in breaches(self.alone, check)}
            if not breach.waived and breach.excess > self._held_excesses[check].get(breach.key, 0):
                return True
        return False


def is_closed_by(present: int, roster: InterpretedRoster, level: Level, element: Value) -> bool:
    """A day is closed once it has ended, and an activity, duty or leg once it has begun."""
    start, end = roster.times(level, element)
    return end <= present if level is DAYS else start < present


@lru_cache(maxsize=16)
def _checks_of_single_tasks(program: Program) -> list[Check]:
    """The checks that judge each activity, duty or leg without a look at the rest of the roster."""
    found = []
    for _, check in program.checks:
        loops = [step for step in check.steps if isinstance(step, Each) and step.on_roster]
        plain = all(loop.level and not loop.level.parent and not loop.before for loop in loops)
        if loops and plain and "roster" not in check.reads:
            found.append(check)
    return found
