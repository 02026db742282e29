"""Nodes as Cython expressions. No text from a rule file or a plan is ever written: only numbers.

In generated code, `d` is the data block, `s` the words of the state, `slots` the words that belong to rows of tables,
and `t0`, `t1` and so on are temporaries. A node that cannot fail is written with plain C operators. One that can is
written with the `_checked` functions of `runtime.pxi`.

Only the branches that are taken are worked out. A conditional is a C expression if its branches need no temporaries,
and otherwise an `if` statement. `rave.backend.body` keeps track of what the temporaries hold.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rave.backend.body import FunctionBody, Line
from rave.backend.layout import RECORDED, DataLayout, has_band_table
from rave.ir.tree import ACTIVITIES, DAYS, Level
from rave.ir.types import MAX_INPUT, MISSING
from rave.limits import MAX_RULE_NAMES
from rave.lower.ir import ops
from rave.lower.ir.nodes import CREW, FAILED, UNSET, ZONE, FieldSpec, Node, Static, current
from rave.lower.translate.levels import MOST_KEYS

PREFIX = "@"
"""Marks the names that must differ between the programs of one module."""

NO_STATE = ("i64* slots = NULL", "i64* trail = NULL")
"""Every loop takes `slots` and `trail`, so a function that has neither declares these to pass on."""

OWNER_NAMES = {CREW: "crew", ZONE: "zone"}
"""What generated functions call the crew member and their home zone."""

_MARKS = {FAILED: "FAILED", MISSING: "MISSING", UNSET: "UNSET"}
_INFIX = {"add": "+", "sub": "-", "mul": "*"}
_CALLS = {
    "div": "floor_div",
    "mod": "floor_mod",
    "min": "least",
    "max": "most",
    "between": "between",
    "overlap": "overlap",
}
_CHECKED = {"add", "sub", "mul", "div", "mod", "max", "le", "eq", "not", "present"}
_TESTS = {"le", "eq", "not", "and", "or", "present", "holds", "untouched"}
_BRANCHING = {"and", "or", "if", "choose"}
_SLIGHT = {"not", "present", "sure", "untouched"}
"""These are as quick to do again as to keep, so it is their argument that is kept."""
_READS = {"load", "column", "field"}
_COSTLY = {"loop", "find", "instant", "nights", "lookup", "logged", "glided", "gap_up_to"}
"""It is worth a test to avoid working out any of these twice."""
_CELL_TYPES = {1: "signed char", 4: "int", 8: "i64"}
_LONGEST = 300
"""An expression of more characters than this goes into a temporary, which keeps Cython's parser from nesting deeply."""
_DEEPEST = 12
_MOST_REWRITING = 3
_FREE_REWRITING = 300
"""A value that two branches need is written out in both, which could make code grow exponentially. So temporaries are
set before the test, whether they will be needed or not, in branches deeper than `_DEEPEST`, and in a function that has
written its nodes `_MOST_REWRITING` times each on average, after the first `_FREE_REWRITING`."""


def literal(value: int) -> str:
    return _MARKS.get(value) or (f"{int(value)}LL" if value >= 0 else f"({value}LL)")


def record_name(level: Level) -> str:
    """Name the variable that points to the record of the current element of a level."""
    return f"{level.singular}_record"


def record_address(level: Level, element: str) -> str:
    return f"<const i64*>own[{RECORDED.index(level)}] + {element} * {PREFIX}{level.singular.upper()}_WORDS"


class _LoopFunction(NamedTuple):
    """The function that runs a loop, and the parts of the loop's body that it is given ready worked out."""

    name: str
    invariants: list[Node]


class _Run(NamedTuple):
    """Some links of an `and` or an `or` that are one C expression, and the lines that must come before it."""

    lines: list[Line]
    tests: list[str]
    fails: bool


class SharedCode:
    """What the functions of one machine share: their inputs, their state and their loops.

    `words` has the code that reads each word of the state, and `starts` the first value of each field. `tag` keeps the
    names of its loops apart from those of another machine in the same program.
    """

    def __init__(
        self, layout: DataLayout, words: dict[object, str], starts: dict[FieldSpec, Node], tag: str = ""
    ) -> None:
        self.tag = tag
        self.layout = layout
        self.words = words
        self.starts = starts
        self.lines: list[str] = []
        self._loops: dict[Node, _LoopFunction] = {}

    def loop(self, node: Node) -> _LoopFunction:
        """Return the function for a `loop` node, and add its definition to `lines` if it is new."""
        if node not in self._loops:
            invariants = list(dict.fromkeys(_invariants(node)))
            function = CFunction(self, {part: f"p{place}" for place, part in enumerate(invariants)})
            function.run_loop(node)
            name = f"{PREFIX}{self.tag}loop{len(self._loops)}"
            params = "".join(f", i64 p{place}" for place in range(len(invariants)))
            head = f"inline i64 {name}(const i64* d, i64* slots, i64* trail, i64 first, i64 end{params})"
            self.lines += function.define(head)
            self._loops[node] = _LoopFunction(name, invariants)
        return self._loops[node]


