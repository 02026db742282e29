"""A compiled rule set with a plan bound to it.

Building turns a program into a module of machine code, which holds no data and so serves for any plan. Binding fills
the data block that the code reads: one word for each input, which is a number or the address of an array.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from rave.backend import build, records
from rave.backend.emit import emit, module_source
from rave.backend.inputs import Inputs
from rave.backend.layout import COMPUTED_KINDS, DataLayout, Key
from rave.backend.personal import personal_column, rests_on_excuses
from rave.backend.plan_aggregates import plan_aggregate_tables
from rave.inheritance.bars import Bars, all_bars
from rave.inheritance.inherited import Inherited
from rave.inheritance.screening import screen
from rave.interpreter import Interpreter
from rave.ir.program import Cost, Program
from rave.ir.tree import ACTIVITIES, DAYS
from rave.ir.types import MISSING
from rave.lower import lower
from rave.lower.ir.form import Form
from rave.lower.ir.nodes import FAILED, Static
from rave.plan.data import Column, Data, column

_STRUCT_WORDS = 32
"""Room for the `Machine` struct of `abi.pxd`."""


@dataclass(frozen=True)
class _BuiltProgram:
    """A program as machine code, with no data."""

    form: Form
    layout: DataLayout
    module: ModuleType
    connect: Callable[[int], int]
    """Puts the program's functions in the struct at an address, and returns the address of its `answer`."""


class _ChainResult(NamedTuple):
    """What the machine makes of one whole chain."""

    status: int
    cost: int
    refused_after: int
    """How many steps it took to find that no continuation is legal, or 0 if every step passed."""
    work: Column
    """The final state, followed by the trail, which ends with the tallies."""


_built: WeakKeyDictionary[Program, _BuiltProgram] = WeakKeyDictionary()


def build_together(programs: Sequence[Program], flags: tuple[str, ...] = ()) -> bool:
    """Build programs as one module, which is quicker than one by one. Return whether it had to be compiled."""
    forms = [lower(program) for program in programs]
    emitted = [emit(form) for form in forms]
    module, compiled = build.load(module_source([each.source for each in emitted]), flags)
    for number, (program, form, each) in enumerate(zip(programs, forms, emitted, strict=True)):
        _built[program] = _BuiltProgram(form, each.layout, module, getattr(module, f"m{number}_connect"))
    return compiled


