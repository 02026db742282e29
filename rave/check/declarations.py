"""Check the declarations of a set of files, and gather them into a program."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

from rave.check import builtins
from rave.check.builtins import number, op
from rave.check.demands import demands
from rave.check.expressions import Expressions
from rave.check.inputs import Inputs
from rave.check.names import Names
from rave.check.operators import describe
from rave.check.scope import Meaning, Module, Report, Reported, Scope, Sequence, Symbol
from rave.errors import NOWHERE, Diagnostic, RuleErrors
from rave.limits import MAX_RULE_NAMES
from rave.parser import Syntax
from rave.program import DEFAULT_OPEN_COST, Check, Cost, Order, Program, Rule
from rave.tree import Definition, Each, Expr, Level, Var
from rave.types import ACTIVITY, BOOL, CREW, INT, MAX_COST, ORDERED, SCALARS, Type
from rave.verdict import RESERVED

_NAME_AT = {"param": 0, "table": 1, "level": 1, "rule": 0, "cost": 0, "open_cost": 0, "order": 0}


def check(modules: list[Module], problems: list[Diagnostic]) -> Program:
    """Modules come after those that they use. Raises `RuleErrors` with these problems and any new ones."""
    checker = _Checker(modules, Report(problems))
    jobs: list[Callable[[], object]] = []
    for module in modules:
        for declaration in module.declarations:
            with suppress(Reported):
                jobs += checker.declare(module, declaration)
    with suppress(Reported):
        Report.all(*jobs)
    if problems:
        raise RuleErrors(problems)
    program = checker.program
    if not program.open_costs:
        taken = {cost.name for cost in program.costs}
        name = "open_activities" if "open_time" in taken else "open_time"
        program.costs.append(Cost(name, "Open time", NOWHERE, number(DEFAULT_OPEN_COST), Var(ACTIVITY, "")))
    return program


class _Checker:
    def __init__(self, modules: list[Module], report: Report) -> None:
        self.program = Program()
        self.report = report
        self.names = Names(self.program, report)
        self.expressions = Expressions(self.names)
        self.inputs = Inputs(self.expressions)
        self._modules = modules
        self._last = {
            self._family(declaration): module
            for module in modules
            for declaration in module.declarations
            if declaration.kind in _NAME_AT
        }

    @staticmethod
    def _family(declaration: Syntax) -> tuple[str, str]:
        kind = "rule" if "cost" in declaration.kind else declaration.kind
        return kind, declaration.parts[_NAME_AT[declaration.kind]].text

    def _public(self, module: Module, declaration: Syntax) -> str:
        """The name that users see. Where files share one, the last keeps it and the others are qualified."""
        family = self._family(declaration)
        if self._last[family] is module:
            return family[1]
        namesakes = [other for other in self._modules if other.name == module.name]
        return f"{module.name}{namesakes.index(module) or ''}.{family[1]}"

    def declare(self, module: Module, syntax: Syntax) -> list[Callable[[], object]]:
        """Enter the names that a declaration gives, and return the work of checking it."""
        parts, add = syntax.parts, partial(self._add, module)
        public = self._public(module, syntax) if syntax.kind in _NAME_AT else ""
        match syntax.kind:
            case "param":
                return add(parts[0].text, parts[0], partial(self.inputs.parameter, module, syntax, public))
            case "table":
                return add(parts[1].text, parts[1], partial(self.inputs.table, module, syntax, public))
            case "input":
                name = parts[1].parts[0]
                return add(f"{parts[0].text}.{name.text}", name, partial(self.inputs.column, module, syntax))
            case "let":
                key = f"{parts[0].text}." * bool(parts[0]) + parts[1].text + "()" * bool(parts[2])
                return add(key, parts[1], partial(self._let, module, syntax))
            case "level":
                jobs = add(parts[1].text, parts[1], partial(self._level, module, syntax, public))
                if parts[0]:
                    plural = module.symbols[parts[1].text]
                    add(
                        f"a {parts[0].text}",
                        parts[0],
                        partial(self.names.resolver.meaning, plural, syntax.span),
                    )
                return jobs
            case "rule" | "cost" | "open_cost" | "order":
                add(f"{self._family(syntax)[0]} {parts[0].text}", parts[0], None)
                checks = {"rule": self._rule, "order": self._order}
                return [partial(checks.get(syntax.kind, self._cost), module, syntax, public)]
            case "group":
                return [partial(self._group, module, syntax)]
            case "broken":
                names = [part.text for part in parts]
                for key in (
                    "".join(names),
                    f"{names[-1]}()",
                    *([names[-1], f"a {names[0]}"] * ("in" in names)),
                ):
                    module.symbols.setdefault(key, Symbol(key, syntax.span, None))
        return []

    def _add(
        self, module: Module, key: str, name: Syntax, work_out: Callable[[], Meaning] | None
    ) -> list[Callable[[], object]]:
        if "." not in key:
            self.names.allowed(name)
        if key in module.symbols:
            hint = f"it is first declared on line {module.symbols[key].span.line}; rename one"
            self.report.fail(name.span, f"{key.split()[-1]} is declared twice", hint)
        module.symbols[key] = symbol = Symbol(key.split()[-1].removesuffix("()"), name.span, work_out)
        return [partial(self.names.resolver.meaning, symbol, name.span)]

    def _let(self, module: Module, syntax: Syntax) -> Definition:
        subject, name, parameters, declared, body = syntax.parts
        params = [self.names.variable(p.parts[0], self.names.type(module, p.parts[1])) for p in parameters.parts]
        if len({param.name for param in params}) < len(params):
            self.report.fail(parameters.span, "two parameters have the same name", "rename one")
        if subject:
            if parameters:
                hint = f"write let {name.text}(x: {subject.text}, ...)"
                self.report.fail(parameters.span, "an attribute takes no parameters", hint)
            type_ = self.names.subject(module, subject)
            params = [] if type_ == CREW else [Var(type_, subject.text, span=subject.span)]
        scope = Scope(module).bind(*params)
        if not declared:
            return Definition(name.text, tuple(params), self.expressions.check(body, scope))
        wanted = self.names.type(module, declared)
        value = self.expressions.typed(body, scope, wanted, name.text)
        return Definition(name.text, tuple(params), op(wanted, "same", value))

    def _level(self, module: Module, syntax: Syntax, public: str) -> Sequence:
        singular, name, form = syntax.parts
        parent = self.names.get(Scope(module), form.parts[0])
        if not isinstance(parent, Sequence):
            hint = "name activities, legs, days or another level"
            self.report.fail(form.parts[0].span, f"{form.parts[0].text} is not a level", hint)
        if not parent.level.singular:
            hint = f"give it one where it is declared: level NAME in {form.parts[0].text} = ..."
            self.report.fail(form.parts[0].span, "an element of this level has no name to go by", hint)
        var = Var(parent.level.type, parent.level.singular)
        condition = self.expressions.condition(form.parts[1], Scope(module).bind(var))
        everywhere = Each(var, parent.level, among=parent.among)
        worked_out = Check((everywhere,), op(BOOL, "or", condition, number(1, BOOL)))
        self.program.level_rules.append(Rule(public, f"The level {public}", name.span, [worked_out]))
        test = Definition(public, (var,), op(BOOL, "holds", condition))
        if form.kind == "selection":
            if singular:
                hint = f"an element of it is still called {parent.level.singular}"
                self.report.fail(singular.span, "a selection has no elements of its own to name", hint)
            if parent.among:
                test.body = builtins.both(builtins.apply(parent.among, var), test.body)
            return Sequence(parent.level, test)
        member, starts = (test, None) if form.kind == "runs" else (None, test)
        level = Level(public, singular.text, Type(f"level {public}"), parent.level, parent.among, member, starts)
        self.program.levels[level.type.kind] = level
        return Sequence(level)

    def _rule(self, module: Module, syntax: Syntax, public: str) -> None:
        name, title, loops, body = syntax.parts
        if public in RESERVED:
            self.report.fail(name.span, f"the rule {public} is built in", "choose another name")
        scope, steps = Scope(module), list[Each]()
        for loop in loops.parts:
            each, scope = self.expressions.aggregates.each(loop.parts[0], loop.parts[1], loop.parts[2], scope)
            steps.append(each)
            if sum(len(step.names) for step in steps) > MAX_RULE_NAMES:
                message = f"the for clauses of a rule may bind at most {MAX_RULE_NAMES} names"
                self.report.fail(loop.span, message, "write the inner ones as all(... for ...)")
        test = self.expressions.typed(body, scope, BOOL, "a rule")
        self.program.rules.append(Rule(public, title.string, name.span, list(demands(tuple(steps), test))))

    def _cost(self, module: Module, syntax: Syntax, public: str) -> None:
        name, title, body = syntax.parts
        activity = Var(ACTIVITY, "activity") if syntax.kind == "open_cost" else None
        scope = Scope(module).bind(activity) if activity else Scope(module)
        value = self.expressions.typed(body, scope, INT, "a cost")
        if activity and value.reads:
            hint = "it can read the activity, its legs, parameters and tables"
            self.report.fail(body.span, "an open activity has no crew member and is on no roster", hint)
        limited = op(INT, "limit", value, number(MAX_COST))
        self.program.costs.append(Cost(public, title.string, name.span, limited, activity))

    def _order(self, module: Module, syntax: Syntax, public: str) -> None:
        name, title, first, second, body = syntax.parts
        activity = self.names.variable(first, ACTIVITY)
        before = self.names.variable(second, ACTIVITY) if second else None
        key = self._without_roster(body, Scope(module).bind(*filter(None, (before, activity))), "a sort order")
        if key.type not in {*ORDERED, BOOL}:
            self.report.fail(body.span, f"cannot sort by {describe(key.type)}", "give a number or a time")
        self.program.orders.append(Order(public, title.string, name.span, key, activity, before))

    def _group(self, module: Module, syntax: Syntax) -> None:
        self._add(module, "the group", syntax, None)
        key = self._without_roster(syntax.parts[0], Scope(module), "a group")
        if key.type.kind not in SCALARS:
            self.report.fail(syntax.span, f"cannot group by {describe(key.type)}", "give text or a number")
        self.program.group = key

    def _without_roster(self, body: Syntax, scope: Scope, what: str) -> Expr:
        value = self.expressions.operators.present(self.expressions.check(body, scope))
        if "roster" in value.reads:
            hint = "it can read the crew member, its own activities, parameters and tables"
            self.report.fail(body.span, f"{what} cannot depend on the roster", hint)
        return value
