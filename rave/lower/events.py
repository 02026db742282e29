"""What the machine does when it meets an element of a level: test it, close groups, keep the fields up."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

from rave.lower import ops
from rave.lower.form import Block, Clear, Do, For, Reject, Set, when
from rave.lower.nodes import SLOT, Field, Node, walk
from rave.lower.ops import TRUE, and_, if_, not_
from rave.lower.stream import Grouping, Streamer, group_number, include
from rave.tree import DAYS, Level


@dataclass
class Event:
    """The work for each element of one level: its tests, the fields it feeds, and the levels it makes up."""

    tests: list[Reject] = field(default_factory=list)
    fields: list[Node] = field(default_factory=list)
    groups: list[Level] = field(default_factory=list)


def updated(word: Node, where: Node, term: Node) -> Node:
    """A field with one more element."""
    kind = word.attr.kind
    if kind == "last":
        return if_(where, term, word)
    if kind == "first":
        return ops.choose(ops.untouched(word), ops.choose(where, term, word), word)
    return include(kind, word, where, term)


def closing(level: Level) -> str:
    return f"close {level.name}"


class Events:
    """Gathers the fields and levels that lowered expressions need."""

    def __init__(self, streamer: Streamer) -> None:
        self.of: defaultdict[Level, Event] = defaultdict(Event)
        self.fields: dict[Field, Node] = {}
        self.groupings: dict[Level, Grouping] = {}
        self._streamer = streamer

    def needs(self, node: Node, level: Level | None = None) -> list[Node]:
        """The fields behind a node that is worked out at a level."""
        found: dict[Field, Node] = {}
        levels: set[Level] = set()
        waiting = [(node, level)]
        while waiting:
            part, at = waiting.pop()
            if at and at.parent and at not in levels:
                levels.add(at)
                grouping = self._streamer.grouping(at)
                waiting += [(extra, at.parent) for extra in (grouping.closes, grouping.joins, group_number(at))]
            for word in walk(part):
                if word.op == "field" and word.attr not in found:
                    spec = word.attr
                    found[spec] = word
                    waiting += [(spec.where, spec.level), (spec.term, spec.level), (TRUE, spec.scope)]
        return list(found.values())

    def add(self, node: Node, level: Level | None = None) -> tuple[Node, ...]:
        words = self.needs(node, level)
        for word in words:
            spec: Field = word.attr
            if spec not in self.fields:
                slot = (ops.most(ops.sub(SLOT, spec.slots[0]), ops.ZERO),) if spec.slots else ()
                self.fields[spec] = ops.field(spec, *slot)
                if spec.scope is not DAYS:
                    self.of[spec.level].fields.append(self.fields[spec])
            if spec.scope and spec.scope.parent and spec.scope not in self.groupings:
                self.groupings[spec.scope] = self._streamer.grouping(spec.scope)
                self.of[spec.level].groups.append(spec.scope)
        return tuple(self.fields[word.attr] for word in words)

    def scoped(self, level: Level) -> list[Node]:
        return [word for spec, word in self.fields.items() if spec.scope is level]

    def guard(self, word: Node) -> Node:
        """Does the element in hand count towards this field?"""
        scope = word.attr.scope
        return self.groupings[scope].joins if scope in self.groupings else TRUE

    def close_if(self, test: Node, level: Level) -> Block:
        return when(and_(not_(ops.untouched(group_number(level))), test), [Do(closing(level))])

    def block(self, event: Event) -> Block:
        """Groups close first, so that fields which start afresh in them have. Then all fields move at once."""
        block: Block = list(event.tests)
        for level in event.groups:
            block += self.close_if(self.groupings[level].closes, level)
        values = {w: updated(w, and_(self.guard(w), w.attr.where), w.attr.term) for w in event.fields}
        for slots in dict.fromkeys(word.attr.slots for word in values if word.attr.slots):
            by_row = {word: value for word, value in values.items() if word.attr.slots == slots}
            block.append(For(SLOT, slots[0], slots[1], [Set(by_row)]))
        plain = {word: value for word, value in values.items() if not word.attr.slots}
        return block + ([Set(plain)] if plain else [])

    def meet(self, level: Level) -> Block:
        words = self.scoped(level)
        return self.block(self.of[level]) + ([Clear(words)] if words else [])
