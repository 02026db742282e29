"""Sums over what lies in a week or a month, as totals that the relaxation can consume.

The full machine answers `sum(d.length for d in duties where d in w)` from a log, as it does for a gliding window, and
the relaxation has no logs. But where `w` is a group of days that the calendar fixes, the windows are few and are known
beforehand. So each can have a total of its own, to which an element adds its share in place of being logged. The totals
are kept as those for the rows of a table are, with the first day of the group for the row.
"""

from __future__ import annotations

from rave.ir.tree import DAYS, Level
from rave.lower.ir import ops
from rave.lower.ir.nodes import OWNERS, SLOT, FieldSpec, Node, RowRange, current, walk
from rave.lower.ir.ops import TRUE, ZERO
from rave.lower.ir.terms import substitute
from rave.lower.state.stream import field_word, group_number
from rave.lower.translate.hoist import Hoister
from rave.lower.translate.levels import END_DAY, FIRST_DAY, Levels, Walk, is_fixed_by_calendar

EACH_DAY = RowRange(FIRST_DAY, END_DAY)
"""The rows of such totals. Only those at which a group begins are ever added to."""


def with_window_totals(node: Node, level: Level | None, levels: Levels, hoist: Hoister) -> Node:
    """Put totals for the sums over a log, in an expression that is worked out as each group of this level closes."""
    if not (level and level.parent is DAYS and is_fixed_by_calendar(level)):
        return node
    day = current(DAYS)
    totals = {}
    for part in walk(node):
        if part.op != "logged" or part.attr != "sum":
            continue
        log: FieldSpec = part.args[0].attr
        window = [substitute(end, {ops.settled(group_number(level)): SLOT}) for end in part.args[1:]]
        if any(end.dynamic or not OWNERS.issuperset(set(end.free) - {SLOT}) for end in window):
            continue
        begins_a_group = hoist(levels.gather("any", Walk(level), lambda group: (TRUE, ops.eq(group, day))))
        start, end, weight = log.entry
        share = ops.mul(weight, ops.overlap(start, end, *window))
        term = ops.if_(ops.and_(substitute(begins_a_group, {day: SLOT}), log.term), share, ZERO)
        totals[part] = field_word(FieldSpec("sum", log.level, None, TRUE, term, ZERO, EACH_DAY))
    return substitute(node, totals) if totals else node
