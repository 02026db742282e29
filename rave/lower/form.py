"""The intermediate form: a rule set as the procedures of a machine that reads a chain in time order."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from rave.lower.nodes import Node
from rave.lower.ops import FALSE, TRUE
from rave.tree import Carry


@dataclass
class Set:
    """Work out every value, then store each in its field, register or variable."""

    words: dict[Node, Node]


@dataclass
class Clear:
    """Give fields, which have no slots, the values that they start with."""

    words: list[Node]


@dataclass
class Reject:
    """Rule `number` is broken if the test holds, and its arithmetic has failed if the test has."""

    number: int
    test: Node


@dataclass
class Charge:
    number: int
    cost: Node


@dataclass
class Record:
    """Write a word of the trail: in the chain or, for the elements that `carry` has values for, among those."""

    place: Node
    value: Node
    carry: Carry | None = None


@dataclass
class Append:
    """Write an entry at the end of the log that this field counts."""

    count: Node
    entry: tuple[Node, ...]


@dataclass
class If:
    test: Node
    yes: Block
    no: Block = field(default_factory=list)
    rare: bool = False


@dataclass
class For:
    var: Node
    first: Node
    end: Node
    body: Block


@dataclass
class Do:
    procedure: str
    args: tuple[Node, ...] = ()


Statement = Set | Clear | Reject | Charge | Record | Append | If | For | Do
Block = list[Statement]


@dataclass
class Procedure:
    params: tuple[Node, ...]
    body: Block


@dataclass(frozen=True)
class Finding:
    """What the analysis found for one check of a rule, or for a cost.

    `over_chain` says why it is worked out over the whole chain in `finish`, if it is.
    """

    prunes: bool
    over_chain: str | None
    fields: tuple[Node, ...]
    removes_tasks: bool = False
    removes_arcs: bool = False


@dataclass
class Form:
    """`procedures` has `step`, `finish` and what they call, callees first.

    `starts` has each word of the state with its first value, and `slots` the rows that have words of their own.
    If `usual` holds as a step begins, it takes no branch that is marked as rare.
    `answers` are the values that need no roster: `possible`, `follows`, `cost NAME`, `order N` and `group`.
    `names` are the rules and then the roster costs, as `Reject` and `Charge` number them.
    """

    names: list[str]
    starts: dict[Node, Node]
    slots: dict[tuple[Node, Node], tuple[Node, Node]]
    procedures: dict[str, Procedure]
    answers: dict[str, Node]
    findings: dict[str, list[Finding]]
    cost_findings: dict[str, Finding]
    usual: Node

    @property
    def prunes(self) -> dict[str, bool]:
        """For each rule, whether it can end a search before the roster is complete."""
        return {name: any(finding.prunes for finding in found) for name, found in self.findings.items()}

    def nodes(self) -> Iterator[Node]:
        yield from self.starts.values()
        for rows in self.slots.values():
            yield from rows
        for procedure in self.procedures.values():
            yield from nodes_of(procedure.body)
        yield from self.answers.values()
        yield self.usual

    def __str__(self) -> str:
        from rave.lower.printer import show

        return show(self)


def when(test: Node, yes: Block, no: Block | None = None, rare: bool = False) -> Block:
    if test in (TRUE, FALSE):
        return yes if test is TRUE else no or []
    return [If(test, yes, no or [], rare)] if yes or no else []


def nodes_of(block: Block) -> list[Node]:
    found: list[Node] = []

    def note(node: Node) -> Node:
        found.append(node)
        return node

    rewrite(block, note)
    return found


def rewrite(block: Block, change: Callable[[Node], Node]) -> Block:
    """A block with each of its expressions changed."""
    result: Block = []
    for statement in block:
        match statement:
            case Set(words):
                result.append(Set({change(w) if w.args else w: change(value) for w, value in words.items()}))
            case Reject(number, test):
                result.append(Reject(number, change(test)))
            case Charge(number, cost):
                result.append(Charge(number, change(cost)))
            case Record(place, value, carry):
                result.append(Record(change(place), change(value), carry))
            case Append(count, entry):
                result.append(Append(count, tuple(map(change, entry))))
            case If(test, yes, no, rare):
                result.append(If(change(test), rewrite(yes, change), rewrite(no, change), rare))
            case For(var, first, end, body):
                result.append(For(var, change(first), change(end), rewrite(body, change)))
            case Do(procedure, args):
                result.append(Do(procedure, tuple(map(change, args))))
            case Clear():
                result.append(statement)
    return result
