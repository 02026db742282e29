"""What each expression means on one whole roster. Written to be plainly right before it is fast.

Values are whole numbers (see `rave.types`), None for missing, a span as its two ends, and the elements of
`rave.timeline`. An expression's meaning is a function of the roster and the bound names, made once from the
meanings of its parts.
"""

from __future__ import annotations

import operator
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import pairwise
from math import inf

from rave.facts import Facts, Value
from rave.timeline import Timeline
from rave.tree import (
    DAYS,
    OUTSIDE,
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
    conjuncts,
)
from rave.types import MAX_TERM, MAX_VALUE

Bindings = dict[Var, Value]
Meaning = Callable[["Roster", Bindings], Value]


class Fault(Exception):
    """Arithmetic, or a look-up, that has no answer."""


def _within(value: int, limit: int = MAX_VALUE) -> int:
    if abs(value) > limit:
        raise Fault("overflow")
    return value


def _divisor(value: int) -> int:
    if value == 0:
        raise Fault("division by zero")
    return value


_PLAIN: dict[str, Callable[..., Value]] = {
    "add": lambda a, b: _within(a + b),
    "sub": lambda a, b: _within(a - b),
    "mul": lambda a, b: _within(a * b),
    "div": lambda a, b: a // _divisor(b),
    "mod": lambda a, b: a % _divisor(b),
    "limit": _within,
    "abs": abs,
    "min": min,
    "max": max,
    "eq": operator.eq,
    "ne": operator.ne,
    "lt": operator.lt,
    "le": operator.le,
    "gt": operator.gt,
    "ge": operator.ge,
    "not": operator.not_,
    "present": lambda value: value is not None,
    "same": lambda value: value,
    "sure": lambda value: value,
    "date_of_day": lambda day: day,
    "span": lambda start, end: (start, end),
    "span_start": lambda span: span[0],
    "span_end": lambda span: span[1],
    "between": lambda point, start, end: start <= point < end,
    "overlap": lambda start, end, other_start, other_end: _within(
        max(min(end, other_end) - max(start, other_start), 0)
    ),
}

_OF_ROSTER: dict[str, Callable[..., Value]] = {
    "home": lambda roster: roster.zone,
    "planning": lambda roster: roster.facts.planning,
    "offset": lambda roster, *args: roster.calendar.offset(*args),
    "instant": lambda roster, *args: roster.calendar.instant(*args),
    "nights": lambda roster, *args: roster.calendar.nights(*args),
    "period_first": lambda roster: roster.calendar.first_day,
    "period_last": lambda roster: roster.calendar.last_day,
    "plan_first": lambda roster: roster.elements(DAYS)[0],
    "plan_last": lambda roster: roster.elements(DAYS)[-1],
}


def operate(name: str, *args: Value) -> Value:
    return _PLAIN[name](*args)


class _Meanings(dict[Expr, Meaning]):
    """Each is made when it is first wanted. If `watched`, they ask the roster for the value of every part."""

    def __init__(self, facts: Facts, watched: bool) -> None:
        self._facts, self._watched = facts, watched

    def __missing__(self, expr: Expr) -> Meaning:
        self[expr] = meaning = _define(self._facts, expr, self.of_part)
        return meaning

    def of_part(self, expr: Expr) -> Meaning:
        return (lambda roster, bound: roster.value(expr, bound)) if self._watched else self[expr]


def _define(facts: Facts, expr: Expr, of_part: Callable[[Expr], Meaning]) -> Meaning:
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
            return _call(facts, expr, [of_part(arg) for arg in expr.args])
        case Carried():
            return lambda roster, bound: roster.carried(expr, bound)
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


def _operation(name: str, args: list[Meaning]) -> Meaning:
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
    if of_roster := _OF_ROSTER.get(name):
        return lambda roster, bound: of_roster(roster, *[arg(roster, bound) for arg in args])
    plain = _PLAIN[name]
    match args:
        case [a]:
            return lambda roster, bound: plain(a(roster, bound))
        case [a, b]:
            return lambda roster, bound: plain(a(roster, bound), b(roster, bound))
    return lambda roster, bound: plain(*[arg(roster, bound) for arg in args])


