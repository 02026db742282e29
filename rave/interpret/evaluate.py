"""What each expression means on one whole roster. It is written to be plainly right before it is fast.

Values are whole numbers (see `rave.ir.types`), None for missing, a span as its two ends, and the elements of
`rave.interpret.timeline`. `closure` defines each kind of node, as a function of the roster and the bound names that is
made once from those of the node's parts. By default an `InterpretedRoster` runs the generated Python of
`rave.interpret.pycompile` in place of the closures.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import pairwise
from math import inf
from typing import Any

from rave.interpret.operations import OF_ROSTER, PLAIN, RuleFault, Spans, longest_gap
from rave.interpret.pycompile import GeneratedPython, Memo, overlap_in
from rave.interpret.timeline import Timeline
from rave.ir.tree import (
    OUTSIDE,
    TABLES,
    Aggregate,
    AtOutset,
    Call,
    Carried,
    Carry,
    Const,
    Definition,
    Each,
    Expr,
    Given,
    Level,
    Lookup,
    OfPerson,
    Op,
    Owner,
    Param,
    Read,
    Var,
    WholeCost,
)
from rave.ir.types import MAX_TERM
from rave.plan.facts import Facts, Value

Bindings = dict[Var, Value]
"""The value of each name that is bound."""
Evaluator = Callable[["InterpretedRoster", Bindings], Value]
"""Works out one expression. It is a closure, or a function of generated Python."""
_PERSONAL = {"crew", "roster", "others"}
"""A named value that reads none of these is the same for everyone of a home zone."""


class _Evaluators(dict[Expr, Evaluator]):
    """The evaluator of each expression on one plan, made when it is first wanted.

    If they are `watched`, they are closures that ask the roster for the value of every part, so that it sees them all.
    """

    def __init__(self, facts: Facts, watched: bool) -> None:
        self._watched = watched
        self._closure = partial(closure, facts, of_part=self.of_part)
        self.generated = GeneratedPython(facts, self._closure) if facts.shortcuts and not watched else None
        self.common_memos: defaultdict[int, dict[Definition, Memo]] = defaultdict(dict)
        """By home zone, the memos that everyone shares."""

    def __missing__(self, expr: Expr) -> Evaluator:
        evaluator = self.generated.compiled(expr) if self.generated else self._closure(expr)
        self[expr] = evaluator
        return evaluator

    def of_part(self, expr: Expr) -> Evaluator:
        if self._watched:
            return lambda roster, bound: roster.value(expr, bound)
        return self[expr]


def closure(facts: Facts, expr: Expr, of_part: Callable[[Expr], Evaluator]) -> Evaluator:
    """The definition of an expression's value. `of_part` gives the evaluator of each of its parts."""
    match expr:
        case Var():
            return lambda roster, bound: bound[expr]
        case Const() | Param():
            constant = facts.literal(expr.value) if isinstance(expr, Const) else facts.parameters[expr.name]
            return lambda roster, bound: constant
        case Owner():
            return lambda roster, bound: roster.crew
        case Read():
            row = of_part(expr.row)
            return lambda roster, bound: facts.column(expr.table, expr.column)[row(roster, bound)]
        case Given():
            return lambda roster, bound: roster.value(expr.value, roster.bind(expr.names.values, bound))
        case Op():
            return _operation(expr.name, [of_part(arg) for arg in expr.args])
        case Call():
            return _call(expr, [of_part(arg) for arg in expr.args])
        case Carried():
            element = of_part(expr.element)
            return lambda roster, bound: roster.call(roster.carrier(expr.carry), element(roster, bound))
        case Lookup():
            return lambda roster, bound: roster.look_up(expr, bound)
        case OfPerson():
            person = of_part(expr.person)
            return lambda roster, bound: roster.of_person(person(roster, bound), expr.definition)
        case AtOutset():
            return lambda roster, bound: roster.outset.value(expr.value, bound)
        case WholeCost():
            return lambda roster, bound: sum(roster.value(cost.value, {}) for cost in facts.program.roster_costs)
    assert isinstance(expr, Aggregate)
    return lambda roster, bound: roster.aggregate(expr, bound)


