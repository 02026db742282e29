"""Memories: words of the state that die with time, such as the end of the last activity once the rest after it is over.

When that happens depends on the tasks. So this module only supplies tests, and `generator.network` applies them: once
no task that is still to come can tell a memory's words from its blank values, the words are given those values.

The blank values are the first ones, which say that there has been no such activity. For a rule such as
`a.start - (previous(a).end otherwise a.start) >= 34:00`, none at all is not the same as one long ago. So there is then
a second, stale memory of the same words, whose blank values lie as far back as they can.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

from rave.ir.tree import ACTIVITIES, TABLES, Level
from rave.lower.ir import ops
from rave.lower.ir.form import Memory, Recall
from rave.lower.ir.nodes import CREW, OWNERS, Node, current
from rave.lower.ir.ops import FALSE, TRUE, not_, or_
from rave.lower.ir.terms import substitute
from rave.lower.pruning.bounds import BoundFinder
from rave.lower.rcsp.decomposition import words_in
from rave.lower.rcsp.readers import StateReader
from rave.lower.state.events import start_of
from rave.lower.translate.levels import Levels


def memories(words: list[Node], readers: list[StateReader], levels: Levels) -> Iterator[Memory]:
    """Find the groups of words that one element overwrites together, each with the tests that it still matters.

    Such words record the latest activity, duty or leg that passed some filter.
    """
    groups: defaultdict[tuple[Level, Node], list[Node]] = defaultdict(list)
    for word in words:
        spec = word.attr
        written_when = spec.term if spec.kind == "any" else spec.where
        if spec.kind in {"last", "any"} and spec.level in TABLES and not spec.scope and not written_when.dynamic:
            groups[spec.level, written_when].append(word)

    for group in groups.values():
        its_readers = [reader for reader in readers if not reader.words.isdisjoint(group)]
        first_values = {word: start_of(word) for word in group}
        yield Memory(tuple(group), tuple(_recall(reader, first_values, levels) for reader in its_readers))

        parts = [part for reader in its_readers for part in _parts_that_read(reader, group)]
        if any(word.attr.kind == "last" for word in group) and any(
            substitute(part, first_values).op != "const" for part in parts
        ):
            stale = tuple(word.hi if word.attr.kind == "any" else word.lo for word in group)
            stale_values = dict(zip(group, map(ops.const, stale), strict=True))
            yield Memory(tuple(group), tuple(_recall(reader, stale_values, levels) for reader in its_readers), stale)


def _recall(reader: StateReader, blanks: dict[Node, Node], levels: Levels) -> Recall:
    """Return tests that are false only if, for the task in hand, a reader is the same with some words blanked."""
    read = tuple(word for word in blanks if word in reader.words)
    level = reader.level
    if level is None or level not in TABLES:
        return Recall(read, TRUE, TRUE)

    def of_some_part(test: Node) -> Node:
        return levels.any_part(level, current(ACTIVITIES), lambda element: substitute(test, {current(level): element}))

    differs = FALSE
    may_differ = FALSE
    whoever = BoundFinder(lambda node: node is CREW)
    for part in _parts_that_read(reader, list(blanks)):
        blanked = substitute(part, blanks)
        unchanged = ops.eq(part, blanked)
        differs = or_(differs, not_(ops.holds(unchanged)))
        if CREW not in unchanged.free:
            may_differ = or_(may_differ, not_(ops.holds(unchanged)))
        elif blanked.op == "const" and not blanked.fails:
            may_differ = or_(may_differ, not_(whoever.certain(unchanged)))
        else:
            may_differ = TRUE
    # Words that differ from person to person would not meet an answer that was found for someone else.
    is_personal = CREW in may_differ.free or any(CREW in word.attr.term.free for word in read)
    is_a_rule_of_these_alone = reader.checks is ACTIVITIES and len(read) == len(reader.words)
    return Recall(
        read,
        matters=of_some_part(differs),
        matters_to_anyone=TRUE if is_personal else of_some_part(may_differ),
        forbids=ops.holds(reader.node) if is_a_rule_of_these_alone else FALSE,
    )


def _parts_that_read(reader: StateReader, group: list[Node]) -> Iterator[Node]:
    """Yield the largest subexpressions of a reader that read some of a group, and nothing else but the task.

    If each of those is unchanged, so is the whole reader, whatever the rest of the state holds.
    """
    if reader.level not in TABLES:
        return
    at_hand = {*OWNERS, current(ACTIVITIES), current(reader.level)}
    seen: set[Node] = set()
    waiting = [reader.node]
    while waiting:
        part = waiting.pop()
        read = set(words_in(part))
        if part in seen or read.isdisjoint(group):
            continue
        seen.add(part)
        if read.issubset(group) and at_hand.issuperset(part.free):
            yield part
        else:
            waiting += part.args
