"""Generated Python: each expression written out as the source of one function, with its names as locals.

This is what the interpreter runs by default. It must give the same values and the same faults as the closures of
`rave.interpret.evaluate`, to which it leaves the kinds of node that are rare. A count of the activities with some
attribute comes out like this:

    def v1(R, K, B):
        elements = R.collections[c0, c1, c2, None, None, None]
        found = 0
        for v0 in elements:
            if not (None if v0 is None else K[c4][v0]): continue
            found += c3
        return found
    def f(R, B):
        K = R.memos
        return v1(R, K, B)

`R` is the roster, `K` has the memo of each named or carried value, and `B` the names that the caller has bound. The
text holds nothing that a rule file wrote, so no rule can inject code: locals are numbered (`v0`), and every constant is
passed in (`c0`). It follows that one text serves a program on every plan.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import count, pairwise
from math import inf
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from rave.interpret.operations import OF_ROSTER, PLAIN, RuleFault, longest_gap
from rave.interpret.recent_rows import RecentRows
from rave.ir.program import Program
from rave.ir.tree import (
    HOLDERS,
    OUTSIDE,
    PLAN_TABLES,
    Aggregate,
    Call,
    Carried,
    Const,
    Definition,
    Each,
    Expr,
    Given,
    Lookup,
    Op,
    Owner,
    Param,
    Read,
    Var,
    conjuncts,
)
from rave.ir.types import MAX_TERM, MAX_VALUE
from rave.plan.facts import Facts, Value

Function = Callable[[Any, Any], Value]
"""A generated function. It takes a roster, and either the bound names or a named value's arguments."""
Names = dict[Var, str]
"""The local that holds each name."""

_MOST_DEPTH = 25
"""What is nested deeper goes into a function of its own, since Python's parser limits the nesting of brackets."""
_MOST_INLINED = 12
"""A named value of up to this many plain operations is written out in place, and not looked up in its memo."""
_MOST_REMEMBERED = 200_000
"""A memo that has more values than this is emptied, to bound its memory."""
_MOST_TIMES = 1 << 16
"""So many results are remembered of each operation in `_OF_CALENDAR`, since many people work at the same times."""
_OF_CALENDAR = ("offset", "instant", "nights")
_ELEMENTS = {"activity", "duty", "leg", "day"}
_GLOBALS = {"pairwise": pairwise, "longest_gap": longest_gap, "bisect_right": bisect_right, "RuleFault": RuleFault}
_DIVIDING = {"div": "//", "mod": "%"}
_CHECKED = {"add": "+", "sub": "-", "mul": "*"}
"""The operations whose result is tested for overflow."""
_FORMS = {
    "eq": "({0} == {1})",
    "ne": "({0} != {1})",
    "lt": "({0} < {1})",
    "le": "({0} <= {1})",
    "gt": "({0} > {1})",
    "ge": "({0} >= {1})",
    "and": "({0} and {1})",
    "or": "({0} or {1})",
    "same": "{0}",
    "sure": "{0}",
    "date_of_day": "{0}",
    "if": "({1} if {0} else {2})",
    "not": "(not {0})",
    "between": "((({t} := {0}) >= {1}) & ({t} < {2}))",
    "present": "({0} is not None)",
    "span": "({0}, {1})",
    "span_start": "{0}[0]",
    "span_end": "{0}[1]",
    "home": "R.zone",
    "otherwise": "({t} if ({t} := {0}) is not None else {1})",
    "period_first": "R.calendar.first_day",
    "period_last": "R.calendar.last_day",
}
"""The operations that are written in place, where `t` is a spare local. Any other is a call of its definition."""
_EXTREMES = {"min": "<=", "max": ">="}
_CHANGING_TABLES = {f"table {name}" for name in HOLDERS.values()}
"""The tables of who holds what change with the rosters, so their columns cannot be passed in as constants."""


