"""Take a lowered expression apart: into the terms of a sum, the ways to break a rule, or a weighted sum of totals.

Each decomposition is exact on every roster whose arithmetic does not fail. A roster whose arithmetic fails is not
legal, so nothing here needs to hold for it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

from rave.ir.tree import Level
from rave.lower.ir import ops
from rave.lower.ir.nodes import OWNERS, SLOT, Node, RowRange, walk
from rave.lower.ir.ops import FALSE, ONE, TRUE, ZERO, and_, if_, mul, not_
from rave.lower.ir.terms import opened

_SAFE_TO_SUBTRACT = 2**60


@dataclass(frozen=True)
class RulePart:
    """One test of a rule, or the value of a cost or a tally, in terms of the fields of the state."""

    number: int
    """The place of the rule, cost or tally in `Form.names`."""
    level: Level | None
    """It is worked out as each element of this level goes by or, with None, once at the end of the roster."""
    node: Node
    """For a rule, the test that it is broken. For a cost or a tally, its value."""
    is_cost: bool = False
    early: Node = FALSE
    """If this holds after some step, the rule is certain to be broken in the end."""
    counts_for: int = 0
    """Where the value goes: 0 for the roster's cost, and k + 1 for tally k."""


@dataclass(frozen=True)
class Term:
    """A value times a factor that does not depend on the roster. In a test, the factor is a condition.

    With `rows`, it stands for one such term for each `SLOT` in that range of a table.
    """

    factor: Node
    value: Node
    rows: RowRange | None = None

    @property
    def product(self) -> Node:
        """The factor times the value. The value is not read where the factor is 0, so it cannot fail there."""
        return if_(ops.eq(self.factor, ZERO), ZERO, mul(self.factor, self.value))


class WeightedSum(NamedTuple):
    """The sum of some words of the state, each times its factor, plus a constant that needs no roster."""

    factors: dict[Node, Node]
    constant: Node


def words_in(*nodes: Node) -> list[Node]:
    """List the words of the state that these expressions read directly."""
    return [part for part in walk(*nodes) if part.op in {"field", "register"}]


def is_total(node: Node) -> bool:
    """Say whether a node is a field that holds a plain running sum, and not the length of a log."""
    return node.op == "field" and node.attr.kind == "sum" and not node.attr.entry


def terms(node: Node, factor: Node = ONE, rows: RowRange | None = None, by_row: bool = True) -> Iterator[Term]:
    """Split `factor * node` into terms that add up to it, each as small as it can be made.

    With `by_row`, a sum over a person's rows of a table is split too, into terms that have `rows`.
    """
    if node is ZERO:
        return
    if not node.dynamic:
        yield Term(factor, node, rows)
        return

    def split(part: Node, scale: Node = factor) -> Iterator[Term]:
        return terms(part, scale, rows, by_row)

    args = node.args
    match node.op:
        case "add" | "sub" | "plus":
            subtracts = node.op == "sub" or node.attr == -1
            yield from split(args[0])
            yield from split(args[1], ops.sub(ZERO, factor) if subtracts else factor)
        case "limit" | "then":  # these differ from their last argument only where arithmetic fails
            yield from split(args[-1])
        case "sure" if not args[0].missing:
            yield from split(args[0])
        case "mul" if not (args[0].dynamic and args[1].dynamic):
            scale, value = args if args[1].dynamic else args[::-1]
            yield from split(value, Term(factor, scale).product if scale.fails else mul(factor, scale))
        case "if" if not args[0].dynamic:
            test, yes, no = args
            yield from split(yes, if_(test, factor, ZERO))
            yield from split(no, if_(test, ZERO, factor))
        case "loop" if by_row and not rows and _has_fields_by_row(node, "sum"):
            yield from terms(opened(node, SLOT).term, factor, RowRange.of(node))
        case _:
            yield Term(factor, node, rows)


def summands(node: Node) -> list[Node]:
    """Split a value into values that add up to it. Unlike `terms`, this goes under a test that reads the roster."""
    found = []
    for term in terms(node, by_row=False):
        value = term.value
        if value.op == "if" and value.dynamic and ZERO in value.args[1:]:
            test, yes, no = value.args
            under = [if_(test, each, ZERO) for each in summands(yes)] + [if_(test, ZERO, each) for each in summands(no)]
            found += [Term(term.factor, each).product for each in under]
        else:
            found.append(term.product)
    return found


def breaches(broken: Node, given: Node = TRUE, rows: RowRange | None = None) -> Iterator[Term]:
    """Split the test that a rule is broken into the separate ways to break it.

    Each term's value is a test, and its factor is the condition under which that test applies. The rule is broken
    exactly when one of them applies and holds.
    """
    if broken is FALSE:
        return
    if not broken.dynamic:
        yield Term(given, broken, rows)
        return
    args = broken.args
    match broken.op:
        case "or":
            yield from breaches(args[0], given, rows)
            yield from breaches(args[1], given, rows)
        case "and" if not args[0].dynamic:
            yield from breaches(args[1], and_(given, args[0]), rows)
        case "if" if not args[0].dynamic:
            test, yes, no = args
            yield from breaches(yes, and_(given, test), rows)
            yield from breaches(no, and_(given, not_(test)), rows)
        case "loop" if not rows and _has_fields_by_row(broken, "any"):
            yield from breaches(opened(broken, SLOT).term, given, RowRange.of(broken))
        case _:
            yield Term(given, broken, rows)


def first_and_excess(term: Term) -> list[Term]:
    """Split the greatest of several values that read the roster into two terms. Any other term gives none.

        max(a, b, 70:00)  =  max(a, 70:00)  +  max(b - max(a, 70:00), 0)

    The first is a function of one total. The second is never negative, so a network may leave it out.
    """
    values = list(_contenders(term.value))
    dynamic = [value for value in values if value.dynamic]
    if len(dynamic) < 2 or any(value.missing or max(-value.lo, value.hi) > _SAFE_TO_SUBTRACT for value in values):
        return []
    first = reduce(ops.most, [value for value in values if not value.dynamic], dynamic[0])
    excess = ops.most(ops.sub(reduce(ops.most, dynamic[1:]), first), ZERO)
    return [*terms(first, term.factor, term.rows), replace(term, value=excess)]


def _contenders(node: Node) -> Iterator[Node]:
    if node.op == "max":
        for arg in node.args:
            yield from _contenders(arg)
    else:
        yield node


def as_weighted_sum(node: Node) -> WeightedSum | None:
    """Write a value as a weighted sum of running totals, or return None if it is anything else."""
    factors: dict[Node, Node] = {}
    constant = ZERO
    for term in terms(node, by_row=False):
        if not term.value.dynamic:
            constant = ops.add(constant, term.product)
        elif is_total(term.value) and OWNERS.issuperset(set(term.factor.free) - {SLOT}):
            factors[term.value] = ops.add(factors.get(term.value, ZERO), term.factor)
        else:
            return None
    return WeightedSum(factors, constant)


def _has_fields_by_row(loop: Node, kind: str) -> bool:
    """Say whether a loop is of this kind and over a person's rows of a table, each of which has its own fields."""
    over_a_table = not loop.attr.over_chain and ops.sort_of(loop.attr.var) is None
    if loop.attr.kind != kind or not over_a_table:
        return False
    return any(word.op == "field" and word.attr.slots == RowRange.of(loop) for word in words_in(loop))
