"""The lines of one generated function, and which values are at hand in its temporaries at the line being written.

A value is worked out where it is first needed, and not before. It is then known for as long as control cannot have
come by another way, and no word that it reads has been written. A costly value that was worked out in one branch of an
expression may or may not be there afterwards. Its temporary is then set to `UNSET` before the statement, and a later
use tests for that:

    t0 = UNSET
    if on_duty:
        t0 = nights(...)
        ...
    if at_base:
        if t0 == UNSET:
            t0 = nights(...)
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from rave.lower.ir.nodes import Node

TRAIL = "trail"
"""Stands for the chain and the carried values in the trail, among the things that a node reads."""

_INDENT = "    "


def key_of(word: Node) -> Hashable:
    """Name a word of the state, a carried value or a variable. The words of all rows of one field have one name."""
    return word if word.op == "var" else (word.op, word.attr)


@dataclass
class _Resets:
    """A place before a statement, and the temporaries that are set to `UNSET` there."""

    indent: str
    names: list[str] = field(default_factory=list)


Line = str | _Resets


class FunctionBody:
    """Collects lines, and declares the temporaries that they use."""

    def __init__(self) -> None:
        self.known: dict[Node, str] = {}
        """The temporary of each value that is certain to have been worked out."""
        self.depth = 0
        """How many branches of an expression are open."""
        self._maybe: dict[Node, tuple[str, _Resets]] = {}
        self._indent = _INDENT
        self._lines: list[Line] = []
        self._locals: list[str] = []
        self._reads: dict[Node, frozenset[Hashable]] = {}
        self.start_statement()

    def define(self, head: str, *declarations: str) -> list[str]:
        """Return the lines of the whole function, given its signature and any variables to declare first."""
        names = [f"i64 {', '.join(self._locals)}"] if self._locals else []
        declared = [f"    cdef {declaration}" for declaration in (*declarations, *names)]
        return [f"cdef {head} noexcept nogil:", *declared, *(list(self._text()) or ["    pass"]), "", ""]

    @property
    def size(self) -> int:
        return sum(map(len, self._text()))

    def _text(self) -> Iterator[str]:
        for line in self._lines:
            if isinstance(line, str):
                yield line
            else:
                yield from (f"{line.indent}{name} = UNSET" for name in line.names)

    def write(self, *lines: str) -> None:
        self._lines += [self._indent + line for line in lines]

    def local(self, value: str | None = None) -> str:
        """Declare a temporary, set it if a value is given, and return its name."""
        name = f"t{len(self._locals)}"
        self._locals.append(name)
        if value is not None:
            self.write(f"{name} = {value}")
        return name

    def as_name(self, value: str) -> str:
        """Return a name for the value of some code: the code itself if it is one, and otherwise a new temporary."""
        return value if value.isidentifier() else self.local(value)

    def start_statement(self) -> None:
        self._resets = _Resets(self._indent)
        self._lines.append(self._resets)

    @contextmanager
    def under(self, head: str) -> Iterator[None]:
        """Write a line such as `if x:`, and indent the statements that are written within the `with` block.

        Before a loop, the caller must `forget` all that its body writes.
        """
        self.write(head)
        known = dict(self.known)
        maybe = dict(self._maybe)
        self._indent += _INDENT
        self.start_statement()
        yield
        self._indent = self._indent.removesuffix(_INDENT)
        self.start_statement()
        self.known = {node: name for node, name in known.items() if self.known.get(node) == name}
        self._maybe = {node: entry for node, entry in maybe.items() if self._maybe.get(node) is entry}

    @contextmanager
    def branch(self, is_lazy: bool) -> Iterator[None]:
        """Open a part of an expression that may not be reached. If it is lazy, what it works out is not known after."""
        known = dict(self.known)
        self.depth += is_lazy
        yield
        if is_lazy:
            self.depth -= 1
            self.known = known

    @contextmanager
    def aside(self, is_lazy: bool) -> Iterator[list[Line]]:
        """Collect the lines of a lazy branch, for the caller to `put` under its test. Other lines go where they are."""
        if not is_lazy:
            yield []
            return
        outer = self._lines
        self._lines = []
        self._indent += _INDENT
        yield self._lines
        self._indent = self._indent.removesuffix(_INDENT)
        self._lines = outer

    def put(self, head: str, lines: list[Line], last: str) -> None:
        """Write a test, and under it the lines that were set aside and one more."""
        self.write(head)
        self._lines += lines
        self.write(_INDENT + last)

    def note_maybe(self, node: Node, name: str) -> None:
        """Remember that a temporary holds a value if the present branch is taken."""
        self._maybe[node] = name, self._resets

    def maybe(self, node: Node) -> str | None:
        """Return the temporary that holds either this value or `UNSET`, if there is one."""
        if node not in self._maybe:
            return None
        name, resets = self._maybe[node]
        if name not in resets.names:
            resets.names.append(name)
        return name

    def forget(self, written: Iterable[Hashable] | None) -> None:
        """Forget the values that read any of these (see `key_of`) or, with None, all that depend on the roster."""
        keys = None if written is None else set(written)

        def stands(node: Node) -> bool:
            return not node.dynamic if keys is None else keys.isdisjoint(self.reads(node))

        self.known = {node: name for node, name in self.known.items() if stands(node)}
        self._maybe = {node: entry for node, entry in self._maybe.items() if stands(node)}
        self.start_statement()

    def reads(self, node: Node) -> frozenset[Hashable]:
        """Return all that a node reads and a statement might write."""
        if node not in self._reads:
            own: set[Hashable] = set()
            if node.op in {"var", "field", "register", "carrying"}:
                own.add(key_of(node))
            elif node.op == "carried" or (node.op == "loop" and node.attr.over_chain):
                own.add(TRAIL)
            self._reads[node] = frozenset(own.union(*map(self.reads, node.args)))
        return self._reads[node]