class _Fold(NamedTuple):
    """The source of an aggregate: a line before its loop, a line in it with a gap for the term, and its answer."""

    opening: str
    step: str
    answer: str


_FOLDS = {
    "sum": _Fold("found = 0", "found += {}", "found"),
    "any": _Fold("", "if {}: return True", "False"),
    "min": _Fold("found = []", "found.append({})", "min(found, default=None)"),
    "max": _Fold("found = []", "found.append({})", "max(found, default=None)"),
    "first": _Fold("", "return {}", "None"),
    "last": _Fold("", "return {}", "None"),
}


class Memo(dict[Value, Value]):
    """The values of one named value, by its argument or the tuple of them. Each is worked out when first wanted.

    Each named value has a subclass, whose `__missing__` is generated from `_MISSING`. Rosters on which the value is the
    same share one memo, and the `roster` that made it does the work for all. `faults` has the keys that met one.
    """

    __slots__ = ("faults", "roster")
    roster: object
    faults: dict[Value, tuple[Any, ...]]


_MISSING = """\
def missing(M, key):
    if M.faults and key in M.faults:
        raise RuleFault(*M.faults[key])
    {make_room}
    R = M.roster
    K = R.memos
    ({params}) = key
    try:
        M[key] = value = {body}
    except RuleFault as fault:
        M.faults[key] = fault.args
        raise
    return value"""
_MAKE_ROOM = f"if len(M) > {_MOST_REMEMBERED}: M.clear()"


@lru_cache(maxsize=1024)
def overlap_in(expr: Aggregate) -> tuple[Expr, ...] | None:
    """The start and end of an element and of a window, if the aggregate adds up their overlaps along a level.

    The spans that it counts must not depend on the window, nor the window on them. Otherwise the answer is None.
    """
    each = expr.each
    if not each.level or each.within or each.later or each.before or each.also:
        return None
    match expr.term:
        case Op(name="limit", args=(Op(name="overlap", args=(start, end, opens, closes)), _)):
            names_of_spans = start.free | end.free | (each.where or end).free
            if names_of_spans <= {each.var} and each.var not in opens.free | closes.free:
                return start, end, opens, closes
    return None


class GeneratedPython:
    """The generated functions of one program on one plan. `closure` makes the closure of an expression."""

    def __init__(self, facts: Facts, closure: Callable[[Expr], Function]) -> None:
        self.facts = facts
        self.closure = closure
        self._scripts = _scripts.setdefault(facts.program, {})
        self.function = cache(self.compiled)
        self.memo_class = cache(self._memo_class)
        calendar = facts.data.calendar
        self.of_calendar = {name: lru_cache(_MOST_TIMES)(getattr(calendar, name)) for name in _OF_CALENDAR}

    def compiled(self, what: Expr | Definition) -> Function:
        """A new function for an expression or a named value, with this plan's constants. `function` remembers it."""
        return self._defined(what, for_memo=False)

    def _memo_class(self, definition: Definition) -> type[Memo]:
        return type("Memo", (Memo,), {"__slots__": (), "__missing__": self._defined(definition, for_memo=True)})

    def _defined(self, what: Expr | Definition, for_memo: bool) -> Function:
        if (what, for_memo) not in self._scripts:
            self._scripts[what, for_memo] = _Script(what, for_memo)
        script = self._scripts[what, for_memo]
        # A named value has no caller's names, so it finds an empty `B` among its globals.
        namespace: dict[str, Any] = {**_GLOBALS, "B": {}}
        namespace |= {f"c{number}": constant(self) for number, constant in enumerate(script.constants)}
        exec(script.code, namespace)
        function: Function = namespace["missing" if for_memo else "f"]
        return function


