"""A plan as the columns of whole numbers that rules read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rave.schema import Literal
from rave.types import MISSING
from rave.zones import Calendar

Column = NDArray[np.int64]
Table = dict[str, Column]


def column(values: Iterable[int]) -> Column:
    return np.fromiter(values, dtype=np.int64)


def length(table: Table) -> int:
    return len(next(iter(table.values())))


class Texts:
    """Gives each distinct text, and each set of them, a number. The empty text and the empty set are 0."""

    def __init__(self) -> None:
        self._texts = [""]
        self._numbers = {"": 0}
        self.sets: dict[int, tuple[int, ...]] = {0: ()}

    def __len__(self) -> int:
        return len(self._texts)

    def __getitem__(self, number: int) -> str:
        return self._texts[number]

    def number(self, text: str) -> int:
        if text not in self._numbers:
            self._numbers[text] = len(self._texts)
            self._texts.append(text)
        return self._numbers[text]

    def encode(self, value: Literal) -> int:
        """The number that stands for a value in a column."""
        if value is None:
            return MISSING
        if isinstance(value, frozenset):
            members = sorted(value - {""})
            number = self.number("".join(f"{len(member)}\0{member}" for member in members))
            self.sets.setdefault(number, tuple(map(self.number, members)))
            return number
        return self.number(value) if isinstance(value, str) else value


@dataclass(frozen=True)
class Airport:
    """`longitude` is in thousandths of a degree east."""

    timezone: str
    longitude: int | None = None


@dataclass
class Source:
    """A plan as its files give it. Each table also has the columns that the rules' schema declares.

    - `crew`: `id`, `base`, `rank`, `timezone` (all text, the last an IANA name) and `seniority`,
      which may be missing.
    - `activities`: `id`, `kind`, `base` (text), `start`, `end` and `need`. Leave and other fixed time
      that is in no list of activities is a row with the empty id and a need of 0.
    - `legs`: `activity` (a row of `activities`), `flight`, `origin`, `destination` (text),
      `departure`, `arrival` and `deadhead`. They lie within their activity and do not overlap. They may
      have `duty`, `report` and `release` too, whose cells may be missing.
    - `fixed`: pairs of a crew row and an activity row.
    - `timezone` is the plan's own, which decides what starts in the period and so can be open.
    - `airports` finds one by its code. `surplus` is that of the schema.
    """

    first_day: int
    last_day: int
    timezone: str
    texts: Texts
    crew: Table
    activities: Table
    legs: Table
    fixed: list[tuple[int, int]] = field(default_factory=list)
    tables: dict[str, Table] = field(default_factory=dict)
    parameters: Mapping[str, Literal] = field(default_factory=dict)
    airports: Callable[[str], Airport | None] = lambda code: None
    surplus: bool = False


class Data:
    """A plan laid out as tasks, which are what a roster is a chain of.

    Every activity that still needs someone is a free task, and so is any other in the period if there
    may be a surplus. These come first, in time order. Then each
    fixed assignment is a task of its own, person by person in time order. The other activities come
    last, so that a roster which wrongly holds one can still be checked.

    `tasks` has the columns of the activities, and also `activity` (the row it came from), `owner`
    (-1 unless fixed), `open` (how many people it still needs), and its legs as the range from
    `first_leg` to `end_leg`. `legs` has a copy of each leg for each task, with `task` and `order`.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.texts = source.texts
        self.tables = source.tables
        activities = source.activities
        start, end = activities["start"], activities["end"]
        homes = [self.texts[number] for number in source.crew["timezone"].tolist()]
        self.calendar = Calendar([source.timezone, *homes], source.first_day, source.last_day, start, end)
        self.crew: Table = {**source.crew, "zone": column(map(self.calendar.zone, homes))}
        self.crew_count = len(homes)

        pairs = np.array(sorted(set(source.fixed)), dtype=np.int64).reshape(-1, 2)
        owner, held = pairs[np.lexsort((end[pairs[:, 1]], start[pairs[:, 1]], pairs[:, 0]))].T
        opens, closes = self.calendar.period(0)
        wanted = np.maximum(activities["need"] - np.bincount(held, minlength=len(start)), 0)
        in_period = (start >= opens) & (start < closes)
        takes = in_period & ((wanted > 0) | (source.surplus & (activities["id"] != 0)))
        by_time = np.lexsort((end, start))
        free = by_time[takes[by_time]]
        others = by_time[~takes[by_time] & (activities["id"][by_time] != 0)]
        rows = np.concatenate([free, held, others])

        self.free_count = len(free)
        self.fixed_from: Column = len(free) + np.searchsorted(owner, np.arange(len(homes) + 1))
        self.tasks: Table = {name: values[rows] for name, values in activities.items()}
        self.tasks["activity"] = rows
        self.tasks["owner"] = np.concatenate([np.full(len(free), -1), owner, np.full(len(others), -1)])
        self.tasks["fixed"] = (self.tasks["owner"] >= 0).astype(np.int64)
        self.tasks["open"] = np.where(np.arange(len(rows)) < len(free), wanted[rows], 0)
        self.tasks["order"] = ranks(self.tasks["end"], self.tasks["start"])
        self.legs = self._copy_legs(source.legs, rows)

    def _copy_legs(self, legs: Table, rows: Column) -> Table:
        by_activity = np.lexsort((legs["departure"], legs["activity"]))
        first = np.searchsorted(legs["activity"][by_activity], rows)
        counts = np.searchsorted(legs["activity"][by_activity], rows, side="right") - first
        self.tasks["end_leg"] = np.cumsum(counts)
        self.tasks["first_leg"] = self.tasks["end_leg"] - counts
        task = np.repeat(np.arange(len(rows)), counts)
        picked = by_activity[np.arange(len(task)) + (first - self.tasks["first_leg"])[task]]
        copied = {name: values[picked] for name, values in legs.items()}
        return {**copied, "task": task, "order": ranks(self.tasks["order"][task])}

    def fixed(self, crew: int) -> range:
        """A person's fixed tasks, in time order."""
        return range(int(self.fixed_from[crew]), int(self.fixed_from[crew + 1]))

    def chain(self, crew: int, tasks: Iterable[int]) -> list[int]:
        """These tasks and the person's fixed ones, in time order."""
        return sorted({*self.fixed(crew), *tasks}, key=self.tasks["order"].__getitem__)


def ranks(*keys: Column) -> Column:
    """Each row's place when sorted by the last key, then the one before, then as they stand."""
    return np.argsort(np.lexsort(keys)).astype(np.int64)
