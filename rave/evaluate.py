"""What each expression means on one whole roster. Written to be plainly right, not to be fast.

Values are whole numbers (see `rave.types`), None for missing, a span as its two ends, and the elements of
`rave.timeline`.
"""

from __future__ import annotations

import operator
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise
from math import inf
from typing import Any

from rave.facts import Facts, Value
from rave.timeline import Timeline
from rave.tree import (
    DAYS,
    OUTSIDE,
    Aggregate,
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
    Op,
    Owner,
    Param,
    Read,
    Var,
    conjuncts,
)
from rave.types import MAX_TERM, MAX_VALUE

Bindings = dict[Var, Value]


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


class Roster(Timeline):
    """One person's chain of tasks, on which expressions have values."""

    def __init__(self, facts: Facts, crew: int | None, chain: list[int]) -> None:
        super().__init__(facts, crew, chain, self.call)
        self._named: dict[tuple[Definition, tuple[Value, ...]], Value] = {}
        self._settled = facts.settled(crew)
        self._spans: dict[Aggregate, list[tuple[int, int, int]] | None] = {}
        self._carries: dict[Carry, Definition] = {}
        calendar = self.calendar
        self._operations: dict[str, Callable[..., Value]] = {
            **_PLAIN,
            "home": lambda: self.zone,
            "planning": lambda: facts.planning,
            "offset": calendar.offset,
            "instant": calendar.instant,
            "nights": calendar.nights,
            "period_first": lambda: calendar.first_day,
            "period_last": lambda: calendar.last_day,
            "plan_first": lambda: self.elements(DAYS)[0],
            "plan_last": lambda: self.elements(DAYS)[-1],
        }
        self._meanings: dict[type[Expr], Callable[[Any, Bindings], Value]] = {
            Var: lambda expr, bound: bound[expr],
            Const: lambda expr, bound: facts.literal(expr.value),
            Param: lambda expr, bound: facts.parameters[expr.name],
            Owner: lambda expr, bound: crew,
            Read: lambda expr, bound: facts.column(expr.table, expr.column)[self.value(expr.row, bound)],
            Given: lambda expr, bound: self.value(expr.value, self.bind(expr.names.values, bound)),
            Op: self._operate,
            Call: self._call,
            Carried: self._carried,
            Lookup: self._look_up,
            Aggregate: self._aggregate,
        }

    def value(self, expr: Expr, bound: Bindings) -> Value:
        return self._meanings[type(expr)](expr, bound)

    def bind(self, values: Iterable[tuple[Var, Expr]], bound: Bindings) -> Bindings:
        for name, value in values:
            bound = {**bound, name: self.value(value, bound)}
        return bound

    def call(self, definition: Definition, *args: Value) -> Value:
        key, known = (definition, args), self._named if "roster" in definition.body.reads else self._settled
        if key not in known:
            try:
                known[key] = self.value(definition.body, dict(zip(definition.params, args, strict=True)))
            except Fault as fault:
                known[key] = Fault(*fault.args)
        found = known[key]
        if isinstance(found, Fault):
            raise Fault(*found.args)
        return found

    def _call(self, expr: Call, bound: Bindings) -> Value:
        args = [self.value(arg, bound) for arg in expr.args]
        return None if expr.attribute and args[0] is None else self.call(expr.definition, *args)

    def _carried(self, expr: Carried, bound: Bindings) -> Value:
        """The first use works it out for each element in turn, so that none has far to look back."""
        carry = expr.carry
        if carry not in self._carries:
            self._carries[carry] = Definition(carry.name, (carry.subject,), carry.body)
            for element in self.elements(carry.level):
                with suppress(Fault):
                    self.call(self._carries[carry], element)
        return self.call(self._carries[carry], self.value(expr.element, bound))

    def _look_up(self, expr: Lookup, bound: Bindings) -> Value:
        cell = 0
        for key, cuts in zip(expr.keys, expr.cuts, strict=True):
            cell = cell * (len(cuts) + 1) + bisect_right(cuts, self.value(key, bound))
        if expr.cells[cell] == OUTSIDE:
            raise Fault(f"a value outside the table {expr.name}")
        return self.facts.literal(expr.cells[cell])

    def _operate(self, expr: Op, bound: Bindings) -> Value:
        args = expr.args
        if operation := self._operations.get(expr.name):
            return operation(*[self.value(arg, bound) for arg in args])
        match expr.name:
            case "and":
                return self.value(args[0], bound) and self.value(args[1], bound)
            case "or":
                return self.value(args[0], bound) or self.value(args[1], bound)
            case "if":
                return self.value(args[1] if self.value(args[0], bound) else args[2], bound)
            case "otherwise":
                first = self.value(args[0], bound)
                return self.value(args[1], bound) if first is None else first
        assert expr.name == "holds"
        with suppress(Fault):
            return self.value(args[0], bound)
        return False

    def _aggregate(self, expr: Aggregate, bound: Bindings) -> Value:
        """`any`, `first` and `last` stop at the element that settles them; `last` starts from the end."""
        if self.facts.shortcuts and (total := self._sum_of_overlaps(expr, bound)) is not None:
            return total
        where = expr.each.where
        candidates = self.candidates(expr.each, bound, backwards=expr.kind == "last")
        kept = (inner for inner in candidates if not where or self.value(where, inner))
        terms = (self.value(expr.term, inner) for inner in kept)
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
        total = sum(max(min(b, last) - max(a, first), 0) for place, a, b in spans if place < edge)
        return total if total <= MAX_TERM else None

    def candidates(self, each: Each, bound: Bindings, backwards: bool = False) -> Iterator[Bindings]:
        """The bindings that a `for` clause makes, before its `where` is tried."""
        if each.level is None:
            found = self.facts.rows(f"table {each.table}", self._wanted(each, bound) if self.facts.shortcuts else {})
        else:
            found = self._elements(each.level, each, bound)
        way = -1 if backwards else 1
        if each.before:
            return ({**bound, each.before: before, each.var: x} for before, x in list(pairwise(found))[::way])
        return (self.bind(each.also, {**bound, each.var: element}) for element in found[::way])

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
