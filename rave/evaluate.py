"""What each expression means on one whole roster. Written to be plainly right, not to be fast.

Values are whole numbers (see `rave.types`), None for missing, and elements: a task, a leg, a row, the
date of a day, or a group as the tuple of its members.
"""

from __future__ import annotations

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

from rave.data import Data, Table, length
from rave.program import Program
from rave.tree import (
    ACTIVITIES,
    DAYS,
    LEGS,
    TABLES,
    Aggregate,
    Call,
    Const,
    Definition,
    Each,
    Expr,
    Level,
    Op,
    Owner,
    Param,
    Read,
    Var,
)
from rave.types import MAX_VALUE, MISSING

Value = Any
Bindings = dict[Var, Value]

_PLAIN: dict[str, Callable[..., Value]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.floordiv,
    "mod": operator.mod,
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
}


class Fault(Exception):
    """Arithmetic that has no answer."""


class Facts:
    """A plan's columns as Python lists, shared by every roster that is evaluated on it."""

    def __init__(self, program: Program, data: Data) -> None:
        self.program = program
        self.data = data
        self.tables: dict[str, Table] = {"crew": data.crew, "tasks": data.tasks, "legs": data.legs}
        self.tables |= {f"table {name}": table for name, table in data.tables.items()}
        self._columns: dict[tuple[str, str], list[Value]] = {}
        self._indexes: dict[tuple[str, tuple[str, ...]], dict[tuple[Value, ...], list[int]]] = {}

    def column(self, table: str, name: str) -> list[Value]:
        if (table, name) not in self._columns:
            values = self.tables[table][name].tolist()
            self._columns[table, name] = [None if value == MISSING else value for value in values]
        return self._columns[table, name]

    def rows(self, table: str, wanted: dict[str, Value]) -> list[int]:
        """The rows of a table whose columns hold these values."""
        key = (table, tuple(wanted))
        if key not in self._indexes:
            index = self._indexes.setdefault(key, defaultdict(list))
            columns = [self.column(table, name) for name in wanted]
            for row in range(length(self.tables[table])):
                index[tuple(column[row] for column in columns)].append(row)
        return self._indexes[key].get(tuple(wanted.values()), [])

    def parameter(self, name: str) -> Value:
        default = self.program.schema.parameters[name].default
        return self.literal(self.data.source.parameters.get(name, default))

    def literal(self, value: int | str | None) -> Value:
        return self.data.texts.number(value) if isinstance(value, str) else value