class _Script:
    """The compiled source of one function, and how to find each of its `constants` on a plan.

    The function is called `f`, unless it is `for_memo`.
    """

    def __init__(self, what: Expr | Definition, for_memo: bool) -> None:
        self.constants: list[Callable[[GeneratedPython], Value]] = []
        self._lines: list[str] = []
        self._locals = (f"v{number}" for number in count())
        if isinstance(what, Definition):
            names = {name: next(self._locals) for name in what.params}
            params = ", ".join(names.values())
            body = self._source(what.body, names)
            if for_memo:
                # The memo of an attribute of one roster's elements cannot grow large.
                is_small = "roster" in what.body.reads and all(name.type.kind in _ELEMENTS for name in what.params)
                main = _MISSING.format(params=params, body=body, make_room="" if is_small else _MAKE_ROOM)
            else:
                main = f"def f(R, key):\n    ({params}) = key\n    K = R.memos\n    return {body}"
        else:
            main = f"def f(R, B):\n    K = R.memos\n    return {self._source(what, {})}"
        self.code = compile("\n".join([*self._lines, main]), "<rules>", "exec")

    def _bound_later(self, constant: Callable[[GeneratedPython], Value]) -> str:
        """The name of a constant whose value depends on the plan."""
        self.constants.append(constant)
        return f"c{len(self.constants) - 1}"

    def _object(self, value: object) -> str:
        """The name of a constant that is the same on every plan."""
        return self._bound_later(lambda _: value)

    def _bindings(self, names: Names) -> str:
        """The source of the `Bindings` that a closure needs: the caller's names, and those held in locals."""
        return "{**B, " + "".join(f"{self._object(name)}: {local}, " for name, local in names.items()) + "}"

    def _helper_call(self, names: Names, lines: list[str]) -> str:
        """Write a helper function of these lines, and give the source of a call of it."""
        call = f"{next(self._locals)}({', '.join(['R', 'K', 'B', *dict.fromkeys(names.values())])})"
        self._lines += [f"def {call}:", *(f"    {line}" for line in lines)]
        return call

    def _source(self, expr: Expr, names: Names, depth: int = 0) -> str:
        """The source of an expression, as one Python expression. `(a, b)[-1]` does `a` first and gives `b`."""
        if depth > _MOST_DEPTH:
            return self._helper_call(names, [f"return {self._source(expr, names)}"])

        def of(part: Expr) -> str:
            return self._source(part, names, depth + 1)

        match expr:
            case Var():
                return names.get(expr) or f"B[{self._object(expr)}]"
            case Const():
                return self._bound_later(lambda on: on.facts.literal(expr.value))
            case Param():
                return self._bound_later(lambda on: on.facts.parameters[expr.name])
            case Owner():
                return "R.crew"
            case Read() if expr.table not in _CHANGING_TABLES:
                return f"{self._bound_later(lambda on: on.facts.column(expr.table, expr.column))}[{of(expr.row)}]"
            case Op(name="holds", args=(test,)):
                lines = ["try:", f"    return {self._source(test, names)}", "except RuleFault:", "    return False"]
                return self._helper_call(names, lines)
            case Op(name="div" | "mod", args=(dividend, Const(value=int() as divisor))) if divisor:
                return f"({of(dividend)} {_DIVIDING[expr.name]} {self._object(divisor)})"
            case Op():
                return self._operation(expr.name, [of(arg) for arg in expr.args])
            case Given():
                steps, inner = self._bind(expr.names.values, names, depth)
                return f"({', '.join([*steps, self._source(expr.value, inner, depth + 1)])},)[-1]"
            case Call():
                return self._call(expr, [of(arg) for arg in expr.args], depth)
            case Carried():
                return f"K[{self._object(expr.carry)}][{of(expr.element)}]"
            case Lookup() if OUTSIDE not in expr.cells:
                cell = "0"
                for key, cuts in zip(expr.keys, expr.cuts, strict=True):
                    cell = f"({cell} * {len(cuts) + 1} + bisect_right({self._object(cuts)}, {of(key)}))"
                return f"{self._bound_later(lambda on: [on.facts.literal(each) for each in expr.cells])}[{cell}]"
            case Aggregate():
                return self._helper_call(names, self._from_spans(expr, names) + self._loop(expr, names))
        return f"{self._bound_later(lambda on: on.closure(expr))}(R, {self._bindings(names)})"

    def _bind(self, values: tuple[tuple[Var, Expr], ...], names: Names, depth: int) -> tuple[list[str], Names]:
        """The assignments that put these values in new locals, and the names with those locals added."""
        steps = []
        for name, value in values:
            steps.append(f"({(local := next(self._locals))} := {self._source(value, names, depth + 1)})")
            names = {**names, name: local}
        return steps, names

    def _operation(self, name: str, args: list[str]) -> str:
        spare = next(self._locals)
        if name in _FORMS:
            return _FORMS[name].format(*args, t=spare)
        if name in _EXTREMES and len(args) == 2:
            other = next(self._locals)
            return f"({spare} if ({spare} := {args[0]}) {_EXTREMES[name]} ({other} := {args[1]}) else {other})"
        if name in _OF_CALENDAR:
            return f"{self._bound_later(lambda on: on.of_calendar[name])}({', '.join(args)})"
        if name in OF_ROSTER:
            return f"{self._object(OF_ROSTER[name])}({', '.join(['R', *args])})"
        if name in _CHECKED:
            return self._within(f" {_CHECKED[name]} ".join(args), str(MAX_VALUE), spare)
        if name == "limit" and args[1].isidentifier():  # The limit is written three times, so it must be a plain name.
            return self._within(args[0], args[1], spare)
        return f"{self._object(PLAIN[name])}({', '.join(args)})"

    def _within(self, value: str, most: str, spare: str) -> str:
        """The source of a value that is tested for overflow in place. Only to raise the fault is `limit` called."""
        overflow = f"{self._object(PLAIN['limit'])}({spare}, {most})"
        return f"({spare} if -{most} <= ({spare} := {value}) <= {most} else {overflow})"

    def _call(self, expr: Call, args: list[str], depth: int) -> str:
        """The source of a use of a named value.

        A small one is written out in place. A function with no loop is called afresh, since its arguments seldom
        repeat. Any other is looked up in its memo.
        """
        definition = expr.definition
        held = [arg if arg.isidentifier() else next(self._locals) for arg in args]
        steps = [f"({local} := {arg})" for local, arg in zip(held, args, strict=True) if local != arg]
        if _room_left(definition.body, _MOST_INLINED) >= 0:
            value = self._source(definition.body, dict(zip(definition.params, held, strict=True)), depth + 1)
        elif args and not expr.attribute and not _has_loop(definition.body):
            return f"{self._bound_later(lambda on: on.function(definition))}(R, ({', '.join(args)}))"
        elif not expr.attribute:
            return f"K[{self._object(definition)}][({', '.join(args)})]"
        else:
            value = f"K[{self._object(definition)}][{held[0]}]"
        if expr.attribute:
            subject = steps[0] if steps else held[0]
            return f"(None if {subject} is None else {value})"
        return f"({', '.join(steps)}, {value})[-1]" if steps else value

    def _from_spans(self, expr: Aggregate, names: Names) -> list[str]:
        """The lines that return a total of overlaps from its `Spans`, if it has those. A fault is left to the loop."""
        parts = overlap_in(expr)
        if not parts:
            return []
        window = ", ".join(self._source(end, names) for end in parts[2:])
        edge = self._object(inf)
        if expr.each.earlier:
            edge = f"R.place({self._object(expr.each.level)}, {self._source(expr.each.earlier, names)})"
        return [
            f"spans = K[{self._object(expr)}]",
            "try:",
            f"    if spans is not None and (total := spans.within({window}, {edge})) <= {MAX_TERM}:",
            "        return total",
            "except RuleFault:",
            "    pass",
        ]

    def _loop(self, expr: Aggregate, names: Names) -> list[str]:
        """The lines of a helper function that works out an aggregate."""
        each = expr.each
        finding = self._elements(each, names)
        elements = "list(pairwise(elements))" if each.before else "elements"
        if expr.kind == "last":
            elements += "[::-1]"
        loop_locals = {name: next(self._locals) for name in reversed(each.names)}  # The one before comes first.
        body, inner = self._bind(() if each.before else each.also, names | loop_locals, 0)
        if expr.kind == "gap":
            start, end, *window = expr.term.parts()
            opening = f"window, found = ({', '.join(self._source(edge, names) for edge in window)}), []"
            step = f"found.append(({self._source(start, inner)}, {self._source(end, inner)}))"
            answer = "longest_gap(found, *window)"
        else:
            opening, step, answer = _FOLDS[expr.kind]
            step = step.format(self._source(expr.term, inner))
        if each.where:
            body.append(f"if not {self._source(each.where, inner)}: continue")
        body.append(step)
        return [
            *finding,
            opening,
            f"for {', '.join(loop_locals.values())} in {elements}:",
            *(f"    {line}" for line in body),
            f"return {answer}",
        ]

    def _elements(self, each: Each, names: Names) -> list[str]:
        """The lines that set `elements` to the elements or the rows that a `for` clause walks."""
        if each.level:
            outer, whole = each.within or (None, None)
            args = [self._object(part) for part in (each.level, each.among, outer)]
            args += [self._source(part, names) if part else "None" for part in (whole, each.earlier, each.later)]
            return [f"elements = R.collections[{', '.join(args)}]"]
        from_roster = f"elements = R.rows({self._object(each)}, {self._bindings(names)})"
        if each.key or each.table in PLAN_TABLES.values() or not each.picks:
            return [from_roster]
        index = self._bound_later(lambda on: on.facts.index(f"table {each.table}", tuple(dict(each.picks))))
        cells = "".join(f"{self._source(value, names)}, " for value in dict(each.picks).values())
        rows = f"{index}.get(({cells}), ())"
        if threshold := _threshold_in(each):
            measure, least = threshold
            recent = self._bound_later(lambda on: RecentRows(each.var, measure))
            rows = f"{recent}.reaching(R, {rows}, {self._source(least, names)})"
        return ["try:", f"    elements = {rows}", "except RuleFault:", f"    {from_roster}"]