def _operation(name: str, args: list[Evaluator]) -> Evaluator:
    """The closure of an operation. Those that may leave an argument unread, or catch its fault, are defined here."""
    match name, args:
        case "and", [a, b]:
            return lambda roster, bound: a(roster, bound) and b(roster, bound)
        case "or", [a, b]:
            return lambda roster, bound: a(roster, bound) or b(roster, bound)
        case "if", [test, a, b]:
            return lambda roster, bound: a(roster, bound) if test(roster, bound) else b(roster, bound)
        case "otherwise", [a, b]:
            return lambda roster, bound: b(roster, bound) if (first := a(roster, bound)) is None else first
        case "holds", [test]:
            return partial(_holds, test)
    if of_roster := OF_ROSTER.get(name):
        return lambda roster, bound: of_roster(roster, *[arg(roster, bound) for arg in args])
    plain = PLAIN[name]
    match args:
        case [a]:
            return lambda roster, bound: plain(a(roster, bound))
        case [a, b]:
            return lambda roster, bound: plain(a(roster, bound), b(roster, bound))
    return lambda roster, bound: plain(*[arg(roster, bound) for arg in args])


def _holds(test: Evaluator, roster: InterpretedRoster, bound: Bindings) -> Value:
    """A test, with a fault counted as false."""
    with suppress(RuleFault):
        return test(roster, bound)
    return False


def _call(expr: Call, args: list[Evaluator]) -> Evaluator:
    definition = expr.definition
    if not expr.attribute:
        return lambda roster, bound: roster.call(definition, *[arg(roster, bound) for arg in args])
    (subject,) = args
    return lambda roster, bound: None if (its := subject(roster, bound)) is None else roster.call(definition, its)


class _Memos(dict[Definition | Carry | Aggregate, Any]):
    """What the generated Python knows as `K`, on one roster.

    It has the memo of each named or carried value, and the `Spans` of each total of overlaps. It starts with the memos
    that are `common` to everyone of the home zone, and adds to those.
    """

    def __init__(self, roster: InterpretedRoster, generated: GeneratedPython, common: dict[Definition, Memo]) -> None:
        super().__init__(common.items())
        self._roster = roster
        self._generated = generated
        self._common = common

    def __missing__(self, what: Definition | Carry | Aggregate) -> Value:
        roster = self._roster
        if isinstance(what, Aggregate):
            self[what] = spans = roster.spans(what)
            return spans
        memo: Memo
        if isinstance(what, Carry):
            # It is worked out for each element in time order, so that no use has to recurse far back.
            self[what] = memo = self[what.definition]
            for element in roster.elements(what.level):
                try:  # noqa: SIM105 (`suppress` would take longer than the value)
                    memo[element]
                except RuleFault:
                    pass
            return memo
        store = roster.store(what)
        if what not in store:
            store[what] = memo = self._generated.memo_class(what)()
            memo.roster = roster
            memo.faults = {}
            if what.body.reads.isdisjoint(_PERSONAL):
                self._common[what] = memo
        self[what] = memo = store[what]
        return memo


class _Collections(dict[tuple[Value, ...], list[Value]]):
    """The elements that each `for` clause walks on one roster, by the arguments of the function that collects them."""

    def __init__(self, collect: Callable[..., list[Value]]) -> None:
        self._collect = collect

    def __missing__(self, which: tuple[Value, ...]) -> list[Value]:
        self[which] = found = self._collect(*which)
        return found


