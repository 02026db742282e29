"""Split the body of a rule into its separate demands, so that each can be reported with its two sides."""

from __future__ import annotations

from collections.abc import Iterator

from rave.check.builtins import op
from rave.errors import NOWHERE
from rave.limits import MAX_RULE_NAMES
from rave.program import Check
from rave.tree import Aggregate, Const, Each, Expr, Op
from rave.types import BOOL


def demands(steps: tuple[Each | Expr, ...], test: Expr) -> Iterator[Check]:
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
    """Does it take something to be present, or divide by something, that an earlier demand may have tested?"""
    seen: set[Expr] = set()
    waiting = [value]
    while waiting:
        part = waiting.pop()
        if isinstance(part, Op) and part.name == "sure" and part.span is not NOWHERE:
            return True
        if isinstance(part, Op) and part.name in {"div", "mod"} and not isinstance(part.args[1], Const):
            return True
        waiting += [new for new in part.parts() if new not in seen]
        seen.update(part.parts())
    return False