def _threshold_in(each: Each) -> tuple[Expr, Expr] | None:
    """A measure of a row alone and the least that it may be, if that is the test which follows a filter's picks."""
    match conjuncts(each.where)[len(each.picks) :]:
        case [Op(name="ge" | "gt", args=(measure, least)) | Op(name="le" | "lt", args=(least, measure)), *_]:
            is_of_row = measure.free == {each.var} and not measure.reads and not each.before and not each.also
            if is_of_row and each.var not in least.free:
                return measure, least
    return None


def _has_loop(expr: Expr) -> bool:
    """Has it an aggregate of its own, or in a function that it calls? Other named values have their own memos."""
    is_function = isinstance(expr, Call) and expr.args and not expr.attribute
    parts = expr.args if isinstance(expr, Call) and not is_function else expr.parts()
    return isinstance(expr, Aggregate) or any(map(_has_loop, parts))


def _room_left(expr: Expr, room: int) -> int:
    """What is left of `room` plain operations once the expression is wholly written out, or -1 if it does not fit."""
    plain = isinstance(expr, Var | Const | Param | Owner | Read | Given | Call)
    if not (plain or (isinstance(expr, Op) and (expr.name in PLAIN or expr.name in _FORMS))):
        return -1
    room -= 1
    for part in expr.parts():
        room = _room_left(part, room) if room > 0 else -1
    return room


_scripts: WeakKeyDictionary[Program, dict[tuple[Expr | Definition, bool], _Script]] = WeakKeyDictionary()
