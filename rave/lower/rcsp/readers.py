"""Every expression that reads the state of the relaxation. What `liveness` and `memories` forget, none can miss."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from rave.ir.tree import Level
from rave.lower.ir import ops
from rave.lower.ir.nodes import FieldSpec, Node
from rave.lower.ir.ops import ONE, TRUE
from rave.lower.rcsp.decomposition import words_in
from rave.lower.rcsp.families import FamilySorter, Feed
from rave.lower.state.stream import field_word, group_number


@dataclass(frozen=True)
class StateReader:
    """An expression that reads the state, for each element of `level` or, with None, at other times."""

    node: Node
    level: Level | None
    charged_to: tuple[Feed, ...] = ()
    """If all that becomes of its value is to be charged, the families that are charged, and by what factors."""
    checks: Level | None = None
    """If it is the test of a rule for each element of some level, or the early test of one, that level."""

    @cached_property
    def words(self) -> frozenset[Node]:
        return frozenset(words_in(self.node))


def readers_of(sorter: FamilySorter, kept: set[Node]) -> Iterator[StateReader]:
    """Yield the readers of a state that has the `kept` words. Liveness is sound only if none is missed."""
    for part in sorter.in_state:
        if part.is_cost:
            yield StateReader(part.node, part.level, charged_to=(Feed(part.number, ONE),))
        else:
            yield StateReader(part.node, part.level, checks=part.level)
            yield StateReader(part.early, None, checks=part.level)
    for spec in sorter.events.fields:
        yield StateReader(spec.where, spec.level)
        is_charged = field_word(spec) not in kept and _only_feeds_charges(spec, sorter)
        yield StateReader(spec.term, spec.level, charged_to=tuple(sorter.feeds[spec]) if is_charged else ())
    for keyed_by in sorter.openings:
        if keyed_by:  # the open group is the key of a resource
            yield StateReader(ops.settled(group_number(keyed_by)), keyed_by)
    for level, grouping in sorter.events.groupings.items():
        yield StateReader(grouping.closes, level.parent)
        yield StateReader(grouping.joins, level.parent)


def _only_feeds_charges(spec: FieldSpec, sorter: FamilySorter) -> bool:
    is_plain_sum = spec.kind == "sum" and spec.where is TRUE and not spec.scope and not spec.slots
    feeds = sorter.feeds.get(spec, [])
    return is_plain_sum and bool(feeds) and all(sorter.families[feed.family].kind == "charge" for feed in feeds)