class Machine:
    """A rule set that is ready to judge the rosters of one plan.

    Kernels reach it through `address`, which points at the struct of `abi.pxd` for as long as this object lives.
    """

    def __init__(self, program: Program, data: Data) -> None:
        self.compiled = False
        """Whether the C compiler had to run, because the build was not in the cache."""
        if program not in _built:
            self.compiled = build_together([program])
        self.program = program
        self.data = data
        self.interpreter = Interpreter(program, data, planning=True)
        self._code = code = _built[program]
        self.form = code.form
        self.names = tuple(code.form.names)
        """The rules, costs and tallies that a status refers to."""
        self.orders = tuple(order.name for order in program.orders)

        self._struct = np.zeros(_STRUCT_WORDS, dtype=np.int64)
        self._block = np.zeros(len(code.layout.inputs), dtype=np.int64)
        self._arrays: dict[Key, Column] = {}
        """The arrays whose addresses are in the block. They must live as long as it does."""
        self._answer_numbers = {which: number for number, which in enumerate(code.layout.answers)}
        self.address: int = self._struct.ctypes.data
        self._answer = code.connect(self.address)
        self._plan_aggregates = plan_aggregate_tables(self.interpreter.facts, code.form.plan_aggregates)

        # The machine itself helps to find what is inherited, so it is first bound as if nobody inherited anything.
        self._bind([{} for _ in range(data.crew_count)])
        excused = screen(self.interpreter.facts, self._try_fixed)
        self._excuse(excused, [all_bars(self.interpreter.facts, crew, own) for crew, own in enumerate(excused)])

        open_cost, _ = self._task_cost(program.open_costs)
        surplus_cost, has_surplus_cost = self._task_cost(program.surplus_costs)
        self.open_cost = open_cost[data.cover_row]
        """For each free task, the cost of each person that it lacks."""
        self.surplus_cost = surplus_cost[data.cover_row] if program.surplus_costs else None
        """For each free task, the cost of each person too many. It is None if no task may have any."""
        self.spare = has_surplus_cost[data.cover_row]
        """For each free task, whether it may have more people than it needs."""
        keys = self._for_each_crew("group") if program.group else np.zeros(data.crew_count)
        self.groups: Column = np.unique(keys, return_inverse=True)[1].astype(np.int64)
        """The number of each crew member's group."""

    @property
    def inherited(self) -> Sequence[Inherited]:
        """What each person inherits."""
        return self._inputs.excused

    def evaluate(self, crew: int, chain: Iterable[int]) -> tuple[int, int]:
        """Return the status and the cost of a whole chain. `abi.pxd` says what a chain and a status are."""
        data = self.data
        tasks = column(chain)
        free = tasks[(tasks >= 0) & (tasks < data.free_count)]
        apart = (data.tasks["end"][free[:-1]] <= data.tasks["start"][free[1:]]).all()
        if not apart or tasks.tolist() != data.chain(crew, free.tolist()):
            raise ValueError("a chain holds its owner's fixed tasks and free ones that do not overlap, in time order")
        result = self._run(crew, tasks)
        return result.status, result.cost

    def tallies(self, crew: int, tasks: Iterable[int]) -> list[int]:
        """Return the tallies of the roster that has these free tasks. They are all 0 unless it is legal."""
        result = self._run(crew, column(self.data.chain(crew, tasks)))
        first_tally = len(result.work) - len(self.program.tallies)
        return [0 if result.status else int(word) for word in result.work[first_tally:]]

    def refused_at(self, crew: int, tasks: Iterable[int]) -> int | None:
        """Return the task, free or fixed, after which nothing could make these free tasks legal, if there is one."""
        chain = self.data.chain(crew, tasks)
        steps = self._run(crew, column(chain)).refused_after
        return chain[steps - 1] if steps else None

    def _run(self, crew: int, tasks: Column) -> _ChainResult:
        work = np.zeros(self.state_size + self.trail_size, dtype=np.int64)
        evaluate = self._code.module.evaluate
        status, cost, steps = evaluate(self.address, crew, tasks.ctypes.data, len(tasks), work.ctypes.data)
        return _ChainResult(status, cost, steps, work)

    def _task_cost(self, kinds: list[Cost]) -> tuple[Column, Column]:
        """Return for each free task the sum of these costs, and whether any of them applies to it."""
        total, applies = np.zeros((2, self.data.free_count), dtype=np.int64)
        for cost in kinds:
            costs = self._fill(f"cost {cost.name}", 0, 0, range(self.data.free_count))
            interpreted = self.interpreter.surplus_costs if cost.surplus else self.interpreter.open_costs
            for task in np.flatnonzero(costs == FAILED).tolist():
                interpreted(task)  # it meets the same fault, and raises an error that says where
            total += np.where(costs == MISSING, 0, costs)
            applies |= costs != MISSING
        return total, applies

    def _try_fixed(self, excused: Sequence[Inherited], people: Iterable[int]) -> list[str | None]:
        """Name a rule that each person's fixed tasks break, if any. See `rave.inheritance.screening.Trial`."""
        self._excuse(excused)
        statuses = [self.evaluate(crew, self.data.fixed(crew))[0] for crew in people]
        return [self.names[abs(status) - 1] if status else None for status in statuses]

    def _excuse(self, excused: Sequence[Inherited], barred: Sequence[Bars] = ()) -> None:
        """Bind again, if these inherited violations and barred tasks would change anything."""
        if excused != self.inherited or any(barred):
            self._bind(excused, barred)

    def _bind(self, excused: Sequence[Inherited], barred: Sequence[Bars] = ()) -> None:
        """Fill the data block and the struct, each part after those that it is worked out from."""
        self._inputs = Inputs(self.interpreter, list(excused), barred, self._plan_aggregates)
        is_first_binding = not self._arrays
        self._bind_inputs()
        self._bind_columns(is_first_binding)
        self._bind_records()
        row_words = self._lay_out_state()
        self._lay_out_trail(row_words)
        # These are the four members that come before the functions in `abi.pxd`.
        self._struct[:4] = self._block.ctypes.data, self.state_size, self.trail_size, self.trail_holds_chain

    def _bind_inputs(self) -> None:
        """Bind what comes straight from the plan."""
        for key in self._code.layout.inputs:
            kind, *detail = key
            if kind not in COMPUTED_KINDS:
                self._put(key, self._inputs.get(str(kind), *detail))

    def _bind_columns(self, everything: bool) -> None:
        """Work out the columns: all of them, or only those that depend on what is excused."""
        for spec in self._code.layout.answers:
            if isinstance(spec, Static) and (everything or rests_on_excuses(spec)):
                self._put(("column", spec), self._column(spec))

    def _bind_records(self) -> None:
        layout = self._code.layout
        elements = []
        for level, record in layout.records.items():
            count = max(self._inputs.size(level), 1) if record.cells else 1
            elements.append(records.element_records(record, self._arrays, self.data.calendar.homes, count))
            self._put(("records", level), elements[-1])
        days = self._inputs.size(DAYS)
        self._put(("crew records",), records.crew_records(layout, self._arrays, self.data, elements, days))

    def _lay_out_state(self) -> int:
        """Give each field of table rows room for the person with the most rows. Return how many words that takes."""
        layout = self._code.layout
        row_words = 0
        for number, field in enumerate(layout.by_row):
            rows = int(self._for_each_crew(f"rows {number}").max(initial=0))
            self._put(("row words", field), row_words)
            self._put(("rows", field), rows)
            row_words += rows
        self._put(("all row words",), row_words)
        self.state_size = max(layout.words + row_words, 1)
        return row_words

    def _lay_out_trail(self, row_words: int) -> None:
        """Place the parts of the trail, after the room in which `finish` copies the words of table rows."""
        layout = self._code.layout
        self.trail_size = max(row_words, 1)
        for part in layout.trail:
            kind, *detail = part
            self._put(("trail", *part), self.trail_size)
            self.trail_size += self._inputs.room(str(kind), *detail)
        self._put(("tallies",), self.trail_size)
        self.trail_size += len(self.program.tallies)
        self.trail_holds_chain = bool(layout.trail)

    def _put(self, key: Key, value: int | Column) -> None:
        """Write a number, or the address of an array, to its word of the data block, if the code reads it."""
        if isinstance(value, np.ndarray):
            self._arrays[key] = array = np.ascontiguousarray(value, dtype=np.int64)
            value = array.ctypes.data
        if key in self._code.layout.inputs:
            self._block[self._code.layout.inputs[key]] = value

    def _fill(self, which: Static | str, crew: int, zone: int, elements: range) -> Column:
        """Have the generated code work out a column or another answer for one owner and a range of elements."""
        out = np.empty(len(elements), dtype=np.int64)
        number = self._answer_numbers[which]
        block = self._block.ctypes.data
        self._code.module.fill(self._answer, block, number, crew, zone, elements.start, elements.stop, out.ctypes.data)
        return out

    def _owners(self, kind: str) -> list[tuple[int, int]]:
        """List the crew member and the zone to use for each owner of this kind. See `Static.owner`."""
        if kind == "crew":
            return list(enumerate(self.data.crew["zone"].tolist()))
        if kind == "zone":
            return [(0, zone) for zone in range(self.data.calendar.homes)]
        return [(0, 0)]

    def _for_each_crew(self, which: str) -> Column:
        return column(self._fill(which, crew, zone, range(1))[0] for crew, zone in self._owners("crew"))

    def _column(self, spec: Static) -> int | Column:
        """Work out a column: a number if it has neither owner nor level, and otherwise a row for each owner."""
        owners = self._owners(spec.owner)
        elements = range(max(self._inputs.size(spec.level), 1) if spec.level else 1)
        if spec.owner == "crew" and spec.level is ACTIVITIES:
            return personal_column(
                spec, lambda crew, tasks: self._fill(spec, *owners[crew], tasks), self._inputs, self._arrays
            )
        parts = [self._fill(spec, *owner, elements) for owner in owners]
        if not spec.owner and not spec.level:
            return int(parts[0][0])
        # One more value, within the column's range, makes place 0 safe to read even if there are no owners.
        return np.concatenate([*parts, column([spec.value.lo])])
