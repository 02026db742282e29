"""The intermediate form: a rule set as the procedures of a machine that reads a chain in time order."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import Flag
from typing import Literal, NamedTuple

from rave.ir.tree import Carry, Expr, Var
from rave.lower.ir.nodes import Node, RowRange, walk
from rave.lower.ir.ops import FALSE, TRUE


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
    """Add to the roster's cost if `counts_for` is 0, and otherwise write tally `counts_for - 1`."""

    number: int
    cost: Node
    counts_for: int = 0


@dataclass
class Record:
    """Write a word of the trail: a task of the chain or, with `carry`, that carried value of one element."""

    place: Node
    value: Node
    carry: Carry | None = None


@dataclass
class Append:
    """Write an entry at the end of the log that this field counts."""

    count: Node
    entry: tuple[Node, ...]


@dataclass
class Consume:
    """Consume an amount of the resource that has this `key` in a family of the RCSP.

    An amount of 0 is not reported, unless it `opens` the key: that is how a resource that nothing consumes is known.
    """

    family: int
    key: Node
    amount: Node
    opens: bool = False


@dataclass
class If:
    """Run one of two blocks. If it is `rare`, the copy of `step` for the usual case leaves out the `yes` block."""

    test: Node
    yes: Block
    no: Block = field(default_factory=list)
    rare: bool = False


@dataclass
class For:
    """Run a block with `var` at each number from `first` up to, but not including, `end`."""

    var: Node
    first: Node
    end: Node
    body: Block


@dataclass
class Do:
    """Call a procedure."""

    procedure: str
    args: tuple[Node, ...] = ()


Statement = Set | Clear | Reject | Charge | Record | Append | Consume | If | For | Do
Block = list[Statement]


@dataclass
class Procedure:
    params: tuple[Node, ...]
    body: Block


@dataclass(frozen=True)
class CheckFacts:
    """What the analysis found for one check of a rule, or for a cost."""

    prunes: bool
    """Whether `step` can find it broken before the roster is complete."""
    over_chain: str | None
    """Why `finish` has to work it out over the whole chain, if it does."""
    fields: tuple[Node, ...]
    """The words of the state that it needs."""
    removes_tasks: bool = False
    removes_arcs: bool = False


@dataclass
class ResourceFamily:
    """One thing that the RCSP relaxation keeps track of along a path. What its amounts mean depends on its `kind`.

    - `check`: any amount makes the path infeasible.
    - `charge`: the amounts are cost.
    - `resource`: the amounts add up, separately for each key, such as each week or each row of a table.
    - `indicator`: a resource of which it only matters whether any was consumed.

    The first families of an `Rcsp` are the resources of the tallies, in order.
    """

    kind: Literal["check", "charge", "resource", "indicator"]
    numbers: list[int]
    """The rules, costs and tallies that it serves, as places in `Form.names`."""
    floor: Node
    """A guard under which its cost is never negative, so that a network which drops it still gives a lower bound."""
    words: set[Node] = field(default_factory=set)
    """The words of the state that its amounts are worked out from."""
    key: Node = FALSE
    total: Node = FALSE
    """`key` and `total` are the variables that stand for a resource's key and final total in `broken` and `curve`."""
    broken: Node = FALSE
    """The test that a total is illegal."""
    curve: Node = FALSE
    """The cost of a total."""
    counts_for: int = 0
    """Where its cost goes: 0 for the cost of the path, and k + 1 for tally k."""


class Recall(NamedTuple):
    """What one expression reads of a memory, and a test that is false only if that is nothing to the task in hand."""

    words: tuple[Node, ...]
    matters: Node
    matters_to_anyone: Node
    """The same test for everyone in a zone."""
    forbids: Node = FALSE
    """A test that is true only if these words alone make it illegal to take the task in hand."""

    @property
    def tests(self) -> tuple[Node, Node, Node]:
        return self.matters, self.matters_to_anyone, self.forbids


class Memory(NamedTuple):
    """Words that recall an earlier task, and may be blanked once none of their `recalls` can tell."""

    words: tuple[Node, ...]
    recalls: tuple[Recall, ...]
    stale: tuple[int, ...] = ()
    """The blank values, if they are not the first ones. Then the memory before this one has the same words."""


@dataclass
class Rcsp:
    """The RCSP relaxation: a second machine, with few enough states to list. See `rave.lower.rcsp.relaxation`."""

    starts: dict[Node, Node]
    """Each word of its state, in order, with its first value."""
    procedures: dict[str, Procedure]
    """`step`, `wait`, `finish` and what they call, callees first."""
    families: list[ResourceFamily]
    memories: list[Memory]
    omitted: dict[int, str]
    """For each rule, cost or tally that is left out, wholly or in part, the reason."""
    floor: Node
    """A guard under which the costs that are left out are never negative."""

    def nodes(self) -> Iterator[Node]:
        yield from self.starts.values()
        for procedure in self.procedures.values():
            yield from nodes_of(procedure.body)
        for family in self.families:
            yield from (family.floor, family.broken, family.curve)
        for memory in self.memories:
            yield from (test for each in memory.recalls for test in each.tests)
        yield self.floor


