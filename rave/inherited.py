"""Which violations a person inherits: those that their fixed activities cause and nothing added could cure.

A breach on the roster of fixed activities is inherited if it is settled, which means that it lies so
far back that nothing in the period bears on it. Otherwise its trend decides: the way in which its size
moves as activities are added. One that can shrink is an unmet minimum. Where the trend rests on an
assumption (that a neighbour stays the neighbour, say), additions that fit are also tried. A
breach whose size would not show that it had been added to is not inherited.
"""

from __future__ import annotations

from collections.abc import Iterator

from rave.breaches import Breach, Key, breaches
from rave.evaluate import Fault, Roster
from rave.facts import Facts, Value
from rave.program import RELATIONS, Check
from rave.tree import (
    ACTIVITIES,
    DAYS,
    Aggregate,
    Bind,
    Call,
    Carried,
    Const,
    Each,
    Expr,
    Level,
    Lookup,
    Op,
    Var,
    conjuncts,
)
from rave.types import AMOUNTS

Inherited = dict[tuple[Check, Key], int]
"""For each inherited breach, the excess that is let stand."""

Trend = frozenset[int]
"""The ways in which a value may move when activities are added: up (1), down (-1), both or neither."""

_TRIALS = 100

STEADY: Trend = frozenset()
UP: Trend = frozenset({1})
EITHER: Trend = frozenset({1, -1})


def inherited(facts: Facts, crew: int) -> Inherited:
    fixed = list(facts.data.fixed(crew))
    roster, bare = Roster(facts, crew, fixed), Roster(facts, crew, [])
    found: Inherited = {}
    for _, check in facts.program.checks:
        carried_in = _can_be_carried_in(check)
        broken = [breach for breach in breaches(roster, check) if not breach.fault] if fixed or carried_in else []
        if not broken:
            continue
        anyway = {} if carried_in else {breach.key: breach.excess for breach in breaches(bare, check)}
        trends = _Trends(roster)
        lasting = trends.lasts(check)
        for breach in broken:
            if _settled(roster, check, breach) or (
                lasting
                and anyway.get(breach.key, 0) < breach.excess
                and not (trends.assumed and _can_be_eased(roster, check, breach, broken))
            ):
                found[check, breach.key] = breach.excess
    return found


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


def _flip(trend: Trend) -> Trend:
    return frozenset(-way for way in trend)


