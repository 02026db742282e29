"""The expressions of the intermediate form: a shared graph of operations on 64-bit words.

Every operation is total. Arithmetic that fails gives `FAILED`, which spreads to whatever uses it, so a node may be
worked out early or not at all. A node's value always lies between its `lo` and `hi`, unless it is `FAILED` and `fails`
is set, or `MISSING` and `missing` is set. Code generation relies on that to leave out checks, and memory safety rests
on it.

Equal nodes are one object, so `is` compares expressions. Build them with `rave.lower.ir.ops`, which also simplifies.

Besides arithmetic and logic, these are the operations that the later stages look for:

    const, scalar, load   a constant; a run-time input that is one number; a cell of a table
    var                   a variable: the crew member, an element of a level, or a row of a table
    agg                   an aggregate over a level, before it becomes a field or a loop (see `Gather`)
    loop                  an aggregate over a range of numbers (see `Loop`)
    column                a value that is worked out once, when data is bound (see `Static`)
    field, register       a word of the state: an aggregate so far (see `FieldSpec`), or the machine's own bookkeeping
    carried, carrying     a carried value of any element, read from the trail; and that of the element in hand
    logged, gap           a value over a window, from a log in the trail; and the longest gap, before it has a log
    glided, ceiling,      quicker ways to read a log, which `rave.lower.shortcuts.windows` brings in last of all
    gap_up_to
    excused               whether the crew member inherits this breach
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from rave.ir.tree import Level
from rave.ir.types import MAX_ROWS, MISSING
from rave.limits import MAX_NODES

FAILED = MISSING - 1
"""The value of arithmetic that overflows or divides by zero."""
UNSET = MISSING + 1
"""What a field of the kind `first` holds until it meets an element."""

_STATE_OPS = {"field", "register", "carried", "carrying"}
_HEAVY_OPS = {"agg", "loop", "find", "offset", "instant", "nights", "lookup"}


class TooLarge(Exception):
    """Lowering has used up its allowance of nodes."""


@dataclass(frozen=True)
class Range:
    """The values that a node can take: `lo` to `hi` inclusive, and `FAILED` or `MISSING` if those flags are set."""

    lo: int
    hi: int
    fails: bool = False
    missing: bool = False


class Node:
    """An operation `op` on `args`, with whatever else defines it in `attr`.

    A `dynamic` node depends on the roster, and a `heavy` one holds a loop or a search. `free` lists the variables that
    it reads. An `agg` or a `loop` binds a variable, and names it after `height`, the depth of the binders below it.
    That way expressions which differ only in the names of bound variables are the same node.
    """

    __slots__ = (
        "__weakref__", "args", "attr", "dynamic", "fails", "free", "heavy", "height", "hi", "lo", "missing", "op",
    )  # fmt: skip
    op: str
    args: tuple[Node, ...]
    attr: Any
    lo: int
    hi: int
    fails: bool
    missing: bool
    free: tuple[Node, ...]
    height: int
    dynamic: bool
    heavy: bool

    @property
    def range(self) -> Range:
        return Range(self.lo, self.hi, self.fails, self.missing)

    @property
    def is_bool(self) -> bool:
        return self.lo >= 0 and self.hi <= 1 and not self.missing


class RowRange(NamedTuple):
    """The rows of a table from `first` up to, but not including, `end`."""

    first: Node
    end: Node

    @staticmethod
    def of(loop: Node) -> RowRange:
        """Return the range that a `loop` runs over."""
        return RowRange(loop.args[0], loop.args[1])


@dataclass(frozen=True)
class Gather:
    """The attribute of an `agg`, whose arguments are (within, edge, where, term).

    It walks `level`, inside one element of `outer` if that is set, and before (`side` -1) or after (1)
    the edge. `first` and `last` give the element itself. Sums and `any` keep their filter in the term.
    It is `on_roster` if which elements it walks depends on the roster.
    """

    kind: str
    var: Node
    level: Level
    outer: Level | None
    side: int
    on_roster: bool


@dataclass(frozen=True)
class Loop:
    """The attribute of a `loop`, whose arguments are (from, up to, where, term).

    Its variable takes each number in turn or, `over_chain`, the task at that place in the chain.
    """

    kind: str
    var: Node
    over_chain: bool = False


@dataclass(frozen=True)
class FieldSpec:
    """The attribute of a `field`: an aggregate that the state keeps up as elements of `level` go by.

    With a `scope` it starts afresh in each element of that level. With `slots` there is one for each
    table row in that range, and the node's argument says which. With an `entry` (a start, an end and
    a weight) it is a count, and each element that it counts adds that entry to a log in the trail.
    """

    kind: str
    level: Level
    scope: Level | None
    where: Node
    term: Node
    start: Node
    slots: RowRange | None = None
    entry: tuple[Node, ...] = ()


@dataclass(frozen=True)
class Static:
    """The attribute of a `column`: a value worked out when data is bound, for each owner and element.

    `owner` is `crew`, `zone` or empty. `value` reads the element as `variable(level, "each")`.
    """

    value: Node
    owner: str
    level: Level | None


class _ThreadState(threading.local):
    """How many `fresh` variables this thread has open, and how many more nodes it may build."""

    depth = 0
    allowance = 2**62


_thread = _ThreadState()
_nodes: WeakValueDictionary[tuple[str, tuple[Node, ...], object, Range], Node] = WeakValueDictionary()


def intern(op: str, args: tuple[Node, ...], attr: object, values: Range) -> Node:
    """Return the one node that has these parts, and make it if there is none yet."""
    _thread.allowance -= 1
    if _thread.allowance < 0:
        raise TooLarge
    node = _nodes.get((op, args, attr, values))
    if node is not None:
        return node
    node = Node()
    node.op = op
    node.args = args
    node.attr = attr
    node.lo = values.lo
    node.hi = values.hi
    node.fails = values.fails
    node.missing = values.missing
    node.height = max([arg.height for arg in args], default=0)
    node.dynamic = op in _STATE_OPS or any(arg.dynamic for arg in args)
    node.heavy = op in _HEAVY_OPS or any(arg.heavy for arg in args)
    free = [arg.free for arg in args]
    if isinstance(attr, Gather | Loop):
        # The variable is bound in the filter and the term, which follow the two arguments that say what is walked.
        free[2:] = [tuple(var for var in inner if var is not attr.var) for inner in free[2:]]
        _, _, depth = attr.var.attr
        node.height = max(node.height, depth)
        node.dynamic |= attr.on_roster if isinstance(attr, Gather) else attr.over_chain
    node.free = (node,) if op == "var" else tuple(dict.fromkeys([var for inner in free for var in inner]))
    return _nodes.setdefault((op, args, attr, values), node)


def variable(sort: Level | str, role: str, number: int = 0) -> Node:
    """Return a variable that holds an element of a level, or a row of the named kind."""
    return intern("var", (), (sort, role, number), Range(0, MAX_ROWS))


def current(level: Level) -> Node:
    """Return the variable for the element in hand: the one of this level that the machine is dealing with."""
    return variable(level, "current")


CREW = variable("crew", "crew")
ZONE = variable("zone", "zone")
SLOT = variable("row", "slot")
"""The row in hand, in a loop over rows of a table that each have fields of their own."""
OWNERS = frozenset({CREW, ZONE})
"""The crew member and their home time zone, which stay the same all along a chain."""


@contextmanager
def fresh(sort: Level | str) -> Iterator[Node]:
    """Lend a variable that is not free in any expression under construction."""
    _thread.depth += 1
    try:
        yield variable(sort, "open", _thread.depth)
    finally:
        _thread.depth -= 1


@contextmanager
def allowance() -> Iterator[None]:
    """Raise `TooLarge` from a block that builds too many nodes."""
    _thread.allowance = MAX_NODES
    try:
        yield
    finally:
        _thread.allowance = _ThreadState.allowance


def walk(*roots: Node) -> Iterator[Node]:
    """Yield each node under the roots once, arguments first."""
    seen: set[Node] = set()
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, done = stack.pop()
        if done:
            yield node
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack += [(arg, False) for arg in reversed(node.args)]
