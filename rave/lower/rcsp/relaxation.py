"""Relax a rule set to a resource-constrained shortest path problem (RCSP), which is what pricing solves.

The full machine's state holds running totals, so it takes far too many values to list. The relaxation is a second
machine from whose state the totals have been taken out. Where the full machine adds to a total, this one reports the
amount as the consumption of a family (see `families`). What stays in the state is what a roster must recall of its last
few days. That takes few values, so `generator.network` can list them all: states become nodes, steps become arcs, and
consumptions become the arcs' costs and resources. A path is feasible if it consumes nothing of any `check` family and
no resource's total is `broken`. It costs its charges, plus each resource's `curve` at its total.

Every legal roster is a feasible path
    A rule is split into the separate ways to break it (see `decomposition`). Each way is either tested exactly as the
    full machine tests it, or is omitted. No test is added, except early tests, which hold only when a rule is certain
    to be broken. A legal roster breaks no rule in any way, so it passes all the tests that remain. The converse fails
    when something is omitted, or when arithmetic fails, so the full machine judges every path before it is used.

When a path's cost is a lower bound
    A cost is split into terms that add up to it, and each term is charged exactly or is omitted. So on a legal roster

        cost of the roster = cost of its path + the omitted terms.

    If no cost is omitted the two are equal. Otherwise the path's cost is a lower bound only if no omitted term can be
    negative. That may depend on the data, so it is compiled as a guard, `Rcsp.floor`. A network may drop further
    families to stay small, and `ResourceFamily.floor` is the same guard for each of those. Where all these guards
    hold, the cheapest path costs no more than the cheapest legal roster, and the same is true after subtracting
    duals. Where one fails, the network can still find rosters, but it proves no bound.

`wait` brings a state up to a task without taking it, and forgets what no longer matters (see `liveness`). That merges
states, and changes neither argument.

For the RCSP, see S. Irnich and G. Desaulniers, "Shortest Path Problems with Resource Constraints", in G. Desaulniers,
J. Desrosiers and M. M. Solomon (editors), Column Generation, Springer, 2005, pages 33-65.
"""

from __future__ import annotations

from collections.abc import Iterator

from rave.ir.tree import ACTIVITIES
from rave.lower.ir.form import (
    Block,
    Clear,
    Consume,
    For,
    If,
    Memory,
    Procedure,
    Rcsp,
    Recall,
    Reject,
    Set,
    nodes_read_by,
    rewrite,
)
from rave.lower.ir.nodes import SLOT, Node, current
from rave.lower.ir.ops import FALSE, TRUE, ZERO
from rave.lower.ir.terms import substitute
from rave.lower.pruning.pruner import Pruner
from rave.lower.pruning.signs import Signs
from rave.lower.rcsp.decomposition import RulePart, Term
from rave.lower.rcsp.families import FamilySorter
from rave.lower.rcsp.liveness import canonicalising, closing_early
from rave.lower.rcsp.memories import memories
from rave.lower.rcsp.readers import readers_of
from rave.lower.state.days import CURSOR
from rave.lower.state.events import Events, closing, start_of
from rave.lower.state.procedures import procedures_of
from rave.lower.state.stream import Streamer, field_word, group_number
from rave.lower.translate.hoist import Hoister
from rave.lower.translate.levels import FIRST_DAY