class _Trends:
    def __init__(self, roster: Roster) -> None:
        self.roster = roster
        self.assumed = False
        self._known: dict[Expr, Trend] = {}

    def lasts(self, check: Check) -> bool:
        """Can added work only make a breach larger, and would its size show that?

        A condition that may stop applying is left to the trial, unless a total can grow past it.
        """
        for step in check.steps:
            if isinstance(step, Bind):
                if any(self.of(value) for value in step.parts()):
                    return False
                continue
            condition = step.where if isinstance(step, Each) else step
            if condition and -1 in self.of(condition):
                self.assumed = True
                if self._compares_a_total(condition):
                    return False
            if isinstance(step, Each):
                self.assumed |= bool(step.before) or -1 in self._of_collection(step)
        if not check.measured and self._compares_a_total(check.test):
            return False
        hides = any(
            isinstance(part, Aggregate) and part.kind in {"min", "max"} and "future" in part.own_reads()
            for part in check.test.walk()
        )
        return not hides and 1 not in self.of(check.test)

    def _compares_a_total(self, test: Expr) -> bool:
        return any(
            isinstance(part, Op) and part.name in RELATIONS and any(map(self._is_total, part.args))
            for part in test.walk()
        )

    def _is_total(self, value: Expr) -> bool:
        return value.type in AMOUNTS and any(
            isinstance(part, Aggregate) and part.kind == "sum" and self.of(part) for part in value.walk()
        )

    def of(self, expr: Expr) -> Trend:
        if expr not in self._known:
            self._known[expr] = self._work_out(expr)
        return self._known[expr]

    def _work_out(self, expr: Expr) -> Trend:
        if isinstance(expr, Aggregate):
            return self._of_aggregate(expr)
        if isinstance(expr, Carried):
            self.assumed = True
            return self.of(expr.element)
        if isinstance(expr, Call):
            return EITHER if any(map(self.of, expr.args)) else self.of(expr.definition.body)
        if isinstance(expr, Lookup):
            return EITHER if any(map(self.of, expr.keys)) else STEADY
        if not isinstance(expr, Op):
            return STEADY
        trends = [self.of(arg) for arg in expr.args]
        match expr.name:
            case "add" | "min" | "max" | "and" | "or" | "same" | "sure" | "limit" | "holds" | "instant":
                return STEADY.union(*trends)
            case "sub" | "ge" | "gt":
                return trends[0] | _flip(trends[1])
            case "le" | "lt":
                return _flip(trends[0]) | trends[1]
            case "not":
                return _flip(trends[0])
            case "mul" | "div" if not trends[1]:
                return self._scaled(trends[0], expr.args[1])
            case "mul" if not trends[0]:
                return self._scaled(trends[1], expr.args[0])
            case "if" if not trends[0]:
                return trends[1] | trends[2]
            case "otherwise":
                self.assumed |= bool(trends[0])
                return trends[0] | trends[1]
        return EITHER if any(trends) else STEADY

    def _scaled(self, trend: Trend, factor: Expr, each: Each | None = None) -> Trend:
        return frozenset(way * sign for way in trend for sign in self._signs(factor, each))

    def _signs(self, factor: Expr, each: Each | None) -> Trend:
        """The signs that a value takes, on every activity that could be added if it depends on one."""
        if _never_negative(factor):
            return UP
        try:
            if each and each.on_roster and each.level and not each.level.parent and "roster" not in factor.reads:
                tasks = range(self.roster.facts.data.free_count)
                found = [{each.var: x} for task in tasks for x in self.roster.inside(each.level, ACTIVITIES, task)]
            else:
                found = [{}]
            values = {self.roster.value(factor, bound) for bound in ([{}] if _constant(factor) else found)}
        except (Fault, KeyError):  # it fails, or depends on an element that is not at hand
            self.assumed = True
            return UP
        return frozenset(1 if value > 0 else -1 for value in values if value)

    def _of_collection(self, each: Each) -> Trend:
        """Up if the collection can only gain elements."""
        trend = UP if each.on_roster else STEADY
        if each.among:
            trend |= self.of(each.among.body)
        group = each.within[0] if each.within else each.level
        while group and group.parent:
            moves = STEADY.union(*[self.of(test.body) for test in (group.among, group.member) if test])
            cut = group.base is not DAYS or bool(group.starts and self.of(group.starts.body))
            self.assumed |= cut or -1 in moves
            trend |= moves if each.within else EITHER if moves or cut else STEADY
            group = group.parent
        return trend

    def _of_aggregate(self, expr: Aggregate) -> Trend:
        each = expr.each
        members = self._of_collection(each) | (self.of(each.where) if each.where else STEADY)
        if each.before and each.on_roster:
            members = EITHER
        term = self.of(expr.term)
        match expr.kind:
            case "sum":
                return term | (self._scaled(members, expr.term, each) if members else STEADY)
            case "any" | "max":
                return term | members
            case "min" | "gap":
                return term | _flip(members)
        if not members:
            return term
        self.assumed = True
        return EITHER if each.where else term


def _never_negative(expr: Expr) -> bool:
    if isinstance(expr, Op) and expr.name in {"limit", "mul", "div", "add"}:
        return all(map(_never_negative, expr.args))
    return (isinstance(expr, Op) and expr.name == "overlap") or (
        isinstance(expr, Const) and isinstance(expr.value, int) and expr.value > 0
    )


def _constant(expr: Expr) -> bool:
    return isinstance(expr, Const) or (isinstance(expr, Op) and all(map(_constant, expr.args)))
