"""Which violations a person inherits: those that their fixed activities cause and nothing added could cure.

Each check is run on the roster of the fixed activities alone. A breach found there is inherited in one of three ways.

- It is *settled*: it lies so far back that nothing in the period bears on it.
- It *lasts*. An empty roster would not have it, or not as large, and added work can only make it larger. That is read
  from the monotonicity of the check. Where that is unknown, or rests on an assumption (that a neighbour stays the
  neighbour, say), `rave.inheritance.cures` tries additions. A breach whose size would not show that it had been added
  to does not count.
- It is a minimum that the fixed activities put *out of reach*: see `rave.inheritance.reach`.

What is inherited is an excess at a place (`Breach.key`). Any roster may have a breach of up to that excess there, and
nowhere else. A fault is never inherited. `rave.inheritance.bars` keeps new work from hiding behind what is.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from weakref import WeakKeyDictionary

from rave.analysis.monotonicity import Monotonicity
from rave.inheritance.additions import Additions, is_closed_by
from rave.inheritance.cures import Cures
from rave.inheritance.reach import out_of_reach
from rave.interpret.breaches import Breach, Key, breaches, breaches_from, elements_of
from rave.interpret.evaluate import InterpretedRoster
from rave.interpret.operations import RuleFault
from rave.ir.program import Check
from rave.ir.tree import DAYS, Aggregate, Each, Expr, Level, Op, Var, conjuncts
from rave.plan.facts import Facts, Value

Inherited = dict[tuple[Check, Key], int]
"""For each inherited breach, the excess that is let stand."""

_unbuffered: WeakKeyDictionary[Facts, Facts] = WeakKeyDictionary()
"""For the facts of a plan whose rules are tightened by their buffers, the same facts without."""


def inherited(facts: Facts, crew: int, checks: Iterable[Check]) -> Inherited:
    """What a person inherits under these checks. The answer for one does not rest on that for another."""
    fixed = Additions(facts, crew, facts.data.fixed(crew))
    found: Inherited = {}
    for check in checks:
        excesses = _let_stand(fixed, check)
        if facts.planning and facts.program.has_buffers:
            excesses = _within_the_rules(fixed, check, excesses)
        found |= {(check, key): excess for key, excess in excesses.items()}
    return found


def _let_stand(fixed: Additions, check: Check) -> dict[Key, int]:
    """The excess that is inherited at each place of one check."""
    carried_in = _can_be_carried_in(check)
    # Someone with no fixed task is still restricted if a part of their period has gone by.
    is_restricted = bool(fixed.held) or fixed.crew in fixed.facts.data.source.since
    if not (is_restricted or carried_in):
        return {}
    broken = [breach for breach in breaches(fixed.alone, check) if not breach.fault]
    if not broken:
        return {}

    empty = InterpretedRoster(fixed.facts, fixed.crew, [])
    on_empty = {breach.key: breach for breach in breaches(empty, check)}
    monotonicity = Monotonicity(fixed.alone)
    standing: list[Breach] = []
    unmet: list[Breach] = []  # These are there on an empty roster too, as a minimum is.
    for breach in broken:
        anyway = on_empty.get(breach.key)
        is_caused = carried_in or anyway is None or anyway.excess < breach.excess
        if is_settled(fixed.alone, breach) or (is_caused and _lasts(fixed, monotonicity, breach, broken)):
            standing.append(breach)
        elif anyway and not (anyway.fault or anyway.waived or breach.waived):
            unmet.append(breach)
    if unmet and is_restricted and _depends_on_roster(check):
        standing += out_of_reach(fixed, check, unmet, on_empty)
    return {breach.key: breach.excess for breach in standing}


def _depends_on_roster(check: Check) -> bool:
    return "roster" in check.reads or any(isinstance(step, Each) and step.on_roster for step in check.steps)


def _within_the_rules(fixed: Additions, check: Check, buffered: dict[Key, int]) -> dict[Key, int]:
    """Correct what is let stand under a buffered check, so that it never excuses a breach of the rule itself.

    A buffer can rule out the only cure of a breach, which then looks inherited. The buffer gives way, but the rule does
    not: only the part of the excess that is due to the buffer is let stand.
    """
    facts = fixed.facts
    broken = [breach for breach in breaches(fixed.alone, check) if not breach.fault]
    if not broken:
        return {}
    if facts not in _unbuffered:
        _unbuffered[facts] = Facts(facts.program, facts.data)
    plain = Additions(_unbuffered[facts], fixed.crew, fixed.held)
    plain_excesses = {breach.key: breach.excess for breach in breaches(plain.alone, check) if not breach.waived}
    inherited_without_buffer = _let_stand(plain, check)
    excesses = {}
    for breach in broken:
        due_to_buffer = breach.excess - plain_excesses.get(breach.key, 0)
        if breach.key in inherited_without_buffer:
            excesses[breach.key] = breach.excess
        elif breach.key in buffered and due_to_buffer > 0:
            excesses[breach.key] = due_to_buffer
    return excesses


@lru_cache(maxsize=1024)
def _can_be_carried_in(check: Check) -> bool:
    """Is it an upper limit on a total of the roster plus the person's own data, such as last year's hours?

    Such data counts as fixed work, though an empty roster has it too.
    """
    test = check.comparison
    if test is None or test.name in {"eq", "ne"}:
        return False
    total, _ = check.lesser_and_greater
    return "roster" in total.reads and any(map(_adds_personal_data, total.walk()))


def _adds_personal_data(value: Expr) -> bool:
    return isinstance(value, Op) and value.name == "add" and any(arg.reads == {"crew"} for arg in value.args)


def is_settled(roster: InterpretedRoster, breach: Breach) -> bool:
    """Does a breach of the fixed activities lie where nothing in the period bears on it?"""
    elements = elements_of(roster, breach)
    if not _can_settle(breach.check):
        return False
    return bool(elements) and all(_is_closed(roster, level, element) for level, element in elements)


def unsettled_breaches(fixed: Additions, check: Check) -> Iterator[Breach]:
    """The breaches of the fixed activities that are neither faults nor settled.

    Most fixed work is history. So a check with one loop, over a built-in level, is not tried at its settled places.
    """
    roster = fixed.alone
    loops = [step for step in check.steps if isinstance(step, Each)]
    level = loops[0].level if len(loops) == 1 and loops[0] is check.steps[0] else None
    if not (roster.facts.shortcuts and level and not level.parent and _can_settle(check)):
        yield from (breach for breach in breaches(roster, check) if not (breach.fault or is_settled(roster, breach)))
        return
    each = loops[0]
    rest = (each.where, *check.steps[1:]) if each.where else check.steps[1:]
    still_open = fixed.still_open(level)
    if not still_open:
        return
    with suppress(RuleFault):  # A fault in the loop itself ends it, as it does in `breaches`.
        for bound in roster.candidates(each, {}):
            if bound[each.var] in still_open or (each.before and bound[each.before] in still_open):
                yield from (breach for breach in breaches_from(roster, check, rest, bound) if not breach.fault)


@lru_cache(maxsize=1024)
def _can_settle(check: Check) -> bool:
    return "future" not in check.reads or _bounded_by_window(check)


def _bounded_by_window(check: Check) -> bool:
    """Does it look at the whole roster only through a window of days, which ends with the day in hand?"""
    windows = [step.element for step in check.steps if isinstance(step, Each) and step.level is DAYS and step.also]
    totals = {part for root in check.parts() for part in root.walk() if "future" in part.own_reads()}
    return bool(windows) and all(_only_inside(total, windows[-1]) for total in totals)


def _only_inside(total: Expr, window: Var) -> bool:
    """Is it an aggregate to which nothing outside the window contributes, by its term or by its filter?"""
    if not isinstance(total, Aggregate):
        return False
    term = total.term
    if isinstance(term, Op) and term.name == "limit":  # the guard against overflow that each term of a sum has
        term = term.args[0]
    return any(_ends_with_window(part, window) for part in (term, *conjuncts(total.each.where)))


def _ends_with_window(value: Expr, window: Var) -> bool:
    """Is it `overlap(x, window)` or `x in window`? The last argument of both is the end of the window."""
    if not (isinstance(value, Op) and value.name in {"overlap", "between"}):
        return False
    subject_of_end = next(iter(value.args[-1].parts()), None)
    return subject_of_end is window


def _is_closed(roster: InterpretedRoster, level: Level, element: Value) -> bool:
    """Is an element what it is, whatever is added in the period?

    A group is closed once the element after its last member is, since nothing can then join it.
    """
    if level.parent is None:
        return is_closed_by(roster.facts.data.present(roster.crew), roster, level, element)
    siblings = roster.elements(level.parent)
    later = siblings[siblings.index(element[-1]) + 1 :]
    if level.among:
        later = [sibling for sibling in later if roster.call(level.among, sibling)]
    return bool(later) and _is_closed(roster, level.parent, later[0])


def _lasts(fixed: Additions, monotonicity: Monotonicity, breach: Breach, broken: list[Breach]) -> bool:
    """Can added work only make the breach larger, and would its size show that?"""
    if not monotonicity.shows(breach.check):
        return False
    # It is `shows` that sets `assumed`, so that must be asked first.
    return not monotonicity.assumed or not Cures(fixed, breach, broken).exist()
