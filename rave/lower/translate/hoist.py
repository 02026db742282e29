"""Move what does not depend on the roster into columns, which are worked out once when data is bound.

A column has a value for each owner (a person, a home zone, or nobody) and each element of at most one level. The
largest subexpressions that fit are taken, unless they are as cheap to work out as to read.
"""

from __future__ import annotations

from rave.ir.tree import ACTIVITIES, DAYS, DUTIES, LEGS, TABLES
from rave.lower.ir import ops
from rave.lower.ir.nodes import CREW, OWNERS, ZONE, Node, Static, current, intern, variable, walk
from rave.lower.ir.terms import rebuild, substitute
from rave.lower.translate.unfold import Unfolder, rewrite_loop

_READS = {"load", "const", "junk", "scalar", "var", "column"}
_HOLDERS = {LEGS: {DUTIES: "holder", ACTIVITIES: "task"}, DUTIES: {ACTIVITIES: "task"}}
"""For each level, innermost first, the columns of its table that say which elements hold each of its own."""


class Hoister:
    """Call it on a node to get an equal one that reads columns, and has loops in place of aggregates.

    With `through_holders`, what reads the leg or duty in hand together with what holds it is a column of the former.
    """

    def __init__(self, unfolder: Unfolder, through_holders: bool = False) -> None:
        self._unfolder = unfolder
        self._through_holders = through_holders
        self._done: dict[Node, Node] = {}

    def __call__(self, node: Node) -> Node:
        return self._hoist(self._unfolder.everything(node))

    def _hoist(self, node: Node) -> Node:
        if node not in self._done:
            self._done[node] = self._column(node) or self._below(node)
        return self._done[node]

    def _below(self, node: Node) -> Node:
        """Hoist within a node's arguments, and leave the node itself in place."""
        if node.op == "loop":
            return rewrite_loop(node, self._hoist)
        return rebuild(node, [self._hoist(arg) for arg in node.args])

    def _column(self, node: Node) -> Node | None:
        """Return a read of a column that holds this node, or None if it cannot be one or is not worth one."""
        elements = [var for var in node.free if var not in OWNERS]
        if node.dynamic:
            return None
        holders: dict[Node, Node] = {}
        if self._through_holders and len(elements) > 1:
            holders = _holders_among(elements)
            elements = [var for var in elements if var not in holders]
        if len(elements) > 1 or _is_cheap(node):
            return None
        level = ops.sort_of(elements[0]) if elements else None
        if elements and level is None:
            return None
        level = level and level.base
        owners = [owner for owner in (CREW, ZONE) if owner in node.free][:1]  # a person implies their zone
        # A column for each person and element is large, so it has to save a loop.
        if level and owners == [CREW] and (level not in (ACTIVITIES, DAYS) or not self._below(node).heavy):
            return None
        for_each = substitute(node, {elements[0]: variable(level, "each"), **holders}) if level else node
        value = self._inside(for_each)
        if _is_cheap(value):
            return self._below(node)
        spec = Static(value, owners[0].attr[0] if owners else "", level)
        return intern("column", (*owners, *elements), spec, value.range)

    def _inside(self, node: Node) -> Node:
        """Hoist within a column's own value. Parts with the same variables stay, and heavy ones with fewer move out."""
        done: dict[Node, Node] = {}

        def visit(part: Node) -> Node:
            if part not in done:
                if set(part.free) != set(node.free):
                    done[part] = self._hoist(part) if part.heavy else part
                elif part.op == "loop":
                    done[part] = rewrite_loop(part, visit)
                else:
                    done[part] = rebuild(part, [visit(arg) for arg in part.args])
            return done[part]

        return visit(node)


def _holders_among(elements: list[Node]) -> dict[Node, Node]:
    """Write the elements in hand that hold the innermost one as cells of its table, for a column over its level."""
    for level, columns in _HOLDERS.items():
        if current(level) in elements:
            each = variable(level, "each")
            return {current(outer): ops.load(TABLES[level], name, each) for outer, name in columns.items()}
    return {}


def _is_cheap(node: Node) -> bool:
    """Say whether a node is a single read, or a single operation on values that are not in any table."""
    if node.heavy:
        return False
    parts = list(walk(node))
    operations = [part for part in parts if part.op not in _READS]
    reads_a_table = any(part.op in {"load", "column"} for part in parts)
    return len(operations) <= (0 if reads_a_table else 1)