class Direction(Flag):
    """How a word of one state must lie to that of another, for the first state to be no worse.

    Demands combine with `|`. `SAME` has every bit, since equal words meet any demand.
    """

    LESS = 1
    MORE = 2
    SAME = 7
    BEGUN = 4
    """Both words have met an element, or neither has."""


@dataclass
class Dominance:
    """When one state is at least as good as another. See `rave.lower.dominance`."""

    demands: dict[int, dict[Node, Direction]]
    """What each rule, cost and tally, by number, demands of the words."""
    charged: Node
    """The part of the cost that only adds up, as far as the chain has come."""
    guard: Node
    """Unless this holds, no state is known to dominate another."""

    @property
    def directions(self) -> dict[Node, Direction]:
        """All demands together. A word with two different demands must be the same, and one with none is left out."""
        found: dict[Node, Direction] = {}
        for words in self.demands.values():
            found |= {word: found.get(word, way) | way for word, way in words.items()}
        return {word: way if way.name in {"LESS", "MORE", "BEGUN"} else Direction.SAME for word, way in found.items()}


@dataclass(frozen=True)
class PlanAggregate:
    """A value that looks over the whole plan, which the interpreter works out and the machine reads from a table.

    The table is called `name`. An owner's rows in it begin at their entry in the table `starts`. If the value is of an
    `activity`, there is a row for each free task and then for each fixed task, of which a person has only their own.
    Where the column `known` is 0, the value meets a fault.
    """

    name: str
    value: Expr
    activity: Var | None

    @property
    def personal(self) -> bool:
        """Whether the owners are crew members, and not home time zones."""
        return "crew" in self.value.reads

    @property
    def starts(self) -> str:
        return f"{self.name} starts"


@dataclass
class Form:
    """A whole rule set, lowered and analysed. `rave.lower.ir.printer.show` writes it as text."""

    names: list[str]
    """The rules, then the roster costs, then the tallies. `Reject` and `Charge` refer to them by place."""
    starts: dict[Node, Node]
    """Each word of the state, in order, with its first value."""
    slots: dict[RowRange, RowRange]
    """Each range of table rows that have words of their own, and the same range as read from columns."""
    procedures: dict[str, Procedure]
    """`step`, `finish` and what they call, callees first."""
    answers: dict[str, Node]
    """The values that need no roster: `possible`, `follows`, `cost NAME`, `order N` and `group`."""
    findings: dict[str, list[CheckFacts]]
    cost_findings: dict[str, CheckFacts]
    usual: Node
    """If this holds as a step begins, the step takes no branch that is marked as rare."""
    rcsp: Rcsp
    dominance: Dominance
    plan_aggregates: list[PlanAggregate]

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
        yield from (self.usual, self.dominance.charged, self.dominance.guard)
        yield from self.rcsp.nodes()


def when(test: Node, yes: Block, no: Block | None = None, rare: bool = False) -> Block:
    """Return an `If` as a block, or something shorter if the test is constant or there is nothing to do."""
    if test is TRUE:
        return yes
    if test is FALSE:
        return no or []
    return [If(test, yes, no or [], rare)] if yes or no else []


def nodes_read_by(procedures: Iterable[Procedure]) -> set[Node]:
    """Return every expression and subexpression in these procedures."""
    return set(walk(*[node for procedure in procedures for node in nodes_of(procedure.body)]))


def nodes_of(block: Block) -> list[Node]:
    """List the expressions of a block's statements, in order."""
    found: list[Node] = []

    def note(node: Node) -> Node:
        found.append(node)
        return node

    rewrite(block, note)
    return found


def rewrite(block: Block, change: Callable[[Node], Node]) -> Block:
    """Return a copy of a block with each of its expressions changed."""
    result: Block = []
    for statement in block:
        match statement:
            case Set(words):
                result.append(Set({change(w) if w.args else w: change(value) for w, value in words.items()}))
            case Reject(number, test):
                result.append(Reject(number, change(test)))
            case Charge(number, cost, counts_for):
                result.append(Charge(number, change(cost), counts_for))
            case Record(place, value, carry):
                result.append(Record(change(place), change(value), carry))
            case Append(count, entry):
                result.append(Append(count, tuple(map(change, entry))))
            case Consume(family, key, amount, opens):
                result.append(Consume(family, change(key), change(amount), opens))
            case If(test, yes, no, rare):
                result.append(If(change(test), rewrite(yes, change), rewrite(no, change), rare))
            case For(var, first, end, body):
                result.append(For(var, change(first), change(end), rewrite(body, change)))
            case Do(procedure, args):
                result.append(Do(procedure, tuple(map(change, args))))
            case Clear():
                result.append(statement)
    return result
