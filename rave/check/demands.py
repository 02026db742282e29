"""Split the body of a rule into its separate demands, so that each can be reported with its two sides."""

from __future__ import annotations

from collections.abc import Iterator

from rave.check.builtins import op
from rave.errors import NOWHERE
from rave.limits import MAX_RULE_NAMES
from rave.program import Check, Step
from rave.tree import OUTSIDE, Aggregate, Const, Expr, Lookup, Op
from rave.types import BOOL


def demands(steps: tuple[Step, ...], test: Expr) -> Iterator[Check]:
    match test:
        case Const(value=1):
            return
        case Op(name="and", args=(first, second)):
            yield from demands(steps, first)
            yield from demands((*steps, first) if _relies_on_a_test(second) else steps, second)
        case Op(name="or", args=(first, second)):
            yield from demands((*steps, _opposite(first)), second)
        case Op(name="if", args=(condition, yes, no)):
            yield from demands((*steps, condition), yes)
            yield from demands((*steps, _opposite(condition)), no)
        case Op(name="not", args=(Aggregate(kind="any", each=each, term=term),)) if (
            len(Check((*steps, each), term).names) <= MAX_RULE_NAMES
        ):
            yield from demands((*steps, each), _opposite(term))
        case _:
            yield Check(steps, test)


def _opposite(test: Expr) -> Expr:
    return test.args[0] if isinstance(test, Op) and test.name == "not" else op(BOOL, "not", test)


def _relies_on_a_test(value: Expr) -> bool:
    """Does it take something to be present, or risk a fault, that an earlier demand may have tested for?"""
    return any(map(_is_risky, value.walk()))


def _is_risky(part: Expr) -> bool:
    match part:
        case Op(name="sure"):
            return part.span is not NOWHERE
        case Op(name="div" | "mod", args=(_, divisor)):
            return not isinstance(divisor, Const)
    return isinstance(part, Lookup) and OUTSIDE in part.cells
