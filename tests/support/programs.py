"""Random rule programs that use every construct of the language, for the plans of `support.plans`."""

import re
from functools import cache
from random import Random

from rave.compiler import compile_text
from rave.errors import RuleErrors
from rave.lower import lower
from rave.machine import build_together

HEAD = """\
param size: int = 2
param span: duration = 10:00
input crew.quota: int
input activity.points: int
input activity.extra: duration?
input leg.load: int
table wishes(who: crew, flight: text?, date: date, points: int)
input crew.skills: set = []
input activity.skills: set = []
lookup allowed(start: clock, size: int): duration?
    |             | under 1 | 1-2  | over 2 |
    | 06:00-13:29 | 13:00   | 9:00 | no     |
    | 13:30-05:59 | 4:00    | 6:30 | 2:00   |
lookup rate(kind: text): int
    | "pairing" | 3 |
    | "standby" | 1 |
let leg.place = zone_of(leg.origin) otherwise crew.zone
"""
BASE = {"activity": "activities", "duty": "duties", "leg": "legs", "day": "days"}
PARTS = {
    "activity": ["duties", "legs", "days"],
    "duty": ["legs", "days"],
    "leg": ["days"],
    "day": ["activities", "duties", "legs"],
}
TIMES = {"instant": ["start", "end"], "date": ["first_day", "last_day"], "duration": ["length"]}
ATTRIBUTES = {
    "activity": {"int": ["points", "need"], "bool": ["fixed"], "text": ["kind", "base"], "duration?": ["extra"]},
    "leg": {
        "int": ["load", "duty.activity.points"],
        "bool": ["deadhead"],
        "text": ["origin", "flight"],
        "duration": ["block"],
    },
    "duty": {"int": ["activity.points"], "bool": ["activity.fixed"]},
    "day": {"int": ["weekday"], "date": ["date"]},
    "wish": {"int": ["points"], "date": ["date"], "text?": ["flight"]},
}
LEAVES = {
    "int": ["0", "1", "2", "3", "size", "crew.quota", "(crew.seniority otherwise 0)"],
    "duration": ["0:00", "3:00", "8:00", "14:30", "40:00", "span"],
    "bool": ["true", '(crew.rank == "CP")', "(size > 1)"],
    "text": ['"pairing"', '"leave"', '"ORD"', '"F1"', "crew.base"],
    "instant": ["period.start", "plan.end"],
    "date": ["period.first_day", "period.last_day", "plan.first_day"],
}


@cache
def program_batch(seed: int, count: int):
    """Checked programs, built as one module."""
    return build_batch(Random(seed), count)


def build_batch(random: Random, count: int, writer=None):
    programs = []
    while len(programs) < count:
        program = compile_text((writer or Writer)(Random(random.getrandbits(64))).program())
        try:
            if program.carries:
                lower(program)
            programs.append(program)
        except RuleErrors as refusal:  # a value is carried over a level that itself looks ahead, say
            assert "cannot be carried" in str(refusal)
    build_together(programs, ("-O0",))
    return programs


def text_of(program) -> str:
    return next(part for part in (*program.rules, *program.costs)).span.file.text


