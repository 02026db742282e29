"""The tree of values behind an expression: named values with what they are made of, aggregates with their terms."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from linework.errors import visible
from rave.errors import NOWHERE, Span
from rave.evaluate import Bindings, Fault, Roster
from rave.facts import Value
from rave.showing import show
from rave.tree import Aggregate, Call, Carried, Const, Expr, Var

MOST_TERMS = 40
MOST_LINES = 2000
_WIDEST = 100


@dataclass(frozen=True)
class _Seen:
    """`value` is a `Fault` if it could not be worked out."""

    expr: Expr
    bound: Bindings
    value: Value


class _Watched(Roster):
    """Notes the outermost values that an evaluation meets and that are worth a line."""

    def __init__(self, roster: Roster) -> None:
        super().__init__(roster.facts, roster.crew, roster.chain)
        self._seen: list[_Seen] | None = None

    def attempt(self, expr: Expr, bound: Bindings) -> _Seen:
        try:
            return _Seen(expr, bound, self.value(expr, bound))
        except Fault as fault:
            return _Seen(expr, bound, fault)

    def within(self, expr: Expr, bound: Bindings) -> list[_Seen]:
        """What is met in working it out, which may be itself."""
        seen: list[_Seen] = []
        self._seen = seen
        self.attempt(expr, bound)
        self._seen = None
        return seen

    def value(self, expr: Expr, bound: Bindings) -> Value:
        if (seen := self._seen) is None or not isinstance(expr, Call | Carried | Aggregate):
            return super().value(expr, bound)
        self._seen = None
        seen.append(found := self.attempt(expr, bound))
        self._seen = seen
        if isinstance(found.value, Fault):
            raise found.value
        return found.value


def behind(roster: Roster, expr: Expr, depth: int = 2) -> list[str]:
    watched = _Watched(roster)
    return [
        f"{_label(s.expr.span)} = {s.value if isinstance(s.value, Fault) else show(watched, s.value, s.expr.type)}"
        for s in watched.within(expr, {})
    ] or ["false"]
