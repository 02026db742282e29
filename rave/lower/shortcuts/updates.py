"""Make one test for all the fields that change under the same condition.

A regulation may carry a hundred values from one duty to the next, each as `field := if counts then value else field`.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

from rave.lower.ir.form import Block, For, If, Set
from rave.lower.ir.nodes import Node, walk
from rave.lower.ir.ops import not_

_SMALLEST_GROUP = 6
"""Fewer fields than this are quicker to update without a branch, which the processor might guess wrongly."""


def with_grouped_updates(block: Block) -> Block:
    """Return a block that does the same."""
    result: Block = []
    for statement in block:
        match statement:
            case Set(words):
                result += _grouped(words)
            case If(_, yes, no):
                result.append(replace(statement, yes=with_grouped_updates(yes), no=with_grouped_updates(no)))
            case For(body=body):
                result.append(replace(statement, body=with_grouped_updates(body)))
            case _:
                result.append(statement)
    return result


def _grouped(words: dict[Node, Node]) -> Block:
    """Split one `Set`. Every value reads the old words, so a group goes first or last only if that still holds."""
    groups: defaultdict[Node, dict[Node, Node]] = defaultdict(dict)
    for word, value in words.items():
        if value.op == "if" and word in value.args[1:] and not value.args[0].fails:
            test, yes, no = value.args
            groups[test if no is word else not_(test)][word] = yes if no is word else no
    before: Block = []
    after: Block = []
    rest = words
    for test, group in groups.items():
        if len(group) < _SMALLEST_GROUP:
            continue
        others = {word: value for word, value in rest.items() if word not in group}
        if not _reads_any([*others.values()], group):
            before.append(If(test, [Set(group)]))
            rest = others
        elif not _reads_any([test, *group.values()], others):
            after.insert(0, If(test, [Set(group)]))
            rest = others
    return [*before, Set(rest), *after] if rest else before + after


def _reads_any(values: list[Node], words: dict[Node, Node]) -> bool:
    fields = {word.attr for word in words}
    return any(part.op == "field" and part.attr in fields for part in walk(*values))
