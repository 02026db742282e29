"""Which violations a person inherits: those that their fixed activities cause and nothing added could cure.

A breach on the roster of fixed activities is inherited if it is settled, which means that it lies so
far back that nothing in the period bears on it. Otherwise its trend decides: the way in which its size
moves as activities are added. One that can shrink is an unmet minimum. Where the trend rests on an
assumption (that a neighbour stays the neighbour, say), additions that fit are also tried. A
breach whose size would not show that it had been added to is not inherited.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import lru_cache

from rave.breaches import Breach, Key, breaches
from rave.evaluate import Roster
from rave.facts import Facts, Value
from rave.program import Check
from rave.tree import (
    ACTIVITIES,
    DAYS,
    Aggregate,
    Each,
    Expr,
    Level,
    Op,
    Var,
    conjuncts,
)
from rave.trends import Trends

Inherited = dict[tuple[Check, Key], int]
"""For each inherited breach, the excess that is let stand."""

_TRIALS = 100


def inherited(facts: Facts, crew: int, checks: Iterable[Check]) -> Inherited:
    """What a person inherits under these checks. No check bears on another."""
    fixed = list(facts.data.fixed(crew))
    roster, bare = Roster(facts, crew, fixed), Roster(facts, crew, [])
    found: Inherited = {}
    for check in checks:
        carried_in = _can_be_carried_in(check)
        broken = [breach for breach in breaches(roster, check) if not breach.fault] if fixed or carried_in else []
        if not broken:
            continue
        anyway = {} if carried_in else {breach.key: breach.excess for breach in breaches(bare, check)}
        trends = Trends(roster)
        lasting = any(anyway.get(breach.key, 0) < breach.excess for breach in broken) and trends.lasts(check)
        for breach in broken:
            if _settled(roster, check, breach) or (
                lasting
                and anyway.get(breach.key, 0) < breach.excess
                and not (trends.assumed and _can_be_eased(roster, check, breach, broken))
            ):
                found[check, breach.key] = breach.excess
    return found


@lru_cache(maxsize=1024)
def _can_be_carried_in(check: Check) -> bool:
    """Is it an upper limit on a total of the roster and the person's own data, such as last year's hours?"""
    test = check.comparison
    if test is None or test.name in {"eq", "ne"}:
        return False
    total = test.args[test.name[0] == "g"]
    return "roster" in total.reads and any(
        isinstance(part, Op) and part.name == "add" and any(arg.reads == {"crew"} for arg in part.args)
        for part in total.walk()
    )


def _elements(roster: Roster, breach: Breach) -> list[tuple[Level, Value]]:
    levels = roster.facts.program.levels
    return [(levels[var.type.kind], breach.bound[var]) for var in breach.check.names if var.type.kind in levels]


def _settled(roster: Roster, check: Check, breach: Breach) -> bool:
    elements = _elements(roster, breach)
    if "future" in check.reads and not _bounded_by_window(check):
        return False
    return bool(elements) and all(_closed(roster, level, element) for level, element in elements)


def _bounded_by_window(check: Check) -> bool:
    """Does it look at the whole roster only through a window of days, which ends with the day in hand?"""
    windows = [step.element for step in check.steps if isinstance(step, Each) and step.level is DAYS and step.also]
    totals = {part for root in check.parts() for part in root.walk() if "future" in part.own_reads()}
    return bool(windows) and all(_only_inside(total, windows[-1]) for total in totals)


def _only_inside(total: Expr, window: Var) -> bool:
    if not isinstance(total, Aggregate):
        return False
    term = total.term.args[0] if isinstance(total.term, Op) and total.term.name == "limit" else total.term
    return any(
        isinstance(part, Op)
        and part.name in {"overlap", "between"}
        and next(iter(part.args[-1].parts()), None) is window
        for part in (term, *conjuncts(total.each.where))
    )


def _closed(roster: Roster, level: Level, element: Value) -> bool:
    """Is an element what it is, whatever is added in the period?"""
    opens = roster.calendar.period(0)[0]
    if level.parent is None:
        return roster.times(level, element)[level is DAYS] <= opens - (level is not DAYS)
    siblings = roster.elements(level.parent)
    rest = [x for x in siblings[siblings.index(element[-1]) + 1 :] if not level.among or roster.call(level.among, x)]
    return bool(rest) and _closed(roster, level.parent, rest[0])


def _can_be_eased(roster: Roster, check: Check, breach: Breach, broken: list[Breach]) -> bool:
    """Does some added work lessen the breach, without making another of its kind that is as large?"""
    others = {other.key: other.excess for other in broken if other.key != breach.key}
    assert roster.crew is not None
    for tasks in _additions(roster, check, breach):
        fuller = Roster(roster.facts, roster.crew, roster.facts.data.chain(roster.crew, tasks))
        if all(
            not new.fault and new.excess <= others.get(new.key, breach.excess - 1) for new in breaches(fuller, check)
        ):
            return True
    return False


def _additions(roster: Roster, check: Check, breach: Breach) -> Iterator[list[int]]:
    """As much as fits, and then single activities: those nearest to the breach, and some from all over."""
    data = roster.facts.data
    starts, ends = data.tasks["start"][: data.free_count], data.tasks["end"][: data.free_count]
    spans = [roster.times(level, element) for level, element in _elements(roster, breach)]
    first, last = (min(spans)[0], max(end for _, end in spans)) if spans else roster.calendar.period(roster.zone)
    fits = starts < (last if spans and "future" not in check.reads and not _has_groups(check) else ends)
    for start, end in (roster.times(ACTIVITIES, task) for task in roster.chain):
        fits &= (ends <= start) | (starts >= end)
    tasks = fits.nonzero()[0].tolist()
    packed: list[int] = []
    for task in sorted(tasks, key=ends.__getitem__):
        packed += [task] * bool(not packed or starts[task] >= ends[packed[-1]])
    nearest = sorted(tasks, key=lambda task: max(first - ends[task], starts[task] - last, 0))[:_TRIALS]
    yield from [packed] * bool(packed)
    yield from ([task] for task in dict.fromkeys(nearest + tasks[:: 1 + len(tasks) // _TRIALS]))


def _has_groups(check: Check) -> bool:
    return any(isinstance(step, Each) and step.level and step.level.parent for step in check.steps)