class Roster:
    """One person's chain of tasks. With no person, days are counted in the plan's zone."""

    def __init__(self, facts: Facts, crew: int | None, chain: list[int]) -> None:
        self.facts = facts
        self.crew = crew
        self.chain = chain
        self.calendar = facts.data.calendar
        self.zone = 0 if crew is None else facts.column("crew", "zone")[crew]
        self._named: dict[tuple[Definition, tuple[Value, ...]], Value] = {}
        self._levels: dict[Level, list[Value]] = {}

    def value(self, expr: Expr, bound: Bindings) -> Value:
        match expr:
            case Var():
                return bound[expr]
            case Op():
                return self._operate(expr, bound)
            case Call():
                args = tuple([self.value(arg, bound) for arg in expr.args])
                return None if expr.attribute and args[0] is None else self.call(expr.definition, *args)
            case Read():
                return self.facts.column(expr.table, expr.column)[self.value(expr.row, bound)]
            case Const():
                return self.facts.literal(expr.value)
            case Param():
                return self.facts.parameter(expr.name)
            case Aggregate():
                return self._aggregate(expr, bound)
        assert isinstance(expr, Owner)
        return self.crew

    def call(self, definition: Definition, *args: Value) -> Value:
        key = (definition, args)
        if key not in self._named:
            try:
                self._named[key] = self.value(definition.body, dict(zip(definition.params, args, strict=True)))
            except Fault as fault:
                self._named[key] = fault
        if isinstance(self._named[key], Fault):
            raise Fault(*self._named[key].args)
        return self._named[key]

    def _operate(self, expr: Op, bound: Bindings) -> Value:
        def arg(place: int) -> Value:
            return self.value(expr.args[place], bound)

        match expr.name:
            case "and":
                return arg(0) and arg(1)
            case "or":
                return arg(0) or arg(1)
            case "if":
                return arg(1) if arg(0) else arg(2)
            case "otherwise":
                first = arg(0)
                return arg(1) if first is None else first
            case "holds":
                try:
                    return arg(0)
                except Fault:
                    return False
            case "limit":
                return _within(arg(0), arg(1))
            case "offset":
                return self.calendar.offset(self.zone, arg(0))
            case "midnight":
                return self.calendar.midnight(self.zone, arg(0))
            case "period_first":
                return self.calendar.first_day
            case "period_last":
                return self.calendar.last_day
            case "plan_first":
                return self._days[0]
            case "plan_last":
                return self._days[-1]
        try:
            result = _PLAIN[expr.name](*[self.value(part, bound) for part in expr.args])
        except ZeroDivisionError:
            raise Fault("division by zero") from None
        return _within(result, MAX_VALUE) if expr.name in {"add", "sub", "mul"} else result

    def _aggregate(self, expr: Aggregate, bound: Bindings) -> Value:
        """`any`, `first` and `last` stop at the element that settles them; `last` starts from the end."""
        candidates = list(self.candidates(expr.each, bound))
        if expr.kind == "last":
            candidates.reverse()
        where = expr.each.where
        terms = (self.value(expr.term, inner) for inner in candidates if not where or self.value(where, inner))
        match expr.kind:
            case "sum":
                return sum(terms)
            case "any":
                return any(terms)
            case "min":
                return min(terms, default=None)
            case "max":
                return max(terms, default=None)
        return next(terms, None)

    def candidates(self, each: Each, bound: Bindings) -> Iterator[Bindings]:
        """The bindings that a `for` clause makes, before its `where` is tried."""
        level = each.level
        if level is None:
            found = self.facts.rows(f"table {each.table}", self._wanted(each, bound))
        else:
            found = self._elements(level, each, bound)
        if each.before:
            pairs = pairwise(found)
            return ({**bound, each.before: before, each.var: element} for before, element in pairs)
        return ({**bound, each.var: element} for element in found)

    def _elements(self, level: Level, each: Each, bound: Bindings) -> list[Value]:
        if each.within:
            found = self.inside(level, each.within[0], self.value(each.within[1], bound))
        else:
            found = self.elements(level)
        if each.earlier:
            edge = self._place(level, self.value(each.earlier, bound))
            found = [element for element in found if self._place(level, element) < edge]
        if each.later:
            edge = self._place(level, self.value(each.later, bound))
            found = [element for element in found if self._place(level, element) > edge]
        return [element for element in found if not each.among or self.call(each.among, element)]

    def _wanted(self, each: Each, bound: Bindings) -> dict[str, Value]:
        """The tests `row.column == value` with which a filter begins. No other row gets past them."""
        wanted = {}
        for test in _conjuncts(each.where):
            match test:
                case Op(name="eq", args=(Call(definition=Definition(body=Read() as cell), args=(row,)), other)):
                    if row is not each.var:
                        break
                    try:
                        wanted[cell.column] = self.value(other, bound)
                    except (Fault, KeyError):  # the other side fails, or reads the row too
                        break
                case _:
                    break
        return wanted

    @cached_property
    def _days(self) -> range:
        return self.calendar.days(self.zone)

    def elements(self, level: Level) -> list[Value]:
        if level not in self._levels:
            if level.parent:
                self._levels[level] = self._groups(level, self.elements(level.parent))
            elif level is DAYS:
                self._levels[level] = list(self._days)
            else:
                self._levels[level] = [x for task in self.chain for x in self.inside(level, ACTIVITIES, task)]
        return self._levels[level]

    def _groups(self, level: Level, elements: list[Value]) -> list[Value]:
        groups: list[list[Value]] = [[]]
        for element in elements:
            if level.among and not self.call(level.among, element):
                continue
            member = not level.member or self.call(level.member, element)
            if not member or (level.starts and self.call(level.starts, element)):
                groups.append([])
            if member:
                groups[-1].append(element)
        return [tuple(group) for group in groups if group]

    def inside(self, level: Level, outer: Level, whole: Value) -> list[Value]:
        """The elements of a level that are part of, or touch, one element of another."""
        if level is outer:
            return [whole]
        if not outer.holds(level):
            first, last = self.dates(outer, whole)
            touched = [(x, *self.dates(level, x)) for x in self.elements(level)]
            if outer.parent and outer.base is DAYS:
                days = self.inside(DAYS, outer, whole)
                return [x for x, start, end in touched if any(start <= day <= end for day in days)]
            return [x for x, start, end in touched if start <= last and end >= first]
        if outer.parent:
            return [x for member in whole for x in self.inside(level, outer.parent, member)]
        table = TABLES[outer]
        first, end = (self.facts.column(table, f"{side}_{level.singular}")[whole] for side in ("first", "end"))
        return list(range(first, end))

    def times(self, level: Level, element: Value) -> tuple[int, int]:
        if level.parent:
            times = [self.times(level.parent, member) for member in element]
            return times[0][0], max(end for _, end in times)
        if level is DAYS:
            return self.calendar.midnight(self.zone, element), self.calendar.midnight(self.zone, element + 1)
        start, end = ("departure", "arrival") if level is LEGS else ("start", "end")
        return self.facts.column(TABLES[level], start)[element], self.facts.column(TABLES[level], end)[element]

    def dates(self, level: Level, element: Value) -> tuple[int, int]:
        if level is DAYS:
            return element, element
        start, end = self.times(level, element)
        return self.calendar.date(self.zone, start), self.calendar.date(self.zone, end - 1)

    def _place(self, level: Level, element: Value) -> int:
        if level.parent:
            return self._place(level.parent, element[0])
        return int(element if level is DAYS else self.facts.column(TABLES[level], "order")[element])


def _within(value: int, limit: int) -> int:
    if abs(value) > limit:
        raise Fault("overflow")
    return value


def _conjuncts(test: Expr | None) -> list[Expr]:
    if isinstance(test, Op) and test.name == "and":
        return _conjuncts(test.args[0]) + _conjuncts(test.args[1])
    return [test] if test else []
