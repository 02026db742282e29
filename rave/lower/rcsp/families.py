"""Decide how each term of a rule or cost is represented in the RCSP relaxation.

A term goes the first of these ways that fits. All but the last represent it exactly.

1. Additive. A cost `factor * sum(x)` is charged piece by piece, `factor * x` for each element, and so lands on arcs.
   If `x` has several terms that read the state, each is a family, so that a network can keep some and not others. A
   cost `factor * first(x)` is charged as soon as its element is met.
2. A resource. A test or cost that reads the roster only through one weighted sum of totals becomes a function of a
   resource, and each element consumes its share of that sum. An `any(...)` is the same with an indicator. A sum
   over what lies in a week or a month is such a total too (see `calendar_windows`).
3. On a tally. A test or cost that reads the roster only through a tally becomes a function of the tally's resource.
4. In the state. The fields that the term reads stay in the state, and the term is worked out from them.
5. Omitted, if it needs the whole chain, a log, a carried value, or several fields for each row of a table.

A cost that is the greatest of several totals, and fits none of the first three, is split in two before going on.

The first three ways take fields out of the state, which is what keeps the number of states small.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from rave.ir.tree import TABLES, Level
from rave.ir.types import MAX_TERM
from rave.lower.ir import ops
from rave.lower.ir.form import Block, Consume, For, ResourceFamily
from rave.lower.ir.nodes import OWNERS, SLOT, FieldSpec, Node, Range, RowRange, intern, variable, walk
from rave.lower.ir.ops import FALSE, ONE, TRUE, ZERO, and_, not_
from rave.lower.ir.terms import substitute
from rave.lower.pruning.signs import Signs
from rave.lower.rcsp.calendar_windows import EACH_DAY, with_window_totals
from rave.lower.rcsp.decomposition import (
    RulePart,
    Term,
    WeightedSum,
    as_weighted_sum,
    breaches,
    first_and_excess,
    is_total,
    summands,
    terms,
    words_in,
)
from rave.lower.state.events import Events
from rave.lower.state.stream import field_word, group_number
from rave.lower.translate.hoist import Hoister
from rave.lower.translate.levels import is_fixed_by_calendar


class Feed(NamedTuple):
    """Whatever is added to some field is also consumed, times `factor`, in this family."""

    family: int
    factor: Node


class _ResourceIdentity(NamedTuple):
    """Terms that agree in all of this share one resource, such as a maximum and a minimum of the same credit."""

    total: Node
    rows: RowRange | None
    counts_for: int


class FamilySorter:
    """Sorts rule parts into families. Call `enter` for each part, and then read the attributes."""

    def __init__(self, events: Events, signs: Signs, hoist: Hoister, tallies: list[Node]) -> None:
        self.events = events
        self.families = [
            ResourceFamily("resource", [], TRUE, key=SLOT, total=_total_variable(tally.range)) for tally in tallies
        ]
        """Every family so far. Family k is the resource of tally k, for as many as there are tallies."""
        self.feeds: defaultdict[FieldSpec, list[Feed]] = defaultdict(list)
        """For each field, the families that consume its terms."""
        self.in_state: list[RulePart] = []
        """The parts that are worked out from the state. The `number` of each is that of its family."""
        self.openings: defaultdict[Level | None, Block] = defaultdict(list)
        """What to run as a group of each level closes, or the roster ends, to open the keys of resources."""
        self.omitted: dict[int, str] = {}
        """For each rule, cost or tally of which something is omitted, the reason."""
        self.floor = TRUE
        """A guard under which no omitted cost is ever negative."""
        self._tallies = tallies
        self._signs = signs
        self._hoist = hoist
        self._resources: dict[_ResourceIdentity, int] = {}

    def enter(self, part: RulePart) -> None:
        """Split a part into terms, and find each of them a place."""
        if part.level and not _has_calendar_groups(part.level):
            # A resource needs a key that means the same on every path, such as a week. This level has none.
            self._keep_in_state(part, Term(ONE, part.node))
            return
        pieces = list(terms(part.node) if part.is_cost else breaches(part.node))
        # The early test speaks for the whole part, so it cannot be charged to one of several terms.
        for_one_term = part if len(pieces) == 1 else replace(part, early=FALSE)
        for term in pieces:
            self._place(for_one_term, term)

    def _place(self, part: RulePart, term: Term) -> None:
        ways = (self._try_additive, self._try_first, self._try_resource, self._try_tally)
        if any(way(part, term) for way in ways):
            return
        pieces = first_and_excess(term) if part.is_cost and not part.counts_for else []
        for piece in pieces:
            self._place(part, piece)
        if not pieces:
            self._keep_in_state(part, term)

    def _try_additive(self, part: RulePart, term: Term) -> bool:
        """Charge a cost that is a multiple of one running total as its elements go by."""
        word = term.value
        if not part.is_cost or part.level is not None or not is_total(word):
            return False
        spec: FieldSpec = word.attr
        is_by_group = _has_calendar_groups(spec.level) and not term.rows
        needed = self._without_logs(spec.term, spec.level) if is_by_group else word
        if not self._can_consume(word, None, term.rows) or self._obstacle(needed, spec.level if is_by_group else None):
            return False
        if is_by_group:
            # A sum over weeks, say. What each week adds may in turn be a function of that week's own total.
            each = Term(term.factor, spec.term).product
            self.enter(RulePart(part.number, spec.level, each, is_cost=True, counts_for=part.counts_for))
        else:
            for total in self._separate_totals(part, term):
                floor = self._floor(part, replace(term, value=total))
                family = ResourceFamily("charge", [part.number], floor, counts_for=part.counts_for)
                self._feed(total, self._add_family(family), term.factor)
        return True

    def _separate_totals(self, part: RulePart, term: Term) -> list[Node]:
        """Split a term's total into one for each set of words that its summands read, unless that loses its floor."""
        spec: FieldSpec = term.value.attr
        by_words: dict[frozenset[Node], Node] = {}
        for summand in summands(spec.term):
            words = frozenset(words_in(summand))
            by_words[words] = ops.add(by_words.get(words, ZERO), summand)
        if len(by_words) < 2 or term.rows:
            return [term.value]
        totals = [field_word(replace(spec, term=ops.limit(each, MAX_TERM))) for each in by_words.values()]
        may_be_negative = any(self._floor(part, replace(term, value=total)) is FALSE for total in totals)
        return [term.value] if may_be_negative or part.counts_for else totals

    def _try_first(self, part: RulePart, term: Term) -> bool:
        """Charge a cost that is a value of the first element to pass some filter when that element comes.

        The cost is its value where there is no such element, plus a sum to which only that element adds. The state
        then needs to know whether it has come, and only while another could.
        """
        if not part.is_cost or part.level or term.rows or term.value.op != "settled" or term.value.missing:
            return False
        spec: FieldSpec = term.value.args[0].attr
        if spec.level not in TABLES or spec.scope or spec.slots or self._obstacle(term.value, None):
            return False
        has_come = field_word(FieldSpec("any", spec.level, None, TRUE, spec.where, ZERO))
        change = ops.if_(and_(not_(has_come), spec.where), ops.sub(spec.term, spec.start), ZERO)
        changes = field_word(FieldSpec("sum", spec.level, None, TRUE, change, ZERO))
        if spec.start.fails or not self._can_consume(changes, None, None):
            return False
        # The two are one family, since the change may be negative where the whole never is.
        family = ResourceFamily("charge", [part.number], self._floor(part, term), counts_for=part.counts_for)
        number = self._add_family(family)
        self._feed(changes, number, term.factor)
        self.in_state.append(RulePart(number, None, Term(term.factor, spec.start).product, is_cost=True))
        return True

    def _try_resource(self, part: RulePart, term: Term) -> bool:
        """Find a subexpression through which alone the term reads the roster, and make that a resource."""
        level = part.level
        node = self._without_logs(_expression(part, term), level)
        group = group_number(level) if level else None
        words = [word for word in words_in(node) if word is not group]
        if not words or self._obstacle(node, level):
            return False
        if not all(self._can_consume(word, level, term.rows) for word in words):
            return False

        key = variable(level.base, "key") if level else SLOT
        group_as_key = {ops.settled(group): key} if group else {}
        for total in walk(node):  # arguments come first, so the smallest subexpression that serves is taken
            weighted = _consumption_of(total)
            if not weighted or set(weighted.factors) != set(words) or not set(total.free) <= {*OWNERS, SLOT}:
                continue
            is_indicator = _is_indicator(total)
            amount = _total_variable(ops.ROWS if is_indicator else total.range)
            curve = substitute(node, {total: ops.le(ONE, amount) if is_indicator else amount, **group_as_key})
            if curve.dynamic:  # the term also reads the roster outside this subexpression
                continue
            identity = _ResourceIdentity(total, term.rows, part.counts_for)
            if identity not in self._resources:
                family = ResourceFamily(
                    "indicator" if is_indicator else "resource",
                    numbers=[],
                    floor=TRUE,
                    key=key,
                    total=amount,
                    counts_for=part.counts_for,
                )
                self._resources[identity] = self._add_resource(family, weighted, level, term.rows)
            self._attach_curve(self.families[self._resources[identity]], part, term, curve)
            return True
        return False

    def _try_tally(self, part: RulePart, term: Term) -> bool:
        """Make a term that reads the roster only through one tally a function of that tally's resource."""
        if part.level or part.counts_for or term.rows:
            return False
        for tally, family in zip(self._tallies, self.families, strict=False):
            if not tally.dynamic:
                continue
            curve = substitute(_expression(part, term), {_without_limits(tally): family.total})
            if not curve.dynamic and family.total in walk(curve):
                self._attach_curve(family, part, term, curve)
                return True
        return False

    def _keep_in_state(self, part: RulePart, term: Term) -> None:
        """Keep the fields that a term reads in the state or, if the state cannot hold them, omit the term."""
        node = _expression(part, term)
        needed = self.events.needs(node, part.level)
        obstacle = self._obstacle(node, part.level)
        if not obstacle and (term.rows or any(word.args for word in needed)):
            obstacle = "keeps more than one total for each row of a table"
        if obstacle:
            self.omitted.setdefault(part.number, obstacle)
            self.floor = and_(self.floor, self._floor(part, term))
            return

        words = set(needed)
        early = part.early if words.issuperset(self.events.needs(part.early, None)) else FALSE
        family = ResourceFamily(
            "charge" if part.is_cost else "check",
            [part.number],
            self._floor(part, term),
            words,
            counts_for=part.counts_for,
        )
        self.in_state.append(RulePart(self._add_family(family), part.level, node, part.is_cost, early))

    def _attach_curve(self, family: ResourceFamily, part: RulePart, term: Term, curve: Node) -> None:
        """Add a term, written as a function of a resource's total, to what that total costs or forbids."""
        if part.number not in family.numbers:
            family.numbers.append(part.number)
        family.floor = and_(family.floor, self._floor(part, term))
        if part.is_cost:
            family.curve = ops.add(family.curve, curve)
        else:
            family.broken = ops.or_(family.broken, curve)

    def _add_family(self, family: ResourceFamily) -> int:
        self.families.append(family)
        return len(self.families) - 1

    def _add_resource(
        self, family: ResourceFamily, weighted: WeightedSum, level: Level | None, rows: RowRange | None
    ) -> int:
        """Add a family of resources, one for each group of `level` or each of `rows`, and return its number."""
        number = self._add_family(family)
        for word, factor in weighted.factors.items():
            self._feed(word, number, factor)
        if level:
            key = ops.settled(group_number(level))
            family.words.update(self.events.needs(TRUE, level))
        elif rows:
            key = SLOT
        else:
            key = ZERO
        # Every key is opened, even with an amount of 0: a minimum must be checked in a week that holds no work.
        opening = Consume(number, key, weighted.constant, opens=True)
        self.openings[level].append(For(SLOT, rows.first, rows.end, [opening]) if rows else opening)
        return number

    def _feed(self, word: Node, family: int, factor: Node) -> None:
        """Send a field's terms to a family. The family then needs the words that those terms read, not the field."""
        spec: FieldSpec = word.attr
        self.feeds[spec].append(Feed(family, factor))
        self.families[family].words.update(self.events.needs(spec.term, spec.level))
        self.families[family].words.update(self.events.needs(TRUE, spec.scope))

    def _can_consume(self, word: Node, level: Level | None, rows: RowRange | None) -> bool:
        """Say whether a word's terms can be consumed as they come, so that the state need not keep the word."""
        if word.op != "field" or word.attr.kind not in {"sum", "any"}:
            return False
        spec: FieldSpec = word.attr
        reads_row_fields = any(needed.args for needed in self.events.needs(spec.term, spec.level))
        is_of_a_window = level is not None and spec.slots == EACH_DAY and not rows
        return not reads_row_fields and (is_of_a_window or (spec.scope is level and spec.slots == rows))

    def _without_logs(self, node: Node, level: Level | None) -> Node:
        return with_window_totals(node, level, self.events.streamer.levels, self._hoist)

    def _obstacle(self, node: Node, level: Level | None) -> str | None:
        """Say why a small state cannot work an expression out, in words that follow "it", or return None."""
        needed = self.events.needs(node, level)
        if any(part.op == "register" for part in walk(node)):
            return "needs the whole roster"
        if any(word.op == "carrying" for word in needed):
            return "reads a carried value"
        if any(word.attr.entry for word in needed):
            return "looks at a gliding window"
        return None

    def _floor(self, part: RulePart, term: Term) -> Node:
        """Return a guard, of the crew member alone, under which leaving a term out cannot raise a path's cost."""
        if not part.is_cost or part.counts_for:
            return TRUE  # rules and tallies add nothing to the cost
        guard = self._signs.never_negative(term.product)
        return guard if OWNERS.issuperset(guard.free) and not guard.dynamic else FALSE


def _is_indicator(node: Node) -> bool:
    return node.op == "field" and node.attr.kind == "any"


def _consumption_of(total: Node) -> WeightedSum | None:
    """Return what a resource that stands for this expression would consume, or None if it cannot be one."""
    if _is_indicator(total):
        return WeightedSum({total: ONE}, ZERO)
    return as_weighted_sum(total) if total.dynamic else None


def _total_variable(values: Range) -> Node:
    """Make the variable that stands for a resource's final total in its curve."""
    return intern("var", (), ("total", "total", 0), replace(values, fails=False))


def _without_limits(value: Node) -> Node:
    """Strip the overflow checks from around a tally, since the rules that read its value do not have them."""
    while value.op == "limit":
        value = value.args[0]
    return value


def _expression(part: RulePart, term: Term) -> Node:
    """Put a term's factor and value together: as a product in a cost, and as a conjunction in a rule."""
    return term.product if part.is_cost else and_(term.factor, term.value)


def _has_calendar_groups(level: Level) -> bool:
    """Say whether a level is made of groups that are the same on every roster, as weeks and months are."""
    return bool(level.parent) and is_fixed_by_calendar(level)
