"""Read gliding windows with as little work as possible.

**Marks.** A window moves forward a little at a time. So the state keeps a mark for it: how many entries of its log were
over when the window last opened. A `glided` sum moves the mark from there, where a `logged` one searches. Any mark
gives the right sum, since a wrong one is only further to move.

**Ceilings.** If no weight is negative, a window holds at most all that was logged after its mark. That is the
difference of two running totals, and needs no search. A limit such as

    sum(log from opens to closes) + carried_in <= most

is first tried with that `ceiling` in place of the sum. If it holds even so, the window is not read. The mark then stays
behind and the ceiling grows, until the test no longer passes and the window is read, which brings the mark up again.
A limit that is far from binding is thus read once in many steps.

**Gaps.** To know whether the longest gap reaches a minimum, it is enough to search back until one does.
"""

from __future__ import annotations

from rave.ir.directions import FALLING, RISING
from rave.ir.types import MAX_VALUE
from rave.lower.ir import ops
from rave.lower.ir.nodes import Node, intern
from rave.lower.ir.ops import ONE, TRUE, ZERO, and_, holds, le, lt, not_, or_
from rave.lower.ir.terms import rebuild


class _NoBound(Exception):
    """An expression does not move in one known direction with the sums in it."""


class WindowShortcuts:
    """Call it on a node to get an equal one. `marks` then has the registers that the state must hold, at first 0."""

    def __init__(self) -> None:
        self.marks: list[Node] = []
        self._mark_of: dict[tuple[Node, object], Node] = {}
        self._done: dict[Node, Node] = {}
        self._with_sums: set[Node] = set()
        """The rewritten nodes that hold a `glided` sum."""
        self._bounds: dict[tuple[Node, int], Node] = {}

    def __call__(self, node: Node) -> Node:
        # A loop's body is a function of its own, which cannot move a mark.
        if not node.dynamic or node.op == "loop":
            return node
        if node not in self._done:
            result = self._shortened(rebuild(node, [self(arg) for arg in node.args]))
            if result.op == "glided" or not self._with_sums.isdisjoint(result.args):
                self._with_sums.add(result)
            self._done[node] = result
        return self._done[node]

    def _shortened(self, node: Node) -> Node:
        if node.op == "logged" and node.attr == "sum":
            count, opens, _ = node.args
            return intern("glided", node.args, self._mark(count, opens).attr, node.range)
        if node.op != "le":
            return node
        lesser, greater = node.args
        if greater.op == "logged" and greater.attr == "gap" and not lesser.fails:
            return le(lesser, intern("gap_up_to", (*greater.args, lesser), None, greater.range))
        try:
            if lesser in self._with_sums:
                return or_(holds(le(self._bound(lesser, RISING), self._bound(greater, FALLING))), node)
            if greater in self._with_sums:
                return and_(not_(holds(lt(self._bound(greater, RISING), lesser))), node)
        except _NoBound:
            pass
        return node

    def _mark(self, count: Node, opens: Node) -> Node:
        """Return the mark of a window. Those that open at different cells of one column are one window, moved."""
        key = (count, opens.attr if opens.op == "column" else opens)
        if key not in self._mark_of:
            self._mark_of[key] = ops.register(f"mark{len(self.marks)}")
            self.marks.append(self._mark_of[key])
        return self._mark_of[key]

    def _bound(self, node: Node, side: int) -> Node:
        """Return a value that is at least the node's if `side` is `RISING`, and otherwise at most.

        The bound fails whenever the node does, so a test that passes with it hides no fault.
        """
        if node not in self._with_sums:
            return node
        if (node, side) not in self._bounds:
            if node.op == "glided":
                bound = _ceiling(node) if side == RISING else _floor(node)
            else:
                ways = zip(node.args, self._directions(node, side), strict=True)
                bound = rebuild(node, [self._bound(arg, side * way) for arg, way in ways])
            self._bounds[node, side] = bound
        return self._bounds[node, side]

    def _directions(self, node: Node, side: int) -> tuple[int, ...]:
        """Say which way a node moves with each of its arguments that holds a sum."""
        if node.op in {"add", "sub", "mul", "limit"}:
            # A value that overflows on the side of the bound takes the bound with it. On the other side it does not.
            size = node.attr if node.op == "limit" else MAX_VALUE
            if (-node.lo if side == RISING else node.hi) >= size:
                raise _NoBound
        others = [arg for arg in node.args if arg not in self._with_sums]
        match node.op:
            case "add" | "sub" | "plus" | "min" | "max" | "limit":
                return ops.directions(node)
            case "mul" if others and others[0].lo >= 0:
                return RISING, RISING
            case "div" if node.args[1] in others and node.args[1].lo > 0:
                return RISING, RISING
            case "if" if node.args[0] in others:
                return RISING, RISING, RISING
        raise _NoBound


def _floor(total: Node) -> Node:
    _, _, weight = total.args[0].attr.entry
    if weight.lo < 0:
        raise _NoBound
    return ZERO


def _ceiling(total: Node) -> Node:
    count, opens, _ = total.args
    start, end, weight = count.attr.entry
    length = ONE if end is ops.add(start, ONE) else ops.most(ops.sub(end, start), ZERO)
    whole_log = ops.total_range("sum", TRUE, ops.mul(weight, length))
    if weight.lo < 0 or whole_log.fails or whole_log.hi >= MAX_VALUE:
        raise _NoBound
    return intern("ceiling", (count, opens), total.attr, whole_log)