class InterpretedRoster(Timeline):
    """One person's chain of tasks, on which expressions have values. Override `value` to see each worked out.

    One of nobody can stand for the whole plan, with everyone's roster as its `others`.
    """

    def __init__(
        self, facts: Facts, crew: int | None, chain: list[int], others: Sequence[InterpretedRoster] = ()
    ) -> None:
        super().__init__(facts, crew, chain, self.call)
        self._others = others
        self._named: dict[object, Value] = {}
        self.collections = _Collections(self._collect)
        self._settled = facts.settled(crew)
        self._common = facts.common(self.zone) if facts.shortcuts else self._settled
        self._spans: dict[Aggregate, Spans | None] = {}
        self._carries: set[Carry] = set()
        watched = type(self).value is not InterpretedRoster.value
        if watched not in facts.evaluators:
            facts.evaluators[watched] = _Evaluators(facts, watched)
        self._evaluators: _Evaluators = facts.evaluators[watched]
        generated = self._evaluators.generated
        self.memos = _Memos(self, generated, self._evaluators.common_memos[self.zone]) if generated else None

    def forget(self) -> None:
        """Drop what has been worked out. It refers back to the roster, so only the garbage collector would free it."""
        self._named.clear()
        self._carries.clear()
        self._spans.clear()
        self.collections.clear()
        if self.memos is not None:
            self.memos.clear()

    def value(self, expr: Expr, bound: Bindings) -> Value:
        return self._evaluators[expr](self, bound)

    def evaluator(self, expr: Expr) -> Evaluator:
        """The function that works out an expression, for a caller who will want it at many places."""
        return self._evaluators.of_part(expr)

    def bind(self, values: Iterable[tuple[Var, Expr]], bound: Bindings) -> Bindings:
        for name, value in values:
            bound = {**bound, name: self.value(value, bound)}
        return bound

    def store(self, definition: Definition) -> dict[object, Value]:
        """Where a named value is remembered: with this roster, with the person, or for everyone of the home zone."""
        reads = definition.body.reads
        if "roster" in reads or "others" in reads:
            return self._named
        return self._settled if "crew" in reads else self._common

    def call(self, definition: Definition, *args: Value) -> Value:
        """A named value for these arguments. It is remembered, and so is a fault."""
        if self.memos is not None:
            return self.memos[definition][args[0] if len(args) == 1 else args]
        key = (definition, args)
        known = self.store(definition)
        if key not in known:
            try:
                known[key] = self.value(definition.body, dict(zip(definition.params, args, strict=True)))
            except RuleFault as fault:
                known[key] = RuleFault(*fault.args)
        found = known[key]
        if isinstance(found, RuleFault):
            raise RuleFault(*found.args)
        return found

    @cached_property
    def outset(self) -> InterpretedRoster:
        """The same person's fixed tasks alone, as the plan has them."""
        fixed = () if self.crew is None else self.facts.data.fixed(self.crew)
        in_plan = self.facts.column("tasks", "fixed in plan")
        return InterpretedRoster(self.facts, self.crew, [task for task in fixed if in_plan[task]])

    def of_person(self, person: int, definition: Definition) -> Value:
        """A named value as it is for any person."""
        if person == self.crew:
            return self.call(definition)
        if "roster" in definition.body.reads:
            return self._others[person].call(definition)
        if (person, definition) not in self.facts.of_people:
            self.facts.of_people[person, definition] = InterpretedRoster(self.facts, person, []).call(definition)
        return self.facts.of_people[person, definition]

    def carrier(self, carry: Carry) -> Definition:
        """The definition of a carried value, ready to be called.

        The first use works it out for each element in time order, so that no call has to recurse far back.
        """
        if carry not in self._carries:
            self._carries.add(carry)
            for element in self.elements(carry.level):
                with suppress(RuleFault):
                    self.call(carry.definition, element)
        return carry.definition

    def look_up(self, expr: Lookup, bound: Bindings) -> Value:
        cell = 0
        for key, cuts in zip(expr.keys, expr.cuts, strict=True):
            cell = cell * (len(cuts) + 1) + bisect_right(cuts, self.value(key, bound))
        if expr.cells[cell] == OUTSIDE:
            raise RuleFault(f"a value outside the table {expr.name}")
        return self.facts.literal(expr.cells[cell])

    def aggregate(self, expr: Aggregate, bound: Bindings) -> Value:
        """The value of an aggregate. `any`, `first` and `last` stop at the element that settles them.

        `last` starts from the end. Where a walk stops matters, since a later element might meet a fault.
        """
        if self.facts.shortcuts and (total := self._sum_of_overlaps(expr, bound)) is not None:
            return total
        where = expr.each.where and self.evaluator(expr.each.where)
        term = self.evaluator(expr.term)
        candidates = self.candidates(expr.each, bound, backwards=expr.kind == "last")
        kept = (inner for inner in candidates if not where or where(self, inner))
        terms = (term(self, inner) for inner in kept)
        match expr.kind:
            case "sum":
                return sum(terms)
            case "any":
                return any(terms)
            case "min":
                return min(terms, default=None)
            case "max":
                return max(terms, default=None)
            case "gap":
                start, end, opens, closes = expr.term.parts()
                window = self.value(opens, bound), self.value(closes, bound)
                return longest_gap([(self.value(start, each), self.value(end, each)) for each in kept], *window)
        return next(terms, None)

    def _sum_of_overlaps(self, expr: Aggregate, bound: Bindings) -> int | None:
        """A shortcut for the total of one window after another: the spans that it counts are found only once.

        It gives None if it does not apply, or if there is a fault or an overflow. The plain walk then decides.
        """
        each = expr.each
        level = each.level
        parts = overlap_in(expr)
        if not level or not parts:
            return None
        _, _, opens, closes = parts
        spans = self.spans(expr)
        if spans is None:
            return None
        try:
            edge = self.place(level, self.value(each.earlier, bound)) if each.earlier else inf
            total = spans.within(self.value(opens, bound), self.value(closes, bound), edge)
        except RuleFault:
            return None
        return total if total <= MAX_TERM else None

    def spans(self, expr: Aggregate) -> Spans | None:
        """The spans that a total of overlaps counts. It is None if they meet a fault, or are still being found."""
        if expr not in self._spans:
            parts = overlap_in(expr)
            assert parts and expr.each.level
            self._spans[expr] = None
            with suppress(RuleFault):
                self._spans[expr] = self._counted_spans(expr.each, expr.each.level, *parts[:2])
        return self._spans[expr]

    def _counted_spans(self, each: Each, level: Level, start: Expr, end: Expr) -> Spans:
        spans = []
        for element in self.collection(level, each.among, None, None, None, None):
            bound = {each.var: element}
            if not each.where or self.value(each.where, bound):
                spans.append((self.place(level, element), self.value(start, bound), self.value(end, bound)))
        return Spans(spans)

    def candidates(self, each: Each, bound: Bindings, backwards: bool = False) -> Iterator[Bindings]:
        """The bindings that a `for` clause makes, before its `where` is tried."""
        found = self._elements(each.level, each, bound) if each.level else self.rows(each, bound)
        way = -1 if backwards else 1
        if each.before:
            return ({**bound, each.before: before, each.var: x} for before, x in list(pairwise(found))[::way])
        bindings = ({**bound, each.var: element} for element in found[::way])
        return (self.bind(each.also, inner) for inner in bindings) if each.also else bindings

    def rows(self, each: Each, bound: Bindings) -> list[int]:
        """The rows of a table that a `for` clause walks. An index may leave out some that its `where` would refuse."""
        self.facts.give_way()
        if each.key:
            return self.facts.rows(f"table {each.table}", {"key": self.value(each.key, bound)})
        if each.element_picks and self.facts.shortcuts:
            cell, value = each.element_picks[0]
            with suppress(RuleFault):
                return self.facts.rows_of_plan(f"table {each.table}", cell.table, cell.column, self.value(value, bound))
        return self.facts.rows(f"table {each.table}", self._wanted(each, bound) if self.facts.shortcuts else {})

    def _elements(self, level: Level, each: Each, bound: Bindings) -> list[Value]:
        outer, whole = each.within or (None, None)
        values = [part and self.value(part, bound) for part in (whole, each.earlier, each.later)]
        return self.collection(level, each.among, outer, *values)

    def collection(self, *which: Value) -> list[Value]:
        """The elements that a `for` clause walks, remembered. The arguments are those of `_collect`."""
        return self.collections[which]

    def _collect(
        self, level: Level, among: Definition | None, outer: Level | None, whole: Value, earlier: Value, later: Value
    ) -> list[Value]:
        """The elements of a level, narrowed as the fields of an `Each` say. What is None narrows nothing."""
        self.facts.give_way()
        if earlier is None and later is None:
            found = self.inside(level, outer, whole) if outer else self.elements(level)
        else:
            # One selection can serve for every edge, unless its test might read a value that is being worked out.
            if self.facts.shortcuts and among and "roster" not in among.body.reads:
                with suppress(RuleFault):
                    return self._beside(level, self.collections[level, among, outer, whole, None, None], earlier, later)
            found = self._beside(level, self.collections[level, None, outer, whole, None, None], earlier, later)
        return [element for element in found if self.call(among, element)] if among else found

    def _beside(self, level: Level, elements: list[Value], earlier: Value, later: Value) -> list[Value]:
        """Those of some elements that are before `earlier` and after `later`."""
        place = self.facts.column(TABLES[level], "order").__getitem__ if level in TABLES else partial(self.place, level)
        if earlier is not None:
            elements = elements[: bisect_left(elements, place(earlier), key=place)]
        if later is not None:
            elements = elements[bisect_right(elements, place(later), key=place) :]
        return elements

    def _wanted(self, each: Each, bound: Bindings) -> dict[str, Value]:
        """The cells that a row must have to pass the leading tests of a filter, as far as they can be worked out."""
        wanted = {}
        with suppress(RuleFault):
            for column, value in each.picks:
                wanted[column] = self.value(value, bound)
        return wanted
