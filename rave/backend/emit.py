"""The intermediate form as Cython: the functions that `abi.pxd` describes.

`step` and `finish` copy the words that they work on most into a local frame, which the C compiler keeps in
registers. The others, and those that exist for each row of a table, stay where they are.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rave.backend.dominance import dominance_source
from rave.backend.expressions import NO_STATE, OWNER_NAMES, PREFIX, CFunction, SharedCode, record_address, record_name
from rave.backend.layout import ENTRY_WORDS, RECORDED, DataLayout
from rave.backend.rcsp import rcsp_source
from rave.backend.statements import StatementWriter
from rave.ir.tree import ACTIVITIES, DUTIES, LEGS
from rave.lower.ir import ops
from rave.lower.ir.form import (
    Block,
    Form,
    Procedure,
    Set,
    nodes_read_by,
)
from rave.lower.ir.nodes import Node, Static, current, variable
from rave.lower.ir.printer import columns_of
from rave.lower.pruning.arcs import BEFORE, TASK
from rave.lower.translate.unfold import LENGTH

_LARGEST_INLINED = 2000
"""A procedure of no more characters than this is always inlined, so that the frame can stay in registers."""
_LARGEST_DOUBLED = 12_000
"""A `step` of no more characters than this is compiled twice. Both limits trade build time for speed, and no more."""
_MOST_COPIED_SINGLY = 40
"""A state of more words than this has no hope of staying in registers, so it is copied as one block."""
_STEP_PARAMS = "const i64* d, i64 crew, const i64* state, i64* after, i64 task, i64* trail"
_TASK_RECORD = f"const i64* {record_name(ACTIVITIES)} = {record_address(ACTIVITIES, 'task')}"
_FUNCTIONS = (
    "begin",
    "step",
    "finish",
    "possible",
    "follows",
    "order",
    "dominates",
    "extend",
    "curve",
    "matters",
    "floor",
)
_HEAD = "# cython: language_level=3, cdivision=True, auto_pickle=False, binding=False, emit_code_comments=False"


@dataclass(frozen=True)
class Emitted:
    """The Cython source of one program, and the layout of the data that it expects."""

    source: str
    layout: DataLayout


def emit(form: Form) -> Emitted:
    """Write a form as Cython. The source still has `PREFIX` in its names, which `module_source` replaces."""
    return _Emitter(form).emit()


def module_source(programs: Sequence[str]) -> str:
    """Join emitted programs into one module. Its function `mN_connect` puts program N's functions in a machine."""
    here = Path(__file__).parent
    shared = [_without_comments(path) for path in (here.parent / "abi.pxd", here / "runtime.pxi", here / "time.pxi")]
    bodies = [source.replace(PREFIX, f"m{number}_") for number, source in enumerate(programs)]
    return "\n\n".join([_HEAD, *shared, *bodies])


def _without_comments(path: Path) -> str:
    """The code of a shared file. Builds are cached by their source, and a reworded comment should not discard them."""
    return re.sub(r"^ *(#( .*)?)?\n", "", path.read_text(encoding="utf-8"), flags=re.MULTILINE)


