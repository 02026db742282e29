"""The tail of an expression in a running total: the point from which it is a straight line, and that line's slope.

`count <= 5` is the same for every count from 6 on, so its tail starts at 6 and has slope 0. `30 * max(count - 5, 0)`
has slope 30 from 5 on. A state need not tell apart the totals on a tail: it can keep the least of them, and charge the
slope at once for each unit that it takes off. So a run of days needs as many states as its limit, and not as many as
the plan has days.

The tail is found from the leaves up. Sums and multiples of lines are lines. Where two lines of different slopes are
compared, or the greater is taken, the steeper one wins from the point at which they cross. That point is an expression
too, and it must stay the same for as long as the total lives, so it may only read words that are `steady`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from rave.lower.ir import ops
from rave.lower.ir.nodes import OWNERS, Node, walk
from rave.lower.ir.ops import ONE, ZERO
from rave.lower.ir.terms import substitute


class Tail(NamedTuple):
    """From the total `start` on, each further unit adds `slope`, whatever else the expression reads."""

    start: Node
    slope: Node


def tail_of(node: Node, total: Node, steady: Callable[[Node], bool]) -> Tail | None:
    """Return an expression's tail in a total that is never negative, or None if it is not known to have one."""
    finder = _TailFinder(total, steady)
    for part in walk(node):
        if not finder.visit(part):
            return None
    return finder.tails.get(node, _FLAT)


def latest(starts: list[Node]) -> Node:
    """Return the point from which all of several tails have begun."""
    return reduce(ops.most, dict.fromkeys(starts), ZERO)


_FLAT = Tail(ZERO, ZERO)


class _TailFinder:
    def __init__(self, total: Node, steady: Callable[[Node], bool]) -> None:
        self._total = total
        self._steady = steady
        self.tails = {total: Tail(ZERO, ONE)}
        """Of the parts that read the total."""

    def visit(self, node: Node) -> bool:
        """Find the tail of a node whose arguments have been visited, and say whether it has one."""
        if not any(arg in self.tails for arg in node.args):
            return True
        tails = [self.tails.get(arg, _FLAT) for arg in node.args]
        start = latest([tail.start for tail in tails])
        slopes = [tail.slope for tail in tails]
        if all(slope is ZERO for slope in slopes):
            found: Tail | None = Tail(start, ZERO)
        elif node.op in {"le", "eq", "min", "max"}:
            found = self._past_the_crossing(node, start, slopes)
        else:
            slope = self._slope(node, start, slopes)
            found = Tail(start, slope) if slope else None
        if found:
            self.tails[node] = found
        return found is not None

    def _slope(self, node: Node, start: Node, slopes: list[Node]) -> Node | None:
        match node.op:
            case "add" | "sub" | "plus":
                return ops.sub(*slopes) if node.op == "sub" or node.attr == -1 else ops.add(*slopes)
            case "limit" | "then" | "sure" if not node.args[-1].missing:
                return slopes[-1]
            case "present" if not node.args[0].missing:
                return ZERO
            case "mul" if ZERO in slopes:
                flat = slopes.index(ZERO)
                factor = self._at(node.args[flat], start)
                return factor and ops.mul(factor, slopes[1 - flat])
            case "if" if slopes[0] is ZERO and not node.missing:
                if slopes[1] is slopes[2]:
                    return slopes[1]
                test = self._at(node.args[0], start)
                return test and ops.if_(test, slopes[1], slopes[2])
        return None

    def _past_the_crossing(self, node: Node, start: Node, slopes: list[Node]) -> Tail | None:
        """Return the tail of a comparison, a minimum or a maximum of two lines."""
        is_test = node.op in {"le", "eq"}
        if slopes[0] is slopes[1]:
            return None if is_test else Tail(start, slopes[0])
        if any(slope.op != "const" or slope.fails for slope in slopes):
            return None
        steep = int(slopes[1].lo > slopes[0].lo)
        of_steeper = self._at(node.args[steep], start)
        of_other = self._at(node.args[1 - steep], start)
        if not (of_steeper and of_other):
            return None
        # A tie is enough, except where the test comes out one way on a tie and the other way beyond it.
        must_pass = node.op == "eq" or (node.op == "le" and steep == 0)
        gain = slopes[steep].lo - slopes[1 - steep].lo
        lag = ops.add(ops.sub(of_other, of_steeper), ops.const(gain if must_pass else gain - 1))
        crossing = ops.add(start, ops.most(ops.div(lag, ops.const(gain)), ZERO))
        if is_test:
            return Tail(crossing, ZERO)
        return Tail(crossing, slopes[steep if node.op == "max" else 1 - steep])

    def _at(self, node: Node, total: Node) -> Node | None:
        """Return the value of a node at this total, or None if that could change while the total lives."""
        value = substitute(node, {self._total: total})
        words = [part for part in walk(value) if part.op in {"field", "register", "carrying"}]
        is_steady = OWNERS.issuperset(value.free) and all(map(self._steady, words))
        return value if is_steady and not value.missing else None
