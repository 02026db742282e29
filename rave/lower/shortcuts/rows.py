"""Skip the rows of a table that cannot count, by what is known of a person's rows when data is bound.

A rule that looks back over a table of past totals has a loop such as

    sum(row.hours for row in the person's rows where opens <= row.last_day and ...)

Only `opens` changes from step to step. If it is past the greatest `last_day`, no row counts. Otherwise, if the rows are
in order of `last_day`, those that count are the last few, and a search back from the end finds where they start.

A loop over the rows that have certain keys is skipped if no row has those of the keys that belong to the person. That
is the usual case of a test against a set which most people leave empty.
"""

from __future__ import annotations

from rave.lower.ir import ops
from rave.lower.ir.nodes import OWNERS, Node, RowRange
from rave.lower.ir.ops import NONE, ONE, TRUE, ZERO, if_, le, lt, not_, present, sure
from rave.lower.ir.terms import rebuild, substitute
from rave.lower.translate.hoist import Hoister
from rave.lower.translate.levels import count_up


class RowShortcuts:
    """Call it on a hoisted node to get an equal one. Loops within loops are left as they are."""

    def __init__(self, hoist: Hoister) -> None:
        self._hoist = hoist
        self._done: dict[Node, Node] = {}

    def __call__(self, node: Node) -> Node:
        if not node.heavy:
            return node
        if node not in self._done:
            if node.op != "loop":
                self._done[node] = rebuild(node, [self(arg) for arg in node.args])
            elif ops.sort_of(node.attr.var):
                self._done[node] = node
            else:
                self._done[node] = self._if_any_rows(node) or self._from_recent_rows(node) or node
        return self._done[node]

    def _if_any_rows(self, loop: Node) -> Node | None:
        first = loop.args[0]
        if first.op != "find":
            return None
        (table, names), _ = first.attr
        own = {name: key for name, key in zip(names, first.args, strict=True) if _is_of_owner(key)}
        if not own:
            return None
        ends = [ops.find((table, tuple(own)), past, tuple(own.values())) for past in (False, True)]
        return if_(self._hoist(lt(*ends)), loop, _of_no_rows(loop))

    def _from_recent_rows(self, loop: Node) -> Node | None:
        first, end = RowRange.of(loop)
        threshold = _threshold(loop) if _is_of_owner(first) and _is_of_owner(end) else None
        if threshold is None:
            return None
        least, measure = threshold
        table = loop.attr.var.attr[0]

        def of(row: Node) -> Node:
            return substitute(measure, {loop.attr.var: row})

        def falls(row: Node) -> tuple[Node, Node]:
            return TRUE, lt(of(row), of(ops.most(ops.sub(row, ONE), first)))

        greatest = count_up("max", table, first, end, lambda row: (TRUE, of(row)))
        in_order = not_(count_up("any", table, first, end, falls))
        last_short = count_up("last", table, first, end, lambda row: (lt(of(row), least), row))
        after_it = if_(present(last_short), ops.add(sure(last_short), ONE), first)
        recent = rebuild(loop, [if_(self._hoist(in_order), after_it, first), *loop.args[1:]])
        # With no rows, `sure` gives the least that a measure can be, and the loop is over at once in any case.
        return if_(le(least, self._hoist(sure(greatest))), recent, _of_no_rows(loop))


def _threshold(loop: Node) -> tuple[Node, Node] | None:
    """Find a value that changes from step to step, and a measure of a row, which counts only if it is no less."""
    row = loop.attr.var
    _, _, where, term = loop.args
    if loop.attr.kind in {"sum", "any"}:  # these keep their filter in their term
        where = term.args[0] if term.op == "if" and term.args[2] is ZERO else term
    for test in ops.conjuncts(where):
        if test.fails:  # a row that is skipped must not be one that would have failed
            return None
        if test.op == "le":
            least, measure = test.args
        elif test.op == "not" and test.args[0].op == "le":
            measure, beaten = test.args[0].args
            least = ops.plus(beaten, ONE)
        else:
            continue
        of_row_alone = row in measure.free and not measure.dynamic and OWNERS.issuperset(set(measure.free) - {row})
        if of_row_alone and row not in least.free and not _is_of_owner(least):
            return least, measure
    return None


def _is_of_owner(node: Node) -> bool:
    return not node.dynamic and OWNERS.issuperset(node.free)


def _of_no_rows(loop: Node) -> Node:
    return ZERO if loop.attr.kind in {"sum", "any"} else NONE
