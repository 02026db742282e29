"""Where a roster fails one demand of a rule, and by how much."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from rave.interpret.evaluate import Bindings, InterpretedRoster
from rave.interpret.operations import RuleFault
from rave.ir.program import Check, Step
from rave.ir.tree import ACTIVITIES, DAYS, TABLES, Bind, Each, Level
from rave.plan.facts import Value

Key = tuple[int, ...]
"""Names a place of a check: a number for each element or row that its loops have bound."""
Test = Callable[[Bindings], Value]


@dataclass(frozen=True)
class Breach:
    """One place where a check fails, or cannot be worked out. `bound` has the names that lead there.

    `excess` is how far a comparison is past its limit, and 1 for any other test. `sides` are the two values of a
    comparison. `fault` says what could not be worked out, and then `bound` may lack the later names.
    """

    check: Check
    bound: Bindings
    excess: int = 1
    sides: tuple[Value, Value] | None = None
    fault: str | None = None
    waived: bool = False

    @property
    def key(self) -> Key:
        """Names the place on any roster of the same person. A group goes by its first member."""
        return tuple(_first(self.bound[name]) for name in self.check.names if name in self.bound)


def breaches(roster: InterpretedRoster, check: Check, test: Test | None = None) -> Iterator[Breach]:
    """Every breach of a check on a roster. A caller who wants to see each place gives a `test` to run for the
    check's.
    """
    return _walk(roster, check, check.steps, {}, test or partial(roster.value, check.test))


def breaches_from(
    roster: InterpretedRoster, check: Check, steps: tuple[Step, ...], bound: Bindings
) -> Iterator[Breach]:
    """The breaches to which the last steps of a check lead, once the others have bound these names."""
    return _walk(roster, check, steps, bound, partial(roster.value, check.test))


def reached(roster: InterpretedRoster, steps: tuple[Step, ...], bound: Bindings) -> Iterator[Bindings]:
    """The bindings to which some steps lead. Unlike a search for breaches, it lets a fault pass up."""
    if not steps:
        yield bound
    elif isinstance(steps[0], Each):
        rest = (steps[0].where, *steps[1:]) if steps[0].where else steps[1:]
        for inner in roster.candidates(steps[0], bound):
            yield from reached(roster, rest, inner)
    elif isinstance(steps[0], Bind):
        yield from reached(roster, steps[1:], roster.bind(steps[0].values, bound))
    elif roster.value(steps[0], bound):
        yield from reached(roster, steps[1:], bound)


def overshoot(roster: InterpretedRoster, check: Check, bound: Bindings) -> int:
    """How far one place is past its limit and any waiver, which is 0 or less where it passes. It may meet a fault."""
    comparison = check.comparison
    assert comparison
    left, right = (roster.value(side, bound) for side in comparison.args)
    past: int = left - right if comparison.name in {"le", "lt"} else right - left
    if comparison.name in {"lt", "gt"}:
        past += 1
    return past - max(int(roster.value(check.waiver, bound)), 0) if check.waiver else past


def elements_of(roster: InterpretedRoster, breach: Breach) -> list[tuple[Level, Value]]:
    """The elements that a breach names. Rows of tables are not among them."""
    levels = roster.facts.program.levels
    names = [name for name in breach.check.names if name.type.kind in levels and name in breach.bound]
    return [(levels[name.type.kind], breach.bound[name]) for name in names]


def tasks_of(roster: InterpretedRoster, breach: Breach) -> tuple[int, ...]:
    """The tasks that hold or touch the smallest elements of a breach, in time order."""
    tasks: set[int] = set()
    for level, element in smallest(elements_of(roster, breach)):
        if level.base in {DAYS, ACTIVITIES}:
            tasks.update(roster.inside(ACTIVITIES, level, element))
        else:
            owners = roster.facts.column(TABLES[level.base], "task")
            tasks.update(owners[part] for part in roster.inside(level.base, level, element))
    return tuple(task for task in roster.chain if task in tasks)


def smallest(elements: list[tuple[Level, Value]]) -> list[tuple[Level, Value]]:
    """The elements whose level is not made of the level of another of them: a leg, and not its duty."""
    return [(level, element) for level, element in elements if not any(level.holds(inner) for inner, _ in elements)]


def _walk(
    roster: InterpretedRoster, check: Check, steps: tuple[Step, ...], bound: Bindings, test: Test
) -> Iterator[Breach]:
    """Follow the steps to each place, and test it. A fault is one breach, and ends only the step that meets it."""
    try:
        if not steps:
            if not test(bound):
                yield _measure(roster, check, bound)
        elif isinstance(steps[0], Each) and len(steps) == 1:  # The usual case, with no generator for each place.
            where = steps[0].where and roster.evaluator(steps[0].where)
            for inner in roster.candidates(steps[0], bound):
                try:
                    if (not where or where(roster, inner)) and not test(inner):
                        yield _measure(roster, check, inner)
                except RuleFault as fault:
                    yield Breach(check, inner, fault=str(fault))
        elif isinstance(steps[0], Each):
            rest = (steps[0].where, *steps[1:]) if steps[0].where else steps[1:]
            for inner in roster.candidates(steps[0], bound):
                yield from _walk(roster, check, rest, inner, test)
        elif isinstance(steps[0], Bind):
            yield from _walk(roster, check, steps[1:], roster.bind(steps[0].values, bound), test)
        elif roster.value(steps[0], bound):
            yield from _walk(roster, check, steps[1:], bound, test)
    except RuleFault as fault:
        yield Breach(check, bound, fault=str(fault))


def _measure(roster: InterpretedRoster, check: Check, bound: Bindings) -> Breach:
    """The breach at a place where the test has failed."""
    excess = 1
    sides = None
    comparison = check.comparison
    if comparison:
        left = roster.value(comparison.args[0], bound)
        right = roster.value(comparison.args[1], bound)
        sides = (left, right)
        if check.measured:
            excess = abs(left - right)
            if comparison.name in {"lt", "gt"}:  # To be equal is already one too many.
                excess += 1
    waived = bool(check.waiver and excess <= roster.value(check.waiver, bound))
    return Breach(check, bound, excess, sides, waived=waived)


def _first(element: Value) -> int:
    return _first(element[0]) if isinstance(element, tuple) else int(element)
