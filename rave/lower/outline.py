"""The outline of a rule set: as much of it as pricing can turn into a network with resources.

Totals leave the state. Their terms are posted to accounts, which become the costs and the resources of the
network's arcs. What stays in the state is what a roster must recall of its last few days, and that takes few
values, so all of them can be listed. `wait` brings a state up to a task without taking it, and clears what no
longer matters, so that rosters with different pasts meet.

A rule that needs the trail or a carried value is left out. The outline then allows more than the rules do.
"""

from __future__ import annotations

from collections.abc import Iterator

from rave.lower import ops
from rave.lower.accounts import Books, Item
from rave.lower.clearing import Reader, memories, tidying
from rave.lower.days import CURSOR
from rave.lower.events import Events, closing, start_of
from rave.lower.form import Block, Clear, For, If, Outline, Post, Procedure, Reject, Set, nodes_of, rewrite
from rave.lower.hoist import Hoister
from rave.lower.levels import FIRST_DAY
from rave.lower.linear import Term
from rave.lower.nodes import SLOT, Node, current, walk
from rave.lower.ops import FALSE, ZERO
from rave.lower.procedures import procedures_of
from rave.lower.pruning import Pruner
from rave.lower.stream import Streamer, group_number, slot_number
from rave.lower.terms import substitute
from rave.tree import ACTIVITIES


def outline_of(
    items: list[Item], tallies: list[Node], streamer: Streamer, pruner: Pruner, hoist: Hoister, knows_duties: bool
) -> Outline:
    books = Books(Events(streamer), pruner, tallies)
    for item in items:
        books.enter(item)
    events = books.events
    for item in books.local:
        events.add(item.node, item.level)
        if item.level and not item.is_cost:
            events.of[item.level].tests.append(Reject(item.number, item.node))
    for spec in books.feeds:
        events.add(ops.field(spec, slot_number(spec.slots)) if spec.slots else ops.field(spec))
    needed = {word for account in books.accounts for word in account.words}
    kept = [word for word in events.fields.values() if word in needed]

    made, task = procedures_of(events, hoist, knows_duties), (current(ACTIVITIES),)
    ends = {level: list(block) for level, block in books.openings.items()}
    for item in books.local:
        if item.is_cost or not item.level:
            ends.setdefault(item.level, []).append(Post(item.number, ZERO, item.node))
    for level, block in ends.items():
        if level:
            made.inner[closing(level)].body[:0] = block
    early: Block = [Post(item.number, ZERO, item.early) for item in books.local if item.early is not FALSE]
    readers = list(_readers(books))
    procedures = {
        **made.inner,
        "step": Procedure(task, made.step + early),
        "wait": Procedure(task, made.wait),
        "finish": Procedure((), made.finish + ends.get(None, [])),
    }
    for procedure in procedures.values():
        procedure.body = rewrite(_posting(procedure.body, books, needed), hoist)
    procedures["wait"].body += rewrite(tidying(kept, readers, pruner), hoist)
    read = set(walk(*[node for procedure in procedures.values() for node in nodes_of(procedure.body)]))
    starts = ({CURSOR: FIRST_DAY} if CURSOR in read else {}) | {word: hoist(start_of(word)) for word in kept}
    for account in books.accounts:
        account.broken, account.curve, account.floor = map(hoist, (account.broken, account.curve, account.floor))
    recalled = [(words, hoist(matters)) for words, matters in memories(kept, readers, streamer.levels)]
    return Outline(starts, procedures, books.accounts, recalled, books.omitted, hoist(books.floor))


def _readers(books: Books) -> Iterator[Reader]:
    for item in books.local:
        yield Reader(item.node, item.level)
        yield Reader(item.early, None)
    for spec, word in books.events.fields.items():
        yield from (Reader(part, spec.level, word) for part in (spec.where, spec.term))
        if spec in books.feeds and spec.scope:
            yield Reader(ops.settled(group_number(spec.scope)), spec.scope)
    for level, grouping in books.events.groupings.items():
        yield from (Reader(part, level.parent) for part in (grouping.closes, grouping.joins))


def _posting(block: Block, books: Books, kept: set[Node]) -> Block:
    """The same statements, with posts in place of rejections and of the fields that feed accounts."""
    result: Block = []
    for statement in block:
        match statement:
            case Reject(account, test):
                result.append(Post(account, ZERO, test))
            case Set(words):
                result += [post for word in words for post in _posts(word, words, books)]
                result.append(Set({w: value for w, value in words.items() if w.op != "field" or w in kept}))
            case Clear(cleared):
                result.append(Clear([word for word in cleared if word in kept]))
            case If(test, yes, no):
                result.append(If(test, _posting(yes, books, kept), _posting(no, books, kept)))
            case For(var, first, end, body):
                result.append(For(var, first, end, _posting(body, books, kept)))
            case _:
                result.append(statement)
    return result


def _posts(word: Node, values: dict[Node, Node], books: Books) -> Iterator[Post]:
    if word.op != "field" or word.attr not in books.feeds:
        return
    number = group_number(word.attr.scope) if word.attr.scope else None
    key = values.get(number, number) if number else SLOT if word.args else ZERO
    for account, factor in books.feeds[word.attr]:
        yield Post(account, key, Term(factor, substitute(values[word], {word: ZERO})).whole)
