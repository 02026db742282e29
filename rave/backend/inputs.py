"""The numbers and arrays that generated code reads, from a plan. `runtime.pxi` gives each table's shape."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, chain
from typing import Any

import numpy as np

from rave.backend.layout import ENTRY_WORDS
from rave.backend.zones import zone_table
from rave.errors import DataError
from rave.inheritance.bars import Bars
from rave.inheritance.inherited import Inherited
from rave.interpreter import Interpreter
from rave.ir.tree import ACTIVITIES, DAYS, TABLES, Level
from rave.ir.types import MAX_ROWS, MISSING
from rave.limits import MAX_RULE_NAMES
from rave.lower.ir.nodes import Range
from rave.plan.data import Column, Data, Table, column, length


class Inputs:
    """Reads from the plan the value of each key of a layout, and checks it against the range that the code assumes.

    For each person, `excused` has the breaches that are let stand, and `barred` the tasks that those would hide.
    `precomputed` has the tables of plan aggregates.
    """

    def __init__(
        self,
        interpreter: Interpreter,
        excused: Sequence[Inherited],
        barred: Sequence[Bars],
        precomputed: dict[str, Table],
    ) -> None:
        self._precomputed = precomputed
        self.interpreter = interpreter
        self.excused = excused
        self._barred = barred
        self.data: Data = interpreter.data
        calendar = self.data.calendar
        self.days = [calendar.days(zone) for zone in range(calendar.homes)]
        self.first_date = min(days.start for days in self.days)
        self.day_count = max(days.stop for days in self.days) - self.first_date
        self.task_count = int(self.data.fixed_from[-1])

    def size(self, level: Level) -> int:
        """Return how many elements a column over a level has. The day after the last has a place too."""
        if level is DAYS:
            return self.day_count + 1
        return self.task_count if level is ACTIVITIES else length(self._tables[TABLES[level]])

    def room(self, part: str, of: Any = None) -> int:
        """Return how many words a part of the trail can come to. `of` is its carried value, or its log's field."""
        if part == "carried":
            return max(self.size(of.level.base), 1)
        if part == "chain":
            return self._longest(ACTIVITIES)
        return ENTRY_WORDS * self._longest(of.level.base)

    def _longest(self, level: Level) -> int:
        """Return the most elements of a level that one chain can hold. Writes to the trail rely on this, unchecked.

        It is the heaviest set of free tasks that do not overlap, plus the most that anyone's fixed tasks have.
        """
        if level is DAYS:
            return self.day_count
        tasks = self._tables["tasks"]
        free = self.data.free_count
        counts = np.ones_like(tasks["start"])
        if level is not ACTIVITIES:
            counts = tasks[f"end_{level.singular}"] - tasks[f"first_{level.singular}"]
        following = np.searchsorted(tasks["start"][:free], tasks["end"][:free]).tolist()
        best = [0] * (free + 1)
        for task, count in reversed(list(enumerate(counts[:free].tolist()))):
            best[task] = max(best[task + 1], count + best[following[task]])
        fixed = np.diff(np.concatenate([[0], np.cumsum(counts)])[self.data.fixed_from])
        return best[0] + int(fixed.max(initial=0))

    def get(self, kind: str, *detail: Any) -> int | Column:
        """Return the number or the array for the key that has this kind and these further parts."""
        data = self.data
        match kind:
            case "scalar":
                (what, name), values = detail
                number = self._scalar(what, name)
                return int(_checked(column([number]), values, f"{what} {name}")[0])
            case "load":
                (table, name), values = detail
                cells = self._order(*name.split("\0")) if table == "index" else self._tables[table][name]
                return _checked(cells, values, f"column {name} of {table}")
            case "index":
                table, keys = detail
                order = self._order(table, *keys)
                rows = np.column_stack([self._tables[table][key][order] for key in keys])
                return np.concatenate([[len(order), len(keys)], rows.ravel()])
            case "stride":
                return max(self.size(detail[0]), 1)
            case "free count":
                return data.free_count
            case "zones":
                return zone_table(data.calendar)
            case "bands":
                cuts = detail[0]
                keys = np.arange(cuts[0] - 1, cuts[-1] + 1)
                return np.concatenate([[len(cuts) + 1, keys[0], keys[-1]], np.searchsorted(cuts, keys, side="right")])
            case "constants":
                return column(map(data.texts.encode, detail[0]))
            case "barred":
                return self._bars()
        assert kind == "excused"
        return _ragged([self._excuses(crew) for crew in range(data.crew_count)])

    def _scalar(self, what: str, name: Any) -> int:
        data = self.data
        if what == "text":
            return data.texts.encode(name)
        if what == "parameter":
            return data.texts.encode(self.interpreter.facts.parameters[name])
        if what == "rows":
            return length(self._tables[f"table {name}"])
        return {
            "first_date": self.first_date,
            "period_first": data.calendar.first_day,
            "period_last": data.calendar.last_day,
            "free_tasks": data.free_count,
        }[name]

    @cached_property
    def _tables(self) -> dict[str, Table]:
        """The plan's tables, with the columns that only generated code reads."""
        data = self.data
        tables = {
            **self.interpreter.facts.tables,
            **self._precomputed,
            "crew": {
                **self.interpreter.facts.tables["crew"],
                "first_fixed": data.fixed_from[:-1],
                "end_fixed": data.fixed_from[1:],
                "inherits": column(map(bool, self.excused)),
            },
            "tasks": {**self.interpreter.facts.tables["tasks"], "cluster": self._clusters()},
            "zones": {
                "first_day": column(days.start - self.first_date for days in self.days),
                "end_day": column(days.stop - self.first_date for days in self.days),
            },
        }
        for name, table in tables.items():
            if length(table) > MAX_ROWS:
                raise DataError(f"{name} has more rows than the limit of {MAX_ROWS:,}")
        return tables

    def _clusters(self) -> Column:
        """Mark the fixed tasks that overlap, as `_CLUSTER` in `rave.lower.state.days` describes."""
        starts = self.data.tasks["start"].tolist()
        ends = self.data.tasks["end"].tolist()
        clusters = np.arange(len(starts))
        for crew in range(self.data.crew_count):
            fixed = self.data.fixed(crew)
            for task, latest in zip(fixed[1:], accumulate(ends[fixed.start : fixed.stop], max), strict=False):
                if starts[task] < latest:
                    clusters[task] = clusters[task - 1]
                    clusters[task - 1] = -1
        return clusters

    def _order(self, table: str, *keys: str) -> Column:
        """Return the rows of a table sorted by these columns, which is an index for `find`."""
        return np.lexsort([self._tables[table][key] for key in reversed(keys)]).astype(np.int64)

    def _bars(self) -> Column:
        """Lay out the table of barred tasks that `barred` in `runtime.pxi` reads."""
        program = self.interpreter.program
        free = self.data.free_count
        statuses = {check: number for number, rule in enumerate(program.all_rules, 1) for check in rule.checks}
        table = [free, *[0] * self.data.crew_count]
        for crew, own in enumerate(self._barred):
            if own:
                table[1 + crew] = len(table)
                table += [statuses[own[task].check] if task in own else 0 for task in range(free)]
        return column(table)

    def _excuses(self, crew: int) -> list[int]:
        """Lay out one person's rows of the table that `excused` reads, in which days count from the first date."""
        program = self.interpreter.program
        numbers = {check: number for number, (_, check) in enumerate(program.checks)}
        words = []
        for (check, key), excess in self.excused[crew].items():
            levels = [program.levels.get(var.type.kind) for var in check.names]
            shifts = [self.first_date if level and level.base is DAYS else 0 for level in levels]
            keys = [part - shift for part, shift in zip(key, shifts, strict=True)]
            words += [numbers[check], excess, *keys, *[0] * (MAX_RULE_NAMES - len(keys))]
        return words


def _ragged(rows: list[list[int]]) -> Column:
    """Lay out rows of different lengths: first where each starts and the last one ends, and then the rows."""
    return column(chain(accumulate(map(len, rows), initial=len(rows) + 1), *rows))


def _checked(cells: Column, values: Range, what: str) -> Column:
    """Refuse cells outside the range that generated code trusts. Pad an empty column, whose place 0 it may read."""
    wrong = (cells < values.lo) | (cells > values.hi)
    if (wrong & (cells != MISSING) if values.missing else wrong).any():
        raise DataError(f"{what} holds a value that is missing or outside {values.lo:,} to {values.hi:,}")
    return cells if len(cells) else column([0])
