"""Which violations a person inherits: those that their fixed activities cause and nothing added could cure.

A breach on the roster of fixed activities is inherited if it is settled, which means that it lies so
far back that nothing in the period bears on it. Otherwise its trend decides: the way in which its size
moves as activities are added. One that can shrink is an unmet minimum. Where the trend rests on an
assumption (that a neighbour stays the neighbour, say), each activity that fits beside it is also tried.
"""

from __future__ import annotations

from rave.breaches import Breach, Key, breaches
from rave.evaluate import Fault, Roster
from rave.facts import Facts, Value
from rave.program import Check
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

Inherited = dict[tuple[Check, Key], int]
"""For each inherited breach, the excess that is let stand."""

Trend = frozenset[int]
"""The ways in which a value may move when activities are added: up (1), down (-1), both or neither."""

STEADY: Trend = frozenset()
UP: Trend = frozenset({1})
EITHER: Trend = frozenset({1, -1})


def inherited(facts: Facts, crew: int) -> Inherited:
    fixed = list(facts.data.fixed(crew))
    roster = Roster(facts, crew, fixed)
    found: Inherited = {}
    for _, check in facts.program.checks if fixed else ():
        broken = [breach for breach in breaches(roster, check) if not breach.fault]
        if not broken:
            continue
        without = {breach.key: breach.excess for breach in breaches(Roster(facts, crew, []), check)}
        trends = _Trends(roster)
        lasting = -1 not in trends.of_check(check)
        for breach in broken:
            if _settled(roster, check, breach) or (
                lasting
                and without.get(breach.key, 0) < breach.excess
                and not (trends.assumed and _cured_by_one(roster, check, breach, broken))
            ):
                found[check, breach.key] = breach.excess
    return found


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


def _cured_by_one(roster: Roster, check: Check, breach: Breach, broken: list[Breach]) -> bool:
    """Does any one activity, put beside the breach, lessen it without making another of its kind?"""
    data = roster.facts.data
    starts, ends = data.tasks["start"][: data.free_count], data.tasks["end"][: data.free_count]
    fits = starts < ends
    spans = [roster.times(level, element) for level, element in _elements(roster, breach)]
    for start, end in (roster.times(ACTIVITIES, task) for task in roster.chain):
        fits &= (ends <= start) | (starts >= end)
        if spans and end < min(spans)[0]:
            fits &= starts >= end
        if spans and start > max(last for _, last in spans):
            fits &= ends <= start
    others = {other.key: other.excess for other in broken} | {breach.key: breach.excess - 1}
    assert roster.crew is not None
    for task in fits.nonzero()[0].tolist():
        fuller = Roster(roster.facts, roster.crew, data.chain(roster.crew, [task]))
        if all(not new.fault and new.excess <= others.get(new.key, 0) for new in breaches(fuller, check)):
            return True
    return False


def _flip(trend: Trend) -> Trend:
    return frozenset(-way for way in trend)


class _Trends:
    def __init__(self, roster: Roster) -> None:
        self.roster = roster
        self.assumed = False
        self._known: dict[Expr, Trend] = {}

    def of_check(self, check: Check) -> Trend:
        """The trend of being in breach. A condition that may stop applying is left to the trial."""
        for step in check.steps:
            if isinstance(step, Bind):
                continue
            condition = step.where if isinstance(step, Each) else step
            self.assumed |= bool(condition and -1 in self.of(condition))
            if isinstance(step, Each):
                self.assumed |= bool(step.before) or -1 in self._of_collection(step)
        return _flip(self.of(check.test))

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