class _Emitter:
    def __init__(self, form: Form) -> None:
        self.form = form
        self.plain = [word for word in form.starts if not word.args]
        """The words that come first in the state. Those of table rows follow."""
        self.is_large = len(self.plain) > _MOST_COPIED_SINGLY
        by_row = [word.attr for word in form.starts if word.args]
        self.layout = DataLayout(words=len(self.plain), by_row=by_row)
        words: dict[object, str] = {word.attr: f"s.w{place}" for place, word in enumerate(self.plain)}
        starts = {word.attr: start for word, start in form.starts.items()}
        self.shared_code = SharedCode(self.layout, words, starts)
        self.procedures = {name: f"{PREFIX}do{place}" for place, name in enumerate(form.procedures)}
        self.writer = StatementWriter(
            self.layout, form.starts, self.procedures, "d, usual, own, crew, zone, s, slots, trail"
        )
        self.crew_record = f"const i64* own = {self.layout.array('crew records')} + crew * {PREFIX}CREW_WORDS"
        self.zone = f"i64 zone = {self.layout.array('load', ('crew', 'zone'), ops.ROWS)}[crew]"
        self.barred = f"barred({self.layout.array('barred')}, crew, task)"

    def emit(self) -> Emitted:
        layout = self.layout
        lines = self.shared_code.lines  # each function's loops are added here as it is written, and so come before it
        lines += [f"ctypedef struct {PREFIX}Frame:", "    i64 status"]
        lines += [f"    i64 w{place}" for place in range(len(self.plain))] + ["", ""]
        for name, procedure in self.form.procedures.items():
            if name == "step":
                lines += self._step(procedure)
            elif name == "finish":
                lines += self._finish(procedure)
            else:
                lines += self._inner(name, procedure)
        for part in (self._begin, self._answer, self._possible, self._follows, self._order):
            lines += part()
        lines += dominance_source(self.form, layout, self.zone)
        lines += rcsp_source(self.form.rcsp, layout, self.zone)
        copy_trail = self._copy_trail()
        lines += copy_trail
        lines += [f"def {PREFIX}connect(size_t address):", "    cdef Machine* machine = <Machine*>address"]
        lines += [f"    machine.{f} = {PREFIX}{f}" for f in _FUNCTIONS]
        lines += [f"    machine.copy_trail = {f'{PREFIX}copy_trail' if copy_trail else 'NULL'}"]
        lines += [f"    return <size_t>{PREFIX}answer", ""]
        # The sizes of the records are known only now that all the code that reads them is written.
        sizes = {"CREW_WORDS": len(RECORDED) + len(layout.crew_record)}
        sizes |= {f"{level.singular.upper()}_WORDS": max(record.words, 1) for level, record in layout.records.items()}
        head = ["cdef enum:", *(f"    {PREFIX}{name} = {size}" for name, size in sizes.items()), ""]
        return Emitted("\n".join(head + lines), self.layout)

    def _inner(self, name: str, procedure: Procedure) -> list[str]:
        """Write a procedure that `step` and `finish` call. It works on their frame."""
        params = {param: f"p{place}" for place, param in enumerate(procedure.params)}
        function = CFunction(self.shared_code, {**OWNER_NAMES, **params}, records=True)
        self.writer.block(function, procedure.body, stop=False)
        more = "".join(f", i64 {param}" for param in params.values())
        context = (
            f"const i64* d, bint usual, const i64* own, i64 crew, i64 zone, {PREFIX}Frame* s, i64* slots, i64* trail"
        )
        kind = "inline inlined" if function.size <= _LARGEST_INLINED else "void"
        return function.define(f"{kind} {self.procedures[name]}({context}{more})")

    def _step(self, procedure: Procedure) -> list[str]:
        function = CFunction(self.shared_code, OWNER_NAMES | dict.fromkeys(procedure.params, "task"), records=True)
        self.writer.direct = {} if self.is_large else self._set_once(procedure.body)
        framed = [place for place in range(len(self.plain)) if place not in self.writer.direct.values()]
        function.given |= {word: f"state[{place}]" for word, place in self.writer.direct.items()}
        function.write(f"if not usual and rarely({self.barred} != 0):", f"    return {self.barred}")
        self._load_frame(function, framed)
        self.writer.block(function, procedure.body, stop=True)
        if self.is_large:
            function.write(f"memcpy(after, &s.w0, {len(self.plain)} * sizeof(i64))")
        else:
            function.write(*[f"after[{place}] = s.w{place}" for place in framed])
        function.write("return <int>s.status")
        declarations = [*self._frame_declarations(), _TASK_RECORD, f"i64* slots = after + {len(self.plain)}"]
        declarations += [f"const i64* {record_name(level)}" for level in (DUTIES, LEGS)]
        if function.size > _LARGEST_DOUBLED:
            return function.define(f"int {PREFIX}step({_STEP_PARAMS})", *declarations, "bint usual = False")
        body = function.define(f"inline inlined_int {PREFIX}steps(bint usual, {_STEP_PARAMS})", *declarations)
        return body + self._two_copies_of_step()

    def _finish(self, procedure: Procedure) -> list[str]:
        """Write `finish`. It may not change the state, so it copies the words of table rows to the trail."""
        function = CFunction(self.shared_code, OWNER_NAMES, records=True)
        self.writer.direct = {}
        self._load_frame(function, range(len(self.plain)))
        function.write("cost[0] = 0")
        self.writer.block(function, procedure.body, stop=False)
        function.write("return <int>s.status")
        head = f"int {PREFIX}finish(const i64* d, i64 crew, const i64* state, i64* trail, i64* cost)"
        return function.define(head, *self._frame_declarations(), "i64* slots = trail", "bint usual = False")

    def _frame_declarations(self) -> list[str]:
        return [f"{PREFIX}Frame frame", f"{PREFIX}Frame* s = &frame", self.zone, self.crew_record]

    def _load_frame(self, function: CFunction, places: Sequence[int]) -> None:
        """Copy these plain words of the state to the frame, and the words of table rows to `slots`."""
        function.write("s.status = 0")
        if self.is_large:
            function.write(f"memcpy(&s.w0, state, {len(self.plain)} * sizeof(i64))")
        else:
            function.write(*[f"s.w{place} = state[{place}]" for place in places])
        if self.layout.by_row:
            row = function.local()
            with function.under(f"for {row} in range({self.layout.word('all row words')}):"):
                function.write(f"slots[{row}] = state[{len(self.plain)} + {row}]")

    def _two_copies_of_step(self) -> list[str]:
        """Write a `step` that inlines its body with `usual` true, and calls a second copy for all other cases.

        The C compiler then drops from the first copy all the code for inherited violations and rare branches.
        """
        args = "d, crew, state, after, task, trail"
        unusual = CFunction(self.shared_code, {})
        unusual.write(f"return {PREFIX}steps(False, {args})")
        words = {word: f"state[{place}]" for place, word in enumerate(self.plain)}
        function = CFunction(self.shared_code, {**OWNER_NAMES, **words, current(ACTIVITIES): "task"}, records=True)
        usual = ops.and_(ops.not_(ops.INHERITS), self.form.usual)
        function.prepare(usual)
        function.write(f"if rarely(not {function.test(usual)}):")
        function.write(f"    return {PREFIX}unusual_step({args})", f"return {PREFIX}steps(True, {args})")
        lines = unusual.define(f"separate_int {PREFIX}unusual_step({_STEP_PARAMS})")
        return lines + function.define(f"int {PREFIX}step({_STEP_PARAMS})", self.zone, self.crew_record, _TASK_RECORD)

    def _set_once(self, step: Block) -> dict[Node, int]:
        """Find the words that only one statement of `step` sets, and no procedure reads. They need no frame."""
        inner = [procedure for name, procedure in self.form.procedures.items() if name not in {"step", "finish"}]
        shared = nodes_read_by(inner)
        sets = [word for statement in step if isinstance(statement, Set) for word in statement.words]
        own = [word for word in sets if word.op == "field" and word.attr.level is ACTIVITIES and not word.attr.scope]
        return {word: self.plain.index(word) for word in own if word not in shared}

    def _begin(self) -> list[str]:
        function = CFunction(self.shared_code, OWNER_NAMES)
        for word, start in self.form.starts.items():
            function.prepare(start)
            value = function.value(start)
            if word in self.plain:
                function.write(f"state[{self.plain.index(word)}] = {value}")
            else:
                first = self.layout.word("row words", word.attr)
                rows = self.layout.word("rows", word.attr)
                place = function.local()
                with function.under(f"for {place} in range({rows}):"):
                    function.write(f"state[{len(self.plain)} + {first} + {place}] = {value}")
        return function.define(f"void {PREFIX}begin(const i64* d, i64 crew, i64* state)", *NO_STATE, self.zone)

    def _copy_trail(self) -> list[str]:
        """Write `copy_trail`, if every part of the trail fills from its start and the state says how far."""
        parts = self.layout.trail
        if not parts or any(kind == "carried" for kind, *_ in parts):
            return []
        places = {word.attr: place for place, word in enumerate(self.plain)}
        function = CFunction(self.shared_code, {})
        for kind, *detail in parts:
            start = self.layout.word("trail", kind, *detail)
            words = f"{ENTRY_WORDS} * state[{places[detail[0]]}]" if kind == "log" else f"state[{places[LENGTH.attr]}]"
            function.write(f"memcpy(copy + {start}, trail + {start}, {words} * sizeof(i64))")
        return function.define(f"void {PREFIX}copy_trail(const i64* d, const i64* state, const i64* trail, i64* copy)")

    def _returning(self, node: Node, given: dict[Node, str], head: str, *declarations: str) -> list[str]:
        function = CFunction(self.shared_code, given)
        function.write_return(node)
        return function.define(head, *NO_STATE, *declarations)

    def _answer(self) -> list[str]:
        """Write `answer`, with which binding works out each column, and each other value that needs no roster."""
        answers: dict[Static | str, tuple[Node, Node]] = {
            spec: (spec.value, variable(spec.level or "", "each")) for spec in columns_of(self.form)
        }
        answers |= {
            name: (node, TASK) for name, node in self.form.answers.items() if name.startswith(("cost", "group"))
        }
        for number, spec in enumerate(self.layout.by_row):
            assert spec.slots
            first, end = self.form.slots[spec.slots]
            answers[f"rows {number}"] = ops.sub(end, first), TASK
        self.layout.answers = list(answers)
        params = "i64 crew, i64 zone, i64 element"
        lines = []
        choice = CFunction(self.shared_code, {})
        for number, (node, element) in enumerate(answers.values()):
            head = f"i64 {PREFIX}answer{number}(const i64* d, {params})"
            lines += self._returning(node, {**OWNER_NAMES, element: "element"}, head)
            choice.write(f"if which == {number}:", f"    return {PREFIX}answer{number}(d, crew, zone, element)")
        choice.write("return 0")
        return lines + choice.define(f"i64 {PREFIX}answer(const i64* d, i64 which, {params})")

    def _possible(self) -> list[str]:
        function = CFunction(self.shared_code, {**OWNER_NAMES, TASK: "task"})
        function.write(f"if {self.barred} != 0:", "    return False")
        function.write_return(self.form.answers["possible"])
        return function.define(f"bint {PREFIX}possible(const i64* d, i64 crew, i64 task)", *NO_STATE, self.zone)

    def _follows(self) -> list[str]:
        head = f"bint {PREFIX}follows(const i64* d, i64 before, i64 task)"
        return self._returning(self.form.answers["follows"], {BEFORE: "before", TASK: "task"}, head)

    def _order(self) -> list[str]:
        """Write `order`. An order that looks at the task before puts the first task of a chain in order of start."""
        function = CFunction(self.shared_code, {**OWNER_NAMES, BEFORE: "before", TASK: "task"})
        keys = [node for name, node in self.form.answers.items() if name.startswith("order")]
        for number, key in enumerate(keys):
            has_before = " and before >= 0" if BEFORE in key.free else ""
            with function.under(f"if which == {number}{has_before}:"):
                function.prepare(key)
                function.write(f"return most({function.value(key)}, -MOST)")
        function.write(f"return {self.layout.array('load', ('tasks', 'start'), ops.NUMBERS)}[task]")
        head = f"i64 {PREFIX}order(const i64* d, i64 which, i64 crew, i64 before, i64 task)"
        return function.define(head, *NO_STATE, self.zone)
