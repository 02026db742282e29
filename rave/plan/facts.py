"""A plan as one rule set sees it: its columns, and the tables that follow from them and the parameters."""

from __future__ import annotations

from collections import OrderedDict, defaultdict
from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakKeyDictionary

from rave.errors import DataError
from rave.ir.program import Program
from rave.ir.schema import Literal
from rave.ir.tree import BEST, MEMBERS
from rave.ir.types import MISSING
from rave.plan.data import Data, Table, column, length
from rave.plan.duties import divide
from rave.plan.plan_tables import PlanTables

Value = Any
"""Any value of the language: a whole number, None for missing, a span as a pair, or a group as a tuple."""

_PEOPLE_KEPT = 64
"""Values that hold on any roster are remembered for this many people at a time, to bound their memory."""
_plans: WeakKeyDictionary[Data, PlanTables] = WeakKeyDictionary()


class Facts:
    """What every roster that is evaluated on a plan shares: tables, parameters, indexes and remembered values.

    When `planning`, buffers tighten the rules. `give_way` is called often, as loops begin. Set it to let other threads
    run, or to stop by raising.

    `shortcuts` turns on all that makes the interpreter quick: generated Python in place of closures, indexes in place
    of walks of whole tables and levels, and values that were worked out for someone else. Tests turn it off to compare.
    """

    shortcuts = True

    def __init__(self, program: Program, data: Data, planning: bool = False) -> None:
        self.program = program
        self.data = data
        self.planning = planning
        self.give_way: Callable[[], None] = lambda: None
        self._columns: dict[tuple[str, str], list[Value]] = {}
        self._indexes: dict[tuple[str, tuple[str, ...]], dict[tuple[Value, ...], list[int]]] = {}
        self._settled: OrderedDict[int | None, dict[Any, Value]] = OrderedDict()
        self._common: dict[int, dict[Any, Value]] = {}
        # These two belong to `rave.interpret.evaluate`. They are kept here to last as long as the plan does.
        self.evaluators: dict[bool, Any] = {}
        self.of_people: dict[Any, Value] = {}
        self.parameters: dict[str, Value] = {}
        for name, parameter in program.schema.parameters.items():
            value = data.source.parameters.get(name, parameter.default)
            if problem := parameter.refuses(value):
                raise DataError(f"parameter {name}: {problem}")
            self.parameters[name] = self.literal(value)
        for literal in program.literals:
            self.literal(literal)

        self._make_tables()

    def _make_tables(self) -> None:
        program = self.program
        data = self.data
        # Until someone's best score has been found, the plan has no column for it, and it is taken to be 1.
        unknown = {BEST + score.name: column([1] * data.crew_count) for score in program.bests}
        self.tables: dict[str, Table] = {"crew": unknown | data.crew, "tasks": data.tasks, "legs": data.legs}
        self.tables |= {f"table {name}": table for name, table in data.tables.items()}
        pairs = [(whole, member) for whole, members in data.texts.sets.items() for member in members]
        self.tables[f"table {MEMBERS}"] = {
            "set": column(whole for whole, _ in pairs),
            "text": column(member for _, member in pairs),
        }
        if program.reads_airports:
            self.tables["airports"] = self._airports()
        if program.duty_parameters:
            self.tables |= divide(data, *[self.parameters[name] for name in program.duty_parameters])
        if program.reads_plan:
            self._see_plan()

    def _table(self, name: str) -> Table:
        """A table by its name. Where only doubts look over the whole plan, its tables are made when one of
        them does.
        """
        if name not in self.tables:
            self._see_plan()
        return self.tables[name]

    def _see_plan(self) -> None:
        self.plan = _plans.get(self.data) or _plans.setdefault(self.data, PlanTables(self.data))
        self.tables |= self.plan.tables
        self.tables["legs"] = {**self.tables["legs"], "held as": self.plan.flights}

    def hold(self, chains: Sequence[Sequence[int]]) -> None:
        """Say who is on what, from everyone's chain."""
        holders = self.plan.holders(chains)
        self.tables |= holders
        self._columns = {key: cells for key, cells in self._columns.items() if key[0] not in holders}
        self._indexes = {key: index for key, index in self._indexes.items() if key[0] not in holders}

    def literal(self, value: Literal) -> Value:
        """A literal as a value. A text or a set becomes its number."""
        return None if value is None else self.data.texts.encode(value)

    def settled(self, crew: int | None) -> dict[Any, Value]:
        """Where to keep a person's named values that hold on any roster. Those of the last few people are kept."""
        known = self._settled.pop(crew, {})
        self._settled[crew] = known
        if len(self._settled) > _PEOPLE_KEPT:
            self._settled.popitem(last=False)
        return known

    def common(self, zone: int) -> dict[Any, Value]:
        """Where to keep the named values that read neither person nor roster, and so differ only by home zone."""
        return self._common.setdefault(zone, {})

    def column(self, table: str, name: str) -> list[Value]:
        """A column as a list, with None where a cell is missing."""
        if (table, name) not in self._columns:
            values = self._table(table)[name].tolist()
            self._columns[table, name] = [None if value == MISSING else value for value in values]
        return self._columns[table, name]

    def rows(self, table: str, wanted: dict[str, Value]) -> list[int]:
        """The rows of a table whose columns hold these values."""
        return self.index(table, tuple(wanted)).get(tuple(wanted.values()), [])

    def index(self, table: str, names: tuple[str, ...]) -> dict[tuple[Value, ...], list[int]]:
        """The rows of a table, by the values in these columns."""
        key = (table, names)
        if key not in self._indexes:
            index = defaultdict(list)
            columns = [self.column(table, name) for name in names]
            for row in range(length(self._table(table))):
                index[tuple(cells[row] for cells in columns)].append(row)
            self._indexes[key] = index
        return self._indexes[key]

    def rows_of_plan(self, table: str, of: str, name: str, wanted: Value) -> list[int]:
        """The rows of a table of the whole plan whose element has this value in a column of the table `of`."""
        derived = f"{of} {name}"
        if (table, derived) not in self._columns:
            cells = self.column(of, name)
            self._columns[table, derived] = [cells[element] for element in self.column(table, "element")]
        return self.rows(table, {derived: wanted})

    def _airports(self) -> Table:
        """A row for every text, so that a code is its own row."""
        data = self.data
        found = [data.source.airports(data.texts[number]) for number in range(len(data.texts))]
        return {
            "zone": column(data.calendar.zone(each.timezone) if each else MISSING for each in found),
            "longitude": column(each.longitude if each and each.longitude is not None else MISSING for each in found),
        }