class Writer:
    """Writes well-typed text. A scope is a list of (name, kind of element)."""

    def __init__(self, random: Random):
        self.random = random
        self.lines = [HEAD]
        self.count = 0
        self.collections = {plural: kind for kind, plural in BASE.items()}
        self.plurals = dict(BASE)
        self.parents = {}
        self.attributes = {kind: {t: list(names) for t, names in by.items()} for kind, by in ATTRIBUTES.items()}
        for kind in BASE:
            self.add_times(kind)
        for kind in ("week", "month") if random.random() < 0.3 else ():
            self.collections[f"{kind}s"], self.plurals[kind], self.parents[kind] = kind, f"{kind}s", "day"
            self.add_times(kind)
        self.values = {type_: list(leaves) for type_, leaves in LEAVES.items()}
        self.functions = []
        self.risky = random.random() < 0.3

    def pick(self, *options):
        return self.random.choice(options)

    def chance(self, share):
        return self.random.random() < share

    def name(self, stem):
        self.count += 1
        return f"{stem}{self.count}"

    def add_times(self, kind):
        for type_, names in {**TIMES, "bool": ["at_plan_start", "at_plan_end"]}.items():
            if type_ != "bool" or kind not in BASE:
                self.attributes.setdefault(kind, {}).setdefault(type_, []).extend(names)

    def program(self) -> str:
        """A value carried over a level whose own condition looks ahead is rightly refused, so that is drawn again."""
        text = self.draft()
        try:
            if "\ncarry group" in text:
                compile_text(text)
        except RuleErrors as refusal:
            assert "a carried value can only look back" in str(refusal)
            return Writer(self.random).program()
        return text

    def draft(self) -> str:
        self.lines.append(f"let day.worked = any(a in day.activities{self.pick('', ' where a.points > 1')})")
        self.attributes["day"]["bool"] = ["worked"] * 3
        for _ in range(self.random.randint(1, 5)):
            self.pick(self.level, self.level, self.let, self.let, self.function, self.carry)()
        for _ in range(self.pick(0, 1, 1, 2)):
            self.pick(self.rule, self.rule, self.window_rule)()
            if self.chance(0.3):
                self.adjust()
        for _ in range(self.pick(1, 2, 3)):
            self.lines.append(f"cost {self.name('c')}: {self.pick(1, 7, 100)} * {self.number(self.total([], 3))}")
        self.lines.append("cost open_time per open activity: 50 + 20 * activity.points + count(activity.legs)")
        self.lines.append("order by_gap: for a after b: minutes(b.end - a.start) + a.points * crew.quota")
        return "\n".join(self.lines) + "\n"

    def number(self, typed):
        type_, text = typed
        return text if type_ == "int" else f"minutes({text})"

    def level(self):
        source = self.pick("days", *self.collections)
        kind, plural = self.collections[source], self.name("groups")
        condition = self.pick("day.worked", "not day.worked") if kind == "day" and self.chance(0.5) else None
        condition = condition or self.condition([(kind, kind)], 2)
        form = self.pick("runs", "runs", "split", "selection")
        if form == "selection":
            self.lines.append(f"level {plural} = {source} where {condition}")
        else:
            words = f"runs of {source}" if form == "runs" else f"{source} split"
            self.parents[group := self.name("group")] = kind
            self.lines.append(f"level {group} in {plural} = {words} where {condition}")
            kind, self.plurals[group] = group, plural
            self.add_times(kind)
        self.collections[plural] = kind

    def let(self):
        kind, type_, name = self.pick(None, *self.plurals), self.pick("int", "bool", "duration"), self.name("v")
        body = self.expr(type_, [(kind, kind)] if kind else [], 2)
        self.lines.append(f"let {f'{kind}.' if kind else ''}{name} = {body}")
        (self.attributes[kind] if kind else self.values).setdefault(type_, []).extend([name] * 2)

    def function(self):
        name, kind = self.name("f"), self.pick(*BASE)
        self.lines.append(f"let {name}(x: {kind}, n: int) = n + {self.expr('int', [('x', kind)], 2)}")
        self.functions.append((name, kind))

    def carry(self):
        kind, name = self.pick("duty", *self.plurals), self.name("k")
        type_ = self.pick("int", "int", "duration", "instant", "bool")
        own = [(kind, kind)]
        before = self.pick(
            f"previous({kind})", f"last(e in {self.plurals[kind]} earlier than {kind} where e.length > span)"
        )
        last = f"({before}.{name} otherwise {self.pick(*LEAVES[type_])})"
        fresh, test = self.plain(type_, own), f"{self.plain('duration', own)} > {self.pick(*LEAVES['duration'])}"
        steps = {"bool": [f"not {last}"], "instant": [f"max({last}, {fresh})", f"{last} + 1:00"]}
        step = self.pick(*steps.get(type_, [f"{last} + {fresh}", f"min({last}, {fresh})", f"2 * {last} + {fresh}"]))
        self.lines.append(f"carry {kind}.{name}: {type_} = if {test} then {step} else {fresh}")
        self.attributes[kind].setdefault(type_, []).extend([name] * 3)

    def plain(self, type_, scope):
        """A leaf that is not a named value, which might look ahead."""
        name, kind = scope[-1]
        own = [a for a in self.attributes[kind].get(type_, []) if not re.fullmatch(r"v\d+", a)]
        return f"{name}.{self.pick(*own)}" if own else self.pick(*LEAVES[type_])

    def in_window(self, window, earlier_than=None, simple=False):
        """A total over what lies in a window."""
        var = self.name("y")
        kinds = [earlier_than[1]] if earlier_than else self.plurals.keys() - ({"day"} if simple else set())
        source = self.pick(*[plural for plural, kind in self.collections.items() if kind in kinds])
        scope = [(var, self.collections[source])]
        source += f" earlier than {earlier_than[0]}" if earlier_than else ""
        where = self.pick("true", self.condition(scope, 1))
        part = self.pick(var, var, f"span({var}.start - 30:00, {var}.end - 3:00)") if not simple else var
        forms = [
            ("duration", f"sum(overlap({part}, {window}) for {var} in {source} where {where})"),
            ("int", f"count({var} in {source} where {where} and {var} in {window})"),
            ("duration", f"sum((if {where} then 1 else -2) * overlap({window}, {part}) for {var} in {source})"),
            ("int", f"sum({self.leaf('int', scope)} for {var} in {source} where {var}.first_day in {window})"),
            ("int", f"count({var} in {source} where {var}.end {self.pick('>', '>=')} {window}.start)"),
            ("int", f"(if any({var} in {source} where {var} in {window} and {where}) then 3 else 0)"),
            ("duration", f"(max(overlap({part}, {window}) for {var} in {source} where {where}) otherwise span)"),
            ("duration", f"longest_rest({window}, {var} in {source} where {where})"),
            ("int", f"count({var} in {window}.days where {var}.worked)"),
        ]
        return self.pick(*forms[: 2 if simple else None])

    def window_rule(self):
        by_hours = self.chance(0.4)
        type_, total = self.in_window("w", simple=by_hours)
        length = self.pick("span", "30:00", "72:00") if by_hours else f"{self.pick('size', '1', '3')} days"
        relation = self.pick("<=", "<=", "<" if by_hours else ">=")
        self.lines.append(
            f"rule r{self.count}: for w in windows({length}): {total} {relation} {self.pick(*LEAVES[type_][2:])}"
        )
        self.last_rule = f"r{self.count}", type_

    def adjust(self):
        name, type_ = self.last_rule
        forms = [f"switch off {name} when crew.quota > 2", f'waive {name} for "C0"', f"soften {name} at 7 + crew.quota"]
        if type_:
            amount = self.pick(*LEAVES[type_][1:4])
            forms += [f"waive {name} by crew.quota * {amount}", f"soften {name} at 5 per {amount}"]
            forms += [f"buffer {name} by {amount}"]
        self.lines.append(self.pick(*forms))

    def rule(self):
        scope, loops = [], ""
        for _ in range(self.pick(0, 0, 1, 1, 1, 2)):
            clause, scope = self.clause(scope, 2)
            loops += f"for {clause}: "
        type_, total = self.total(scope, 2) if not scope or self.chance(0.3) else ("", "")
        measured = ""
        if total:
            limit = self.pick(*LEAVES[type_][2:]) if self.chance(0.8) else self.expr(type_, scope, 1)
            relation = self.pick("<=", "<=", "<", ">=", ">", "==")
            test, measured = f"{total} {relation} {limit}", type_ * (relation != "==")
        else:
            test = self.condition(scope, 2)
        if self.chance(0.2):
            test = f"{test} {self.pick('and', 'or')} {self.condition(scope, 1)}"
            measured = ""
        self.last_rule = self.name("r"), measured
        self.lines.append(f"rule {self.last_rule[0]}: {loops}{test}")

    def below(self, kind):
        """The kinds of element that one of this kind has as a collection."""
        found = []
        while kind in self.parents:
            found.append(kind := self.parents[kind])
        if kind == "wish":
            return []
        return found * 2 + PARTS[kind]

    def clause(self, scope, depth):
        """`x in COLLECTION ...`, and the scope inside it."""
        var = self.name("x")
        outer, outer_kind = self.pick(*scope[-2:]) if scope else (None, "wish")
        if self.chance(0.12):
            inner = [*scope, (var, "wish")]
            tests = [f"{var}.who == crew"] * self.chance(0.8)
            tests += [f"{var}.flight == {outer}.flight"] * (outer_kind == "leg")
            tests += [self.condition(inner, depth - 1)] if self.chance(0.4) else []
            return f"{var} in wishes" + f" where {' and '.join(tests)}" * bool(tests), inner
        if outer_kind != "wish" and self.chance(0.6):
            part = self.pick(*self.below(outer_kind))
            source = self.plurals.get(part, part)
            kind, text = self.collections[source], f"{outer}.{source}"
        else:
            same = [plural for plural, kind in self.collections.items() if kind == outer_kind]
            text = self.pick(*same) if same and self.chance(0.7) else self.pick("activities", *self.collections)
            kind = self.collections[text]
        peers = [name for name, other in scope if other == kind]
        if peers and self.chance(0.8):
            text += f" {self.pick('earlier', 'earlier', 'earlier', 'later')} than {peers[-1]}"
        inner = [*scope, (var, kind)]
        if self.chance(0.15):
            inner.insert(-1, (self.name("b"), kind))
            text += f" after {inner[-2][0]}"
        inner = inner if self.chance(0.3) else inner[len(scope) :]
        return f"{var} in {text}" + (f" where {self.condition(inner, depth - 1)}" if self.chance(0.5) else ""), inner

    def total(self, scope, depth, type_=None):
        if type_ in {None, "int", "duration"} and self.chance(0.2):
            if scope and scope[-1][1] != "wish":
                ends = f"{scope[-1][0]}.{self.pick('start', 'end')}"
                found, text = self.in_window(f"span({ends} - {self.pick('span', '50:00')}, {ends})", scope[-1])
            else:
                found, text = self.in_window("w")
                text = f"sum({text} for w in windows({self.pick(1, 2, 4)} days))"
            if type_ in {None, found}:
                return found, text
        type_ = type_ or self.pick("int", "int", "duration")
        clause, inner = self.clause(scope, depth)
        kind = self.pick("sum", "sum", "sum", "count", "count", "min", "max", "first", "last")
        if kind == "count" and type_ == "int":
            return type_, f"count({clause})"
        if kind in {"sum", "count"} and type_ in {"int", "duration"}:
            return type_, f"sum({self.expr(type_, inner, depth - 1)} for {clause})"
        kind = kind if kind not in {"sum", "count"} else "last"
        return type_, f"({kind}({self.expr(type_, inner, depth - 1)} for {clause}) otherwise {self.leaf(type_, scope)})"

    def leaf(self, type_, scope):
        options = [f"{name}.{a}" for name, kind in scope[-2:] for a in self.attributes[kind].get(type_, [])]
        return self.pick(*options) if options and self.chance(0.8) else self.pick(*self.values[type_])

    def condition(self, scope, depth):
        return self.expr("bool", scope, max(depth, 1))

    def neighbour(self, type_, scope):
        name, kind = scope[-1]
        if kind == "wish" or not self.attributes[kind].get(type_):
            return self.leaf(type_, scope)
        among = self.pick("", *[f" in {plural}" for plural, other in self.collections.items() if other == kind])
        found = f"{self.pick('previous', 'previous', 'next')}({name}{among})"
        if self.chance(0.15):
            found = f"{self.pick('previous', 'next')}({found})"
        attribute = self.pick(*self.attributes[kind][type_])
        if self.chance(0.3):
            return f"(if {found} is present then {found}.{attribute} else {self.leaf(type_, scope)})"
        return f"({found}.{attribute} otherwise {self.leaf(type_, scope)})"

    def expr(self, type_, scope, depth):
        if depth <= 0 or self.chance(0.15):
            return self.leaf(type_, scope)
        if scope and self.chance(0.15):
            return self.neighbour(type_, scope)

        def sub(other=type_):
            return self.expr(other, scope, depth - 1)

        if self.chance(0.08):
            return f"(if {sub('bool')} then {sub()} else {sub()})"
        if type_ == "bool":
            return self.test(scope, depth, sub)
        if self.chance(0.25) and type_ != "text":
            return self.total(scope, depth, type_)[1]
        return self.pick(*self.forms(type_, scope, sub))()

    def test(self, scope, depth, sub):
        timed = [name for name, kind in scope if kind != "wish"]
        form = self.pick("compare", "compare", "compare", "logic", "any", "text", "in", "clock", "set")
        if form == "logic":
            return f"({self.pick('', 'not ')}{sub()} {self.pick('and', 'or')} {sub()})"
        if form == "any":
            clause, inner = self.clause(scope, depth)
            return f"{self.pick('any', 'all')}({self.expr('bool', inner, depth - 1)} for {clause})"
        if form == "text":
            return f"({sub('text')} {self.pick('==', '!=')} {sub('text')})"
        if form == "in" and timed:
            return f"({self.pick(*timed)} {self.pick('in', 'not in')} {self.pick('period', *timed)})"
        if form == "set":
            sets = ["crew.skills", '["F1", "ORD"]', *[f"{name}.skills" for name, kind in scope if kind == "activity"]]
            sets += [f"(previous({name}).skills otherwise [])" for name, kind in scope if kind == "activity"]
            texts = self.pick(f"{sub('text')} in", f"any(t for t in {self.pick(*sets)} where t in")
            return f"({texts} {self.pick(*sets)})".replace("any(t for t", "any(t") + ")" * texts.startswith("any")
        if form == "clock":
            return f"(clock({sub('instant')}) < {self.pick('06:00', '15:00')})"
        type_ = self.pick("int", "int", "duration", "duration", "instant", "date")
        return f"({sub(type_)} {self.pick('<', '<=', '<=', '>', '>=', '==', '!=')} {sub(type_)})"

    def forms(self, type_, scope, sub):
        timed = [name for name, kind in scope if kind != "wish"] or ["period"]
        if type_ == "text":
            return [lambda: self.leaf("text", scope)]
        zone = self.pick("crew.zone", *[f"{name}.place" for name, kind in scope if kind == "leg"])
        step = "int" if type_ == "date" else "duration" if type_ == "instant" else type_
        forms = [
            lambda: f"({sub()} {self.pick('+', '-')} {sub(step)})",
            lambda: f"{self.pick('min', 'max')}({sub()}, {sub()})",
        ]
        if type_ == step:
            divisor = (lambda: sub("int")) if self.risky else (lambda: self.pick("2", "-3"))
            forms += [lambda: f"({sub('int')} * {sub()})", lambda: f"({sub()} / {divisor()})", lambda: f"abs({sub()})"]
            forms += [lambda: f"({sub()} * 2000000000 * 2000000000 / 2000000000 / 2000000000)"] * self.risky
        if type_ == "int":
            forms += [lambda: f"hours({sub('duration')})", lambda: f"({sub('date')} - {sub('date')})"]
            forms += [lambda: f"({sub()} % 3)", lambda: f"{self.pick('day_of_month', 'month')}({sub('date')})"]
            forms += [
                lambda: f"{self.pick('local_nights', 'local_days')}(span({sub('instant')}, {sub('instant')}), {zone})"
            ]
            forms += [lambda: f"rate({sub('text')})"] * self.risky
            calls = [(f, name) for f, wanted in self.functions for name, kind in scope if kind == wanted]
            forms += [lambda f=f, name=name: f"{f}({name}, {sub()})" for f, name in calls]
        if type_ == "instant":
            forms += [lambda: f"at({sub('date')}, {self.pick('02:30', '00:00', '22:00')}, {zone})"]
        if type_ == "duration":
            forms += [lambda: f"(allowed(clock({sub('instant')}, {zone}), {sub('int')}) otherwise span)"]
            forms += [lambda: f"({sub('instant')} - {sub('instant')})"] * 2
            forms += [lambda: f"overlap({self.pick(*timed)}, {self.pick('period', *timed)})"]
            forms += [lambda name=name: f"({name}.extra otherwise {sub()})" for name, k in scope if k == "activity"]
        return forms + [lambda: f"date({sub('instant')})"] * (type_ == "date")