def _holds(test: Meaning, roster: Roster, bound: Bindings) -> Value:
    with suppress(Fault):
        return test(roster, bound)
    return False


def _call(facts: Facts, expr: Call, args: list[Meaning]) -> Meaning:
    definition = expr.definition
    if not expr.attribute:
        return lambda roster, bound: roster.call(definition, *[arg(roster, bound) for arg in args])
    (subject,), body = args, definition.body
    if facts.shortcuts and isinstance(body, Read) and body.row is definition.params[0]:
        cells = facts.column(body.table, body.column)
        return lambda roster, bound: None if (row := subject(roster, bound)) is None else cells[row]
    return lambda roster, bound: None if (its := subject(roster, bound)) is None else roster.call(definition, its)


class Roster(Timeline):
    """One person's chain of tasks, on which expressions have values. Override `value` to see each worked out.

    One of nobody can stand for the whole plan, with everyone's roster as its `others`.
    """

    def __init__(self, facts: Facts, crew: int | None, chain: list[int], others: Sequence[Roster] = ()) -> None:
        super().__init__(facts, crew, chain, self.call)
        self._others = others
        self._named: dict[tuple[Definition, tuple[Value, ...]], Value] = {}
        self._settled = facts.settled(crew)
        self._common = facts.common(self.zone) if facts.shortcuts else self._settled
        self._spans: dict[Aggregate, list[tuple[int, int, int]] | None] = {}
        self._carries: dict[Carry, Definition] = {}
        watched = type(self).value is not Roster.value
        self._meanings: _Meanings = facts.meanings.setdefault(watched, _Meanings(facts, watched))

    def value(self, expr: Expr, bound: Bindings) -> Value:
        return self._meanings[expr](self, bound)

    def bind(self, values: Iterable[tuple[Var, Expr]], bound: Bindings) -> Bindings:
        for name, value in values:
            bound = {**bound, name: self.value(value, bound)}
        return bound

    def call(self, definition: Definition, *args: Value) -> Value:
        key, reads = (definition, args), definition.body.reads
        moving = "roster" in reads or "others" in reads
        known = self._named if moving else self._settled if "crew" in reads else self._common
        if key not in known:
            try:
                known[key] = self.value(definition.body, dict(zip(definition.params, args, strict=True)))
            except Fault as fault:
                known[key] = Fault(*fault.args)
        found = known[key]
        if isinstance(found, Fault):
            raise Fault(*found.args)
        return found

    @cached_property
    def outset(self) -> Roster:
        """The same person's fixed tasks alone."""
        return Roster(self.facts, self.crew, [] if self.crew is None else list(self.facts.data.fixed(self.crew)))

    def of_person(self, person: int, definition: Definition) -> Value:
        if person == self.crew:
            return self.call(definition)
        if "roster" in definition.body.reads:
            return self._others[person].call(definition)
        if (person, definition) not in self.facts.of_people:
            self.facts.of_people[person, definition] = Roster(self.facts, person, []).call(definition)
        return self.facts.of_people[person, definition]

    def carried(self, expr: Carried, bound: Bindings) -> Value:
        """The first use works it out for each element in turn, so that none has far to look back."""
        carry = expr.carry
        if carry not in self._carries:
            self._carries[carry] = Definition(carry.name, (carry.subject,), carry.body)
            for element in self.elements(carry.level):
                with suppress(Fault):
                    self.call(self._carries[carry], element)
        return self.call(self._carries[carry], self.value(expr.element, bound))

    def look_up(self, expr: Lookup, bound: Bindings) -> Value:
        cell = 0
        for key, cuts in zip(expr.keys, expr.cuts, strict=True):
            cell = cell * (len(cuts) + 1) + bisect_right(cuts, self.value(key, bound))
        if expr.cells[cell] == OUTSIDE:
            raise Fault(f"a value outside the table {expr.name}")
        return self.facts.literal(expr.cells[cell])

    def aggregate(self, expr: Aggregate, bound: Bindings) -> Value:
        """`any`, `first` and `last` stop at the element that settles them; `last` starts from the end."""
        if self.facts.shortcuts and (total := self._sum_of_overlaps(expr, bound)) is not None:
            return total
        where, term = expr.each.where and self._meanings.of_part(expr.each.where), self._meanings.of_part(expr.term)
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
                return _longest_gap([(self.value(start, each), self.value(end, each)) for each in kept], *window)
        return next(terms, None)

    def _sum_of_overlaps(self, expr: Aggregate, bound: Bindings) -> int | None:
        """A shortcut for the total of one window after another: the spans that it counts are found once."""
        each, level = expr.each, expr.each.level
        match expr.term:
            case Op(name="limit", args=(Op(name="overlap", args=(start, end, opens, closes)), _)) if level:
                if each.within or each.later or each.before or each.also:
                    return None
            case _:
                return None
        if expr not in self._spans:
            self._spans[expr] = None
            with suppress(Fault, KeyError):  # something fails, or reads more than the element
                elements = [{each.var: x} for x in self.elements(level) if not each.among or self.call(each.among, x)]
                kept = [x for x in elements if not each.where or self.value(each.where, x)]
                self._spans[expr] = [
                    (self.place(level, x[each.var]), self.value(start, x), self.value(end, x)) for x in kept
                ]
        spans = self._spans[expr]
        if spans is None:
            return None
        try:
            edge = self.place(level, self.value(each.earlier, bound)) if each.earlier else inf
            others = {name: value for name, value in bound.items() if name is not each.var}
            first, last = self.value(opens, others), self.value(closes, others)
        except (Fault, KeyError):
            return None
        total = sum(max(min(b, last) - max(a, first), 0) for at, a, b in spans if at < edge and b > first)
        return total if total <= MAX_TERM else None

    def candidates(self, each: Each, bound: Bindings, backwards: bool = False) -> Iterator[Bindings]:
        """The bindings that a `for` clause makes, before its `where` is tried."""
        self.facts.give_way()
        if each.key:
            found = self.facts.rows(f"table {each.table}", {"key": self.value(each.key, bound)})
        elif each.level is None:
            found = self.facts.rows(f"table {each.table}", self._wanted(each, bound) if self.facts.shortcuts else {})
        else:
            found = self._elements(each.level, each, bound)
        way = -1 if backwards else 1
        if each.before:
            return ({**bound, each.before: before, each.var: x} for before, x in list(pairwise(found))[::way])
        bindings = ({**bound, each.var: element} for element in found[::way])
        return (self.bind(each.also, inner) for inner in bindings) if each.also else bindings

    def _elements(self, level: Level, each: Each, bound: Bindings) -> list[Value]:
        if each.within:
            found = self.inside(level, each.within[0], self.value(each.within[1], bound))
        else:
            found = self.elements(level)
        place = partial(self.place, level)
        if each.earlier:
            found = found[: bisect_left(found, place(self.value(each.earlier, bound)), key=place)]
        if each.later:
            found = found[bisect_right(found, place(self.value(each.later, bound)), key=place) :]
        return [element for element in found if self.call(each.among, element)] if each.among else found

    def _wanted(self, each: Each, bound: Bindings) -> dict[str, Value]:
        """The tests `row.column == value` with which a filter begins. No other row gets past them."""
        wanted = {}
        for test in conjuncts(each.where):
            match test:
                case Op(name="eq", args=(Call(definition=Definition(body=Read() as cell), args=(each.var,)), other)):
                    try:
                        wanted[cell.column] = self.value(other, bound)
                    except (Fault, KeyError):  # the other side fails, or reads the row too
                        break
                case _:
                    break
        return wanted


def _longest_gap(spans: list[tuple[int, int]], opens: int, closes: int) -> int:
    longest, free_from = 0, opens
    for start, end in sorted(spans):
        longest, free_from = max(longest, min(start, closes) - free_from), max(free_from, end)
    return _within(max(longest, closes - free_from))