def _invariants(loop: Node) -> Iterator[Node]:
    """Yield the largest parts of a loop's body that do not change from turn to turn."""
    seen: set[tuple[Node, frozenset[Node]]] = set()
    stack = [(part, frozenset({loop.attr.var})) for part in loop.args[2:]]
    while stack:
        part, bound = stack.pop()
        if (part, bound) in seen or part.op in {"const", "junk", "scalar"}:
            continue
        seen.add((part, bound))
        if bound.isdisjoint(part.free):
            yield part
        else:
            inner = bound | {part.attr.var} if part.op == "loop" else bound
            stack += [(arg, inner if place > 1 else bound) for place, arg in enumerate(part.args)]


class CFunction(FunctionBody):
    """The body of one C function. `given` names the nodes whose values it has from the start.

    With `records` it has the person's as `own` and, for each current task, duty or leg, one named by `record_name`.
    It also has `usual`, which is only true if the person inherits nothing and no rare branch is taken.
    """

    def __init__(self, shared_code: SharedCode, given: dict[Node, str], records: bool = False) -> None:
        super().__init__()
        self.records = records
        self.shared_code = shared_code
        self.layout = shared_code.layout
        self.given = dict(given)
        self.certain: set[Node] = set()
        """What the block in hand will need in any case. It is worked out before the first statement that may."""
        self._shared: set[Node] = set()
        """The nodes that are read more than once, and so are kept in temporaries."""
        self._written: Counter[Node] = Counter()
        self._writings = 0

    def write_return(self, node: Node) -> None:
        self.prepare(node)
        self.write(f"return {self.value(node)}")

    def prepare(self, *roots: Node) -> None:
        """Start a statement that reads these nodes. A root that it reads twice must be given twice."""
        self.start_statement()
        self.expect(roots)
        if self.certain:
            for node in self._within(roots):
                if node in self.certain and node in self._shared:
                    self.value(node)

    def _parts(self, node: Node) -> list[Node]:
        """List what must be at hand to work out a node. A loop's body is in a function of its own."""
        if node in self.given or node in self.known:
            return []
        return [*node.args[:2], *self.shared_code.loop(node).invariants] if node.op == "loop" else list(node.args)

    def _within(self, roots: Iterable[Node], only_certain: bool = False) -> dict[Node, None]:
        """Collect the nodes that these may need, or only those that they are certain to, each after its own parts."""
        found: dict[Node, None] = {}

        def visit(node: Node) -> None:
            if node not in found:
                parts = self._parts(node)
                for part in parts[:1] if only_certain and node.op in _BRANCHING else parts:
                    visit(part)
                found[node] = None

        for root in roots:
            visit(root)
        return found

    def certain_in(self, roots: Iterable[Node]) -> set[Node]:
        """Return the nodes that are needed to work out these, whichever branches are taken."""
        return set(self._within(roots, only_certain=True))

    def expect(self, roots: Iterable[Node]) -> None:
        """Note what these nodes read more than once. Given those of many statements, it lets them share values."""
        uses = Counter(roots)
        stack = list(uses)
        while stack:
            for part in self._parts(stack.pop()):
                uses[part] += 1
                if uses[part] == 1:
                    stack.append(part)
        for node, count in uses.items():
            if count > 1:
                while node.op in _SLIGHT:
                    node = node.args[0]
                if not _is_one_read(node):
                    self._shared.add(node)

    def value(self, node: Node) -> str:
        """Return the code for a node's value. This may first write temporaries that the code reads."""
        if name := self.given.get(node) or self.known.get(node):
            return name
        if name := self.maybe(node) if self._is_lazy else None:
            with self.branch(True), self.aside(True) as lines:
                text = self._fresh_value(node)
            self.put(f"if {name} == UNSET:", lines, f"{name} = {text}")
        else:
            text = self._fresh_value(node)
            if node not in self._shared and len(text) <= _LONGEST:
                return text
            is_costly = node.op in _COSTLY or (node.op == "if" and node.heavy)
            if self.depth and node in self._shared and is_costly:
                name = self.local(text)
                self.note_maybe(node, name)
            else:
                name = self.as_name(text)
        self.known[node] = name
        return name

    def named(self, node: Node) -> str:
        """Return code for a node's value that can be repeated at no cost."""
        return self.as_name(self.value(node))

    def place(self, word: Node) -> str:
        """Return the code for a word of the state, to be assigned to."""
        return self._spell(word)

    def test(self, node: Node) -> str:
        """Return the code for a condition that is true when the node is not 0."""
        if node.op in _TESTS and not node.fails and self._is_single(node):
            text = self._test(node)
            return f"({text})" if len(text) <= _LONGEST else f"({self.local(f'<i64>({text})')} != 0)"
        return f"({self.value(node)} != 0)"

    def _is_single(self, node: Node) -> bool:
        """Say whether a node is wanted only here, so that it needs no value of its own."""
        return node not in self._shared and node not in self.given and node not in self.known

    @property
    def _is_lazy(self) -> bool:
        return self.depth < _DEEPEST and self._writings <= _FREE_REWRITING + _MOST_REWRITING * len(self._written)

    def _fresh_value(self, node: Node) -> str:
        if not _is_one_read(node) and node.op not in _SLIGHT:
            self._written[node] += 1
            self._writings += 1
        return f"<i64>({self._test(node)})" if node.op in _TESTS and not node.fails else self._spell(node)

    def _test(self, node: Node) -> str:
        args = node.args
        value = self.value
        match node.op:
            case "and" | "or":
                return self._chain(node)
            case "not":
                return f"not {self.test(args[0])}"
            case "le" | "eq":
                return f"{value(args[0])} {'<=' if node.op == 'le' else '=='} {value(args[1])}"
            case "present":
                return f"{value(args[0])} != MISSING"
            case "holds" if args[0].op == "present" and self._is_single(args[0]):
                return f"{value(args[0].args[0])} > MISSING"  # FAILED and MISSING are the two least words
            case "holds":
                return f"{value(args[0])} == 1"
        # What is left is `untouched`.
        start = self.shared_code.starts[args[0].attr]
        return f"{value(args[0])} == {value(start)}"

    def _links(self, node: Node, op: str) -> list[Node]:
        """Take an operand of an `and` or an `or` apart into the tests that it makes, one after another."""
        if self._is_single(node):
            if node.op == op:
                return [link for arg in node.args for link in self._links(arg, op)]
            if node.op == "not" and {op, node.args[0].op} == {"and", "or"} and self._is_single(node.args[0]):
                denied = node.args[0].args
                if self.given.keys().isdisjoint(denied):  # what is under a given `not` may be out of reach
                    return [link for arg in denied for link in self._links(ops.not_(arg), op)]
        return [node]

    def _chain(self, node: Node) -> str:
        """Write an `and` or an `or`: as a condition if it cannot fail, and otherwise as a value.

        A link is reached only through all those before it, so it can use whatever they worked out. Links that need no
        lines of their own are joined into one run, and each later run is made only if the result is still open.
        """
        first, *rest = [link for arg in node.args for link in self._links(arg, node.op)]
        runs = [_Run([], [self._link(first)], first.fails)]
        is_lazy = self._is_lazy
        with self.branch(is_lazy):
            for link in rest:
                with self.aside(is_lazy) as lines:
                    text = self._link(link)
                last = runs[-1]
                if lines or link.fails or last.fails or sum(map(len, last.tests)) > _LONGEST:
                    runs.append(_Run(lines, [text], link.fails))
                else:
                    last.tests.append(text)
        texts = [f" {node.op} ".join(run.tests) for run in runs]
        if len(runs) == 1:
            return texts[0]
        result = self.local(f"<i64>({texts[0]})")
        is_open = f"{result} > 0" if node.op == "and" else f"{result} == 0"
        for run, text in zip(runs[1:], texts[1:], strict=True):
            self.put(f"if {is_open}:", run.lines, f"{result} = <i64>({text})")
        return result if node.fails else f"{result} != 0"

    def _link(self, link: Node) -> str:
        return self.value(link) if link.fails else self.test(link)

    def _spell(self, node: Node) -> str:
        layout = self.layout
        if node.op == "loop":
            name, given = self.shared_code.loop(node)
            return f"{name}(d, slots, trail, {', '.join(map(self.value, (*node.args[:2], *given)))})"
        if node.op in {"and", "or"}:
            return self._chain(node)
        if node.op in {"if", "choose", "then"}:
            return self._conditional(node)
        if self.records and node.op in {"load", "column"} and (text := self._from_record(node)):
            return text
        args = [self.value(arg) for arg in node.args]
        match node.op:
            case "const":
                return literal(node.attr)
            case "junk" | "span":
                return "0LL"
            case "scalar":
                return layout.word("scalar", *node.attr)
            case "load":
                return f"{layout.array('load', *node.attr)}[{args[0]}]"
            case "column":
                return self._column(node.attr, args)
            case "field" if args:
                return f"slots[{layout.word('row words', node.attr)} + {args[0]}]"
            case "field" | "register":
                return self.shared_code.words[node.attr]
            case "settled":
                return f"({args[1]} if {args[0]} == UNSET else {args[0]})"
            case "sure":
                return f"most({args[0]}, {literal(node.lo)})"
            case "limit":
                return f"limit({args[0]}, {literal(node.attr)})"
            case "plus" if node.fails:
                return f"{'plus' if node.attr > 0 else 'minus'}_checked({args[0]}, {args[1]})"
            case "plus":
                return f"({args[0]} {'+' if node.attr > 0 else '-'} {args[1]})"
            case "offset" | "instant" | "nights":
                return f"{node.op}({layout.array('zones')}, {', '.join(args)})"
            case "lookup":
                place = "0"
                for cuts, key in zip(node.attr[0], args, strict=True):
                    if has_band_table(cuts):
                        place = f"listed_band({layout.array('bands', cuts)}, {place}, {key})"
                    else:
                        place = f"band({layout.array('constants', (len(cuts), *cuts))}, {place}, {key})"
                return f"{layout.array('constants', node.attr[1])}[{place}]"
            case "logged" | "glided" | "ceiling" | "gap_up_to":
                return self._window(node, args)
            case "carried":
                return f"{layout.part_of_trail('carried', node.attr[0])}[{args[0]}]"
            case "find":
                index = layout.array("index", *node.attr[0])
                return f"find({index}, {int(node.attr[1])}, {_padded(args, MOST_KEYS)})"
            case "excused":
                found = f"excused({layout.array('excused')}, {node.attr}, {_padded(args, 2 + MAX_RULE_NAMES)})"
                return f"(0LL if usual else {found})" if self.records else found
            case op if node.fails and op in _CHECKED:
                return f"{op}_checked({', '.join(args)})"
            case "div" | "mod" if node.args[1].op == "const" and node.args[1].lo > 0:
                return _by_constant(node, args[0])
            case op if op in _INFIX:
                return f"({args[0]} {_INFIX[op]} {args[1]})"
        return f"{_CALLS[node.op]}({', '.join(args)})"

    def _conditional(self, node: Node) -> str:
        first = node.args[0]
        is_plain_presence = first.op == "present" and not first.fails and first not in self.given
        if node.op == "if" and is_plain_presence and node.args[1] is ops.sure(first.args[0]):
            there = self.named(first.args[0])  # the test makes it sure
            return self._choice(f"({there} != MISSING)", first.args[0], node.args[2], there)
        tested = self.named(first) if first.fails else None
        if node.op == "then":
            chosen = self.value(node.args[1])
        else:
            chosen = self._choice(f"({tested} != 0)" if tested else self.test(first), node.args[1], node.args[2])
        return f"(FAILED if {tested} == FAILED else {chosen})" if tested else chosen

    def _choice(self, test: str, yes: Node, no: Node, if_yes: str = "") -> str:
        """Write a choice between two values. `if_yes` is the code for the first, if that is at hand."""
        is_lazy = self._is_lazy
        with self.branch(is_lazy), self.aside(is_lazy) as yes_lines:
            if_yes = if_yes or self.value(yes)
        with self.branch(is_lazy), self.aside(is_lazy) as no_lines:
            if_no = self.value(no)
        if not yes_lines and not no_lines:
            return f"({if_yes} if {test} else {if_no})"
        result = self.local()
        self.put(f"if {test}:", yes_lines, f"{result} = {if_yes}")
        self.put("else:", no_lines, f"{result} = {if_no}")
        return result

    def _window(self, node: Node, args: list[str]) -> str:
        """Return the code that reads a log. `rave.lower.shortcuts.windows` explains all but `logged`."""
        log = self.layout.part_of_trail("log", node.args[0].attr)
        if node.op == "gap_up_to":
            return f"window_gap({log}, {', '.join(args)})"
        if node.op == "logged":
            enough = ", NO_LIMIT" if node.attr == "gap" else ""
            return f"window_{node.attr}({log}, {', '.join(args)}{enough})"
        mark = self.shared_code.words[node.attr]
        if node.op == "ceiling":
            return f"window_ceiling({log}, {', '.join(args)}, {mark})"
        count, opens, closes = args
        opens = self.as_name(opens)
        moved = self.local(f"moved_mark({log}, {count}, {opens}, {mark})")
        self.write(f"{mark} = {moved}")
        return f"window_from({log}, {count}, {opens}, {closes}, {moved})"

    def _from_record(self, node: Node) -> str | None:
        """Return the code that reads a cell from an element's or the person's record, or None if it is in neither.

        A person's record starts with the address of the records of each level in `RECORDED`, and its cells follow.
        """
        key = ("load", *node.attr) if node.op == "load" else ("column", node.attr)
        layout = self.layout
        task = current(ACTIVITIES)
        for level in RECORDED:
            if node.args in ((current(level),), (ZONE, current(level))):
                width = _width(node)
                place = layout.in_element_record(level, key, width)
                return f"<i64>(<const {_CELL_TYPES[width]}*>{record_name(level)})[{place}]"
        cells = len(RECORDED)
        if node.args == (CREW, task):
            # There are two addresses side by side, for free tasks and for fixed ones, so no branch is needed.
            for_free = layout.in_record(layout.crew_record, key, "free")
            layout.in_record(layout.crew_record, key, "fixed")
            is_fixed = self.value(ops.load("tasks", "fixed", task, ops.TRUTHS))
            return f"(<const i64*>own[{cells + for_free} + {is_fixed}])[task]"
        if node.args == (CREW,) or (node.args == (ZONE,) and (node.op == "column" or node.attr[0][0] == "zones")):
            return f"own[{cells + layout.in_record(layout.crew_record, key)}]"
        if len(node.args) == 2 and node.args[0] in (CREW, ZONE) and node.attr.level is DAYS:
            return f"(<const i64*>own[{cells + layout.in_record(layout.crew_record, key)}])[{self.value(node.args[1])}]"
        return None

    def _column(self, spec: Static, args: list[str]) -> str:
        layout = self.layout
        if not args:
            return layout.word("column", spec)
        place = args[0]
        if spec.owner == "crew" and spec.level is ACTIVITIES:
            place = f"own_place({layout.array('column', spec)}, {layout.word('free count')}, {args[0]}, {args[1]})"
        elif len(args) == 2:
            place = f"{args[0]} * {layout.word('stride', spec.level)} + {args[1]}"
        return f"{layout.array('column', spec)}[{place}]"

    def run_loop(self, node: Node) -> None:
        """Write the whole body of the function for a `loop` node."""
        kind = node.attr.kind
        _, _, where, term = node.args
        self.expect((where, term))
        total = self.local("0" if kind in {"sum", "any"} else "MISSING")
        place = self.local()
        ends = "end - 1, first - 1, -1" if kind == "last" else "first, end"
        with self.under(f"for {place} in range({ends}):"):
            element = f"{self.layout.part_of_trail('chain')}[{place}]" if node.attr.over_chain else place
            self.given[node.attr.var] = element
            if where.op != "const" or where.fails:
                self.write(f"if {self._unless_failed(where)} == 0:", "    continue")
            value = self._unless_failed(term)
            if kind == "sum":
                self.write(f"{total} += {value}")
            elif kind == "any":
                self.write(f"if {value} != 0:", "    return 1")
            elif kind in {"first", "last"}:
                self.write(f"return {value}")
            else:
                self.write(f"{total} = {value} if {total} == MISSING else {_CALLS[kind]}({total}, {value})")
        self.write(f"return {total}")

    def _unless_failed(self, node: Node) -> str:
        """Put a node's value in a temporary, and make the function return at once if it has failed."""
        self.prepare(node)
        name = self.named(node)
        if node.fails:
            self.write(f"if {name} == FAILED:", "    return FAILED")
        return name


def _is_one_read(node: Node) -> bool:
    """Say whether a node is as quick to work out again as to keep."""
    return not node.args or (node.op in _READS and not any(arg.args for arg in node.args))


def _width(node: Node) -> int:
    """Return how many bytes hold every value of a node."""
    if node.fails or node.missing or max(-node.lo, node.hi) > MAX_INPUT:
        return 8
    return 1 if node.is_bool else 4


def _by_constant(node: Node, dividend: str) -> str:
    """Write a `div` or a `mod` by a positive constant, of a value that cannot fail.

    Adding a multiple of the divisor makes the value one that is never negative, so that no rounding needs correcting.
    """
    divisor = node.args[1].lo
    times = max(-(node.args[0].lo // divisor), 0)
    lifted = f"{dividend} + {literal(times * divisor)}" if times else dividend
    result = f"unsigned_{node.op}({lifted}, {literal(divisor)})"
    return f"({result} - {literal(times)})" if times and node.op == "div" else result


def _padded(args: list[str], length: int) -> str:
    return ", ".join(args + ["0"] * (length - len(args)))
