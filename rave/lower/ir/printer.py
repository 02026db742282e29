"""The intermediate form as text, for people and for tests.

Columns are called c0, c1 and so on, fields f0, the families of the RCSP r0, and long expressions that are used more
than once e0. docs/internals/from-rule-to-network.md explains a whole listing.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from rave.ir.tree import Level
from rave.ir.types import MISSING
from rave.lower.ir.form import Append, Block, Charge, Clear, Consume, Do, For, Form, If, Procedure, Record, Reject, Set
from rave.lower.ir.nodes import FAILED, UNSET, Node, Static, walk

_INFIX = {"add": "+", "sub": "-", "mul": "*", "div": "/", "mod": "%", "le": "<=", "eq": "==", "and": "and", "or": "or"}
_MARKS = {FAILED: "failed", MISSING: "missing", UNSET: "unset"}
_REGISTERS = {"cursor": "the first day that is still open", "length": "the length of the chain"}
_LONGEST_REPEATED = 60
"""An expression of more characters than this, half a line, is spelt out only once."""


def columns_of(form: Form) -> list[Static]:
    """List the columns that a form reads, each after those that it is worked out from."""
    found: dict[Static, None] = {}

    def visit(*roots: Node) -> None:
        for node in walk(*roots):
            if node.op == "column" and node.attr not in found:
                visit(node.attr.value)
                found[node.attr] = None

    visit(*form.nodes())
    return list(found)


def describe(word: Node) -> str:
    """Say in words what a word of the state holds."""
    if word.op != "field":
        return _REGISTERS.get(word.attr, "where in its log a window last opened")
    spec = word.attr
    if spec.entry:
        return f"length of a log of {spec.level.name}"
    within = f" in each of {spec.scope.name}" if spec.scope else ""
    by_row = " for each row" if spec.slots else ""
    return f"{spec.kind} over {spec.level.name}{within}{by_row}"


def show(form: Form) -> str:
    """Write a whole form as text."""
    return "\n".join(_Printer(form).lines()) + "\n"


class _Printer:
    def __init__(self, form: Form) -> None:
        self.form = form
        self.columns = {spec: f"c{number}" for number, spec in enumerate(columns_of(form))}
        fields = [word.attr for word in form.starts if word.op == "field"]
        self.fields = {spec: f"f{number}" for number, spec in enumerate(fields)}
        roots = [*form.nodes(), *(spec.value for spec in self.columns)]
        self.uses = Counter(arg for node in walk(*roots) for arg in node.args)
        self.shared: list[str] = []
        self.texts: dict[Node, str] = {}

    def lines(self) -> Iterator[str]:
        for spec, name in self.columns.items():
            over = ", ".join(filter(None, (spec.owner, spec.level.name if spec.level else "")))
            yield f"column {name}[{over}] = {self.text(spec.value)}"
        for word, start in self.form.starts.items():
            yield f"state {self.fields.get(word.attr, word.attr)}: {describe(word)} = {self.text(start)}"
        yield from self.procedures(self.form.procedures, "")
        for name, value in self.form.answers.items():
            yield f"{name} = {self.text(value)}"
        yield from self.rcsp()
        yield from self.shared

    def procedures(self, procedures: dict[str, Procedure], prefix: str) -> Iterator[str]:
        for name, procedure in procedures.items():
            yield f"{prefix}{name}({', '.join(map(self.text, procedure.params))}):"
            yield from self.block(procedure.body, "    ")

    def rcsp(self) -> Iterator[str]:
        rcsp = self.form.rcsp
        for number, family in enumerate(rcsp.families):
            served = ", ".join(self.form.names[each] for each in family.numbers) or "a tally"
            line = f"family r{number}: {family.kind} of {served}"
            if family.kind in {"resource", "indicator"}:
                line += f", broken if {self.text(family.broken)}, costs {self.text(family.curve)}"
            yield line
        yield from self.procedures(rcsp.procedures, "rcsp ")
        for words, recalls, stale in rcsp.memories:
            matters = " or ".join(self.text(each.matters) for each in recalls) or "0"
            blanks = f", else {', '.join(map(str, stale))}" if stale else ""
            yield f"recall {', '.join(map(self.text, words))} while {matters}{blanks}"

    def block(self, block: Block, indent: str) -> Iterator[str]:
        text = self.text
        deeper = indent + "    "
        for statement in block:
            match statement:
                case Set(words):
                    for place, (word, value) in enumerate(words.items()):
                        yield f"{indent}{'and ' if place else ''}{text(word)} := {text(value)}"
                case Clear(words):
                    yield f"{indent}clear {', '.join(map(text, words))}"
                case Reject(number, test):
                    yield f"{indent}reject {self.form.names[number]} if {text(test)}"
                case Charge(number, cost, counts_for):
                    yield f"{indent}{'tally' if counts_for else 'charge'} {self.form.names[number]} {text(cost)}"
                case Record(place, value, carry):
                    yield f"{indent}trail {carry.name if carry else 'chain'}[{text(place)}] := {text(value)}"
                case Append(count, entry):
                    yield f"{indent}trail log[{text(count)}] := {', '.join(map(text, entry))}"
                case Consume(family, key, amount):
                    yield f"{indent}consume r{family}[{text(key)}] {text(amount)}"
                case If(test, yes, no):
                    yield f"{indent}if {text(test)}:"
                    yield from self.block(yes, deeper)
                    if no:
                        yield f"{indent}else:"
                        yield from self.block(no, deeper)
                case For(var, first, end, body):
                    yield f"{indent}for {text(var)} in {text(first)}..{text(end)}:"
                    yield from self.block(body, deeper)
                case Do(procedure, args):
                    yield f"{indent}{procedure}({', '.join(map(text, args))})"

    def text(self, node: Node) -> str:
        """Write an expression. A long one that is used more than once is given a name, and spelt out at the end."""
        if node not in self.texts:
            text = self._spell(node, [self.text(arg) for arg in node.args])
            if self.uses[node] > 1 and len(text) > _LONGEST_REPEATED:
                self.shared.append(f"where e{len(self.shared)} = {text}")
                text = f"e{len(self.shared) - 1}"
            self.texts[node] = text
        return self.texts[node]

    def _spell(self, node: Node, args: list[str]) -> str:
        match node.op:
            case "const":
                return _MARKS.get(node.attr) or str(int(node.attr))
            case "scalar":
                kind, name = node.attr[0]
                if kind == "text":
                    return repr(name if isinstance(name, str) else sorted(name))
                return f"rows({name})" if kind == "rows" else str(name)
            case "var":
                sort, role, number = node.attr
                if role == "current":
                    assert isinstance(sort, Level)
                    return sort.singular
                return f"x{number}" if role == "bound" else str(role)
            case "load":
                return f"{node.attr[0][1].replace(chr(0), ' ')}[{args[0]}]"
            case "column" | "field":
                name = (self.columns if node.op == "column" else self.fields)[node.attr]
                return f"{name}[{', '.join(args)}]" if args else name
            case "carrying":
                return str(node.attr.name)
            case "carried":
                return f"{node.attr[0].name}[{args[0]}]"
            case "logged":
                return f"{node.attr}(log[..{args[0]}] from {args[1]} to {args[2]})"
            case "glided":
                return f"sum(log[{node.attr}..{args[0]}] from {args[1]} to {args[2]})"
            case "ceiling":
                return f"ceiling(log[{node.attr}..{args[0]}] from {args[1]})"
            case "gap_up_to":
                return f"gap(log[..{args[0]}] from {args[1]} to {args[2]}, up to {args[3]})"
            case "junk":
                return "0"
            case "register":
                return str(node.attr)
            case "loop":
                over = f"{'chain ' if node.attr.over_chain else ''}{args[0]}..{args[1]}"
                where = "" if args[2] == "1" else f" where {args[2]}"
                return f"{node.attr.kind}({args[3]} for {self.text(node.attr.var)} in {over}{where})"
            case "if" | "choose":
                return f"(if {args[0]} then {args[1]} else {args[2]})"
            case "plus":
                return f"({args[0]} {'+' if node.attr > 0 else '-'} {args[1]})"
            case "find":
                return f"find_{'end' if node.attr[1] else 'first'}({node.attr[0][0]}, {', '.join(args)})"
        return f"({args[0]} {_INFIX[node.op]} {args[1]})" if node.op in _INFIX else f"{node.op}({', '.join(args)})"
