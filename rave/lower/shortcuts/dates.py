"""Read calendar arithmetic from a table by day.

The first day of the month of a date takes some twenty divisions, each waiting for the last. Hoisting cannot make a
column of it if the date depends on the roster, as it does in the zone to which a pilot is acclimatised. But nearly
every such date is a day of the plan. So a long calculation whose only input is a date is worked out for each of those
days when data is bound, and `step` works it out only for another date.
"""

from __future__ import annotations

from rave.ir.tree import DAYS
from rave.ir.types import DAY_MINUTES
from rave.lower.ir import ops
from rave.lower.ir.nodes import Node, variable, walk
from rave.lower.ir.terms import rebuild, substitute
from rave.lower.translate.hoist import Hoister
from rave.lower.translate.levels import END_DAY, FIRST_DATE

_ARITHMETIC = {"add", "sub", "mul", "div", "mod", "min", "max", "le", "eq", "not", "and", "or", "if"}
"""These read no table, so they are safe to work out for a value that the input never has."""
_FEWEST_DIVISIONS = 4
"""A shorter calculation is about as quick as finding the cell."""
_DAY = variable(DAYS, "tabled")


class DateShortcuts:
    """Call it on a hoisted node to get an equal one. The bodies of loops are left as they are."""

    def __init__(self, hoist: Hoister) -> None:
        self._hoist = hoist
        self._done: dict[Node, Node] = {}
        self._inputs: dict[Node, Node | None] = {}

    def __call__(self, node: Node) -> Node:
        if node.op == "loop" or not node.args:
            return node
        if node not in self._done:
            self._done[node] = self._from_table(node) or rebuild(node, [self(arg) for arg in node.args])
        return self._done[node]

    def _from_table(self, node: Node) -> Node | None:
        date = self._input(node)
        if date is None or date is node or date.fails or date.missing:
            return None
        of_day = substitute(node, {date: ops.add(_DAY, FIRST_DATE)})
        if sum(part.op in {"div", "mod"} for part in walk(of_day)) < _FEWEST_DIVISIONS:
            return None
        day = ops.plus(self(date), FIRST_DATE, -1)
        nearest = ops.least(ops.most(day, ops.ZERO), END_DAY)
        cell = substitute(self._hoist(of_day), {_DAY: nearest})
        return ops.if_(ops.eq(day, nearest), cell, substitute(node, {date: self(date)}))

    def _input(self, node: Node) -> Node | None:
        """Return the one value that a node is arithmetic on, which may be the node itself. A constant has None.

        Nodes have no types, so the input need not be a date. If it is not, the table is merely of no use.
        """
        if node not in self._inputs:
            is_date = node.op == "div" and node.args[1] is ops.const(DAY_MINUTES)
            inputs: set[Node] = set()
            if node.op in _ARITHMETIC and not is_date:
                inputs = {found for arg in node.args if (found := self._input(arg))}
            varies = node.dynamic or node.free
            self._inputs[node] = inputs.pop() if len(inputs) == 1 else node if varies else None
        return self._inputs[node]
