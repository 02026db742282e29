"""Liveness: what a state of the relaxation may forget, because no rule or cost can tell the difference any more.

The expansion of a network lists each distinct state. So each word that can be put back to a standard value lets rosters
with different pasts meet. Forgetting is exact: it changes neither which paths are feasible nor what they cost.

This module writes statements for `wait`, which forget what can be seen to be dead from the rules and the state alone.
What dies with time, and so depends on the tasks that are still to come, is in `memories`.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from rave.ir.tree import DAYS, TABLES, Level
from rave.lower.ir import ops
from rave.lower.ir.form import Block, Consume, Set, when
from rave.lower.ir.nodes import OWNERS, Node, walk
from rave.lower.ir.ops import FALSE, INHERITS, TRUE, ZERO, and_, holds, not_
from rave.lower.ir.terms import substitute, unexcused
from rave.lower.pruning.pruner import Pruner
from rave.lower.pruning.signs import Signs
from rave.lower.rcsp.decomposition import Term, is_total, words_in
from rave.lower.rcsp.readers import StateReader
from rave.lower.rcsp.tails import latest, tail_of
from rave.lower.state.events import Events, start_of


def closing_early(events: Events, readers: list[StateReader]) -> Block:
    """Return statements that close a group of activities, duties or legs once nothing more can join it.

    Such a group is otherwise closed by the next element, and its words would stay in the state all through a rest. But
    if the test that closes it holds of any element once its words have their first values, and those have been
    forgotten, then the group is over.
    """
    block: Block = []
    for level, grouping in events.groupings.items():
        words = words_in(grouping.closes)
        of_the_parent = all(word.op == "field" and word.attr.level is level.parent for word in words)
        if level.parent not in TABLES or not of_the_parent or any(word.attr.scope or word.args for word in words):
            continue
        is_over = substitute(grouping.closes, {word: start_of(word) for word in words if word.attr.kind != "first"})
        if is_over is TRUE and _keeps_to_itself(level, readers):
            block += events.close_if(and_(*map(ops.untouched, words)), level)
    return block


def _keeps_to_itself(level: Level, readers: list[StateReader]) -> bool:
    """Say whether closing a group reads and writes only words that nothing else reads, so that it may come sooner."""

    def is_made_of_it(other: Level | None) -> bool:
        return other is not None and (other is level or is_made_of_it(other.parent))

    return all(
        (word.op == "field" and (is_made_of_it(word.attr.level) or is_made_of_it(word.attr.scope)))
        == is_made_of_it(reader.level)
        for reader in readers
        if reader.level
        for word in reader.words
    )


def canonicalising(words: list[Node], readers: list[StateReader], signs: Signs, pruner: Pruner) -> Block:
    """Return statements that put dead words back to a standard value, for crew who inherit no violation.

    For such a person nothing is excused, so whatever only says where a violation lies is never read. Anyone else
    keeps the whole state.
    """
    readers = [replace(reader, node=unexcused(reader.node)) for reader in readers]
    users = _users([reader.node for reader in readers])
    block: Block = []
    changes = {}
    for word in words:
        if word.attr.kind == "last" and not users[word]:
            changes[word] = start_of(word)
        elif word.attr.kind == "first" and all(user.op == "untouched" for user in users[word]):
            # All that is asked is whether there has been an element, and not which.
            changes[word] = ops.choose(ops.untouched(word), word, ops.const(word.lo))
        elif is_total(word):
            block += _cutting_back(word, [reader for reader in readers if word in reader.words], signs)
    for level in dict.fromkeys(word.attr.level for word in words if word.attr.level.parent):
        block += _forgetting_the_group_before(level, words, readers, pruner)
    return when(not_(INHERITS), [*block, Set(changes)] if changes else block)


def _users(roots: list[Node]) -> defaultdict[Node, list[Node]]:
    """Map each node to those that take it as an argument. A root counts as its own user, since its value is read."""
    users: defaultdict[Node, list[Node]] = defaultdict(list)
    for node in walk(*roots):
        for arg in node.args:
            users[arg].append(node)
    for root in roots:
        users[root].append(root)
    return users


def _cutting_back(total: Node, readers: list[StateReader], signs: Signs) -> Block:
    """Cut a total that only grows back to where all its readers' tails have begun, and charge for what is cut off."""
    scope = total.attr.scope
    only_grows = signs.never_negative(total.attr.term)
    if only_grows is FALSE or only_grows.dynamic or not OWNERS.issuperset(only_grows.free):
        return []

    def steady(word: Node) -> bool:
        """A word that the first member of the total's group sets is there as soon as the total is above 0."""
        spec = word.attr
        is_first = word.op == "field" and spec.kind == "first" and spec.where is TRUE
        return is_first and scope not in {None, DAYS} and (spec.scope, spec.level) == (scope, total.attr.level)

    starts = []
    slopes = []
    for reader in readers:
        tail = tail_of(reader.node, total, steady)
        if tail is None:
            return []
        starts.append(tail.start)
        if tail.slope is not ZERO:
            # What is charged now must be what the reader would have charged, once, as the total's life ends.
            if not reader.charged_to or reader.level is not scope or not (scope is None or scope.parent):
                return []
            slopes += [(feed.family, Term(feed.factor, tail.slope).product) for feed in reader.charged_to]

    start = latest(starts)
    charges = [Consume(family, ZERO, ops.mul(slope, ops.sub(total, start))) for family, slope in slopes]
    return when(and_(only_grows, holds(ops.lt(start, total))), [*charges, Set({total: ops.sure(start)})])


def _forgetting_the_group_before(level: Level, words: list[Node], readers: list[StateReader], pruner: Pruner) -> Block:
    """Forget the last group of a level once the open one is sure to pass the rules that compare the two.

    Closing the open group overwrites those words. Until then their first values must make the rules pass too.
    """
    of_the_last = {word for word in words if word.attr.level is level and _is_always_overwritten(word)}
    its_readers = [reader for reader in readers if not of_the_last.isdisjoint(reader.words)]
    if not its_readers or any(reader.checks is not level for reader in its_readers):
        return []
    reset = {word: start_of(word) for word in words if word in of_the_last}
    tests = [reader.node for reader in its_readers if reader.level]
    if any(substitute(test, reset) is not FALSE for test in tests):
        return []
    return when(pruner.while_open(not_(ops.or_(*tests)), level), [Set(reset)])


def _is_always_overwritten(word: Node) -> bool:
    spec = word.attr
    written_when = spec.term if spec.kind == "any" else spec.where
    return spec.kind in {"last", "any"} and not spec.scope and written_when is TRUE