def rcsp_of(
    parts: list[RulePart], tallies: list[Node], streamer: Streamer, signs: Signs, hoist: Hoister, knows_duties: bool
) -> Rcsp:
    """Build the relaxation of these rules, costs and tallies."""
    sorter = FamilySorter(Events(streamer), signs, hoist, tallies)
    for part in parts:
        sorter.enter(part)
    _register_events(sorter)
    needed = {word for family in sorter.families for word in family.words}
    kept = [word for word in sorter.events.fields.values() if word in needed]

    procedures = _procedures(sorter, hoist, knows_duties)
    readers = list(readers_of(sorter, needed))
    for procedure in procedures.values():
        procedure.body = rewrite(_as_consumption(procedure.body, sorter, needed), hoist)
    forgetting = closing_early(sorter.events, readers) + canonicalising(kept, readers, signs, Pruner(signs, hoist))
    procedures["wait"].body += rewrite(forgetting, hoist)

    starts = {CURSOR: FIRST_DAY} if CURSOR in nodes_read_by(procedures.values()) else {}
    starts |= {word: hoist(start_of(word)) for word in kept}
    for family in sorter.families:
        family.broken = hoist(family.broken)
        family.curve = hoist(family.curve)
        family.floor = hoist(family.floor)
    recalled = [_hoisted(memory, hoist) for memory in memories(kept, readers, streamer.levels)]
    return Rcsp(starts, procedures, sorter.families, recalled, sorter.omitted, hoist(sorter.floor))


def _register_events(sorter: FamilySorter) -> None:
    """Register the fields and tests of the families, as if for an ordinary machine."""
    events = sorter.events
    for part in sorter.in_state:
        events.add(part.node, part.level)
        if part.level and not part.is_cost:
            events.of[part.level].tests.append(Reject(part.number, part.node))
    for spec in sorter.feeds:
        events.add(field_word(spec))
    for level in sorter.openings:
        events.add(TRUE, level)


def _procedures(sorter: FamilySorter, hoist: Hoister, knows_duties: bool) -> dict[str, Procedure]:
    """Make the procedures of that ordinary machine, and add what is consumed as a group or the roster ends."""
    made = procedures_of(sorter.events, hoist, knows_duties)
    at_close = {level: list(block) for level, block in sorter.openings.items()}
    for part in sorter.in_state:
        if part.is_cost or not part.level:
            at_close.setdefault(part.level, []).append(Consume(part.number, ZERO, part.node))
    for level, block in at_close.items():
        if level:
            closer = made.inner[closing(level)]
            closer.body = block + closer.body  # first, because closing a group clears its fields
    early: Block = [Consume(part.number, ZERO, part.early) for part in sorter.in_state if part.early is not FALSE]
    task = current(ACTIVITIES)
    return {
        **made.inner,
        "step": Procedure((task,), made.step + early),
        "wait": Procedure((task,), made.wait),
        "finish": Procedure((), made.finish + at_close.get(None, [])),
    }


def _hoisted(memory: Memory, hoist: Hoister) -> Memory:
    recalls = (Recall(each.words, *map(hoist, each.tests)) for each in memory.recalls)
    return memory._replace(recalls=tuple(recalls))


def _as_consumption(block: Block, sorter: FamilySorter, kept: set[Node]) -> Block:
    """Turn rejections and updates of totals into consumption, and stop updating the fields that are not `kept`."""
    result: Block = []
    for statement in block:
        match statement:
            case Reject(family, test):
                result.append(Consume(family, ZERO, test))
            case Set(values):
                for word in values:
                    result += _consumed_by_update(word, values, sorter)
                remaining = {word: value for word, value in values.items() if word.op != "field" or word in kept}
                result.append(Set(remaining))
            case Clear(cleared):
                result.append(Clear([word for word in cleared if word in kept]))
            case If(test, yes, no):
                result.append(If(test, _as_consumption(yes, sorter, kept), _as_consumption(no, sorter, kept)))
            case For(var, first, end, body):
                result.append(For(var, first, end, _as_consumption(body, sorter, kept)))
            case _:
                result.append(statement)
    return result


def _consumed_by_update(word: Node, values: dict[Node, Node], sorter: FamilySorter) -> Iterator[Consume]:
    """Yield what the families that a word feeds consume, when one statement gives words these new `values`."""
    if word.op != "field" or word.attr not in sorter.feeds:
        return
    if word.attr.scope:
        group = group_number(word.attr.scope)
        key = values.get(group, group)  # the same statement may open the group
    else:
        key = SLOT if word.args else ZERO
    increase = substitute(values[word], {word: ZERO})  # the new value is the old one plus this
    for feed in sorter.feeds[word.attr]:
        yield Consume(feed.family, key, Term(feed.factor, increase).product)
