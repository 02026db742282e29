"""Where a roster fails one demand of a rule, and by how much."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from rave.evaluate import Bindings, Fault, Roster, Value
from rave.program import Check
from rave.tree import Each, Expr

Key = tuple[int, ...]


@dataclass(frozen=True)
class Breach:
    """`excess` is how far a comparison is past its limit, and 1 for any other test."""

    bound: Bindings
    excess: int = 1
    sides: tuple[Value, Value] | None = None
    fault: str | None = None

    @property
    def key(self) -> Key:
        """Names the place on any roster of the same person. A group goes by its first member."""
        return tuple(_first(element) for element in self.bound.values())


def breaches(roster: Roster, check: Check) -> Iterator[Breach]:
    return _walk(roster, check, check.steps, {})


def _walk(roster: Roster, check: Check, steps: tuple[Each | Expr, ...], bound: Bindings) -> Iterator[Breach]:
    try:
        if not steps:
            if not roster.value(check.test, bound):
                yield _measure(roster, check, bound)
        elif isinstance(steps[0], Each):
            rest = (steps[0].where, *steps[1:]) if steps[0].where else steps[1:]
            for inner in roster.candidates(steps[0], bound):
                yield from _walk(roster, check, rest, {n: inner[n] for n in check.names if n in inner})
        elif roster.value(steps[0], bound):
            yield from _walk(roster, check, steps[1:], bound)
    except Fault as fault:
        yield Breach(bound, fault=str(fault))


def _measure(roster: Roster, check: Check, bound: Bindings) -> Breach:
    comparison = check.comparison
    if comparison is None:
        return Breach(bound)
    left, right = (roster.value(side, bound) for side in comparison.args)
    if not check.measured:
        return Breach(bound, 1, (left, right))
    return Breach(bound, abs(left - right) + (comparison.name in {"lt", "gt"}), (left, right))


def _first(element: Value) -> int:
    return _first(element[0]) if isinstance(element, tuple) else int(element)
