"""Which work a component should leave open: what has been tried, and what to try next. See `open_levels.py`.

A dive that rounds open time as it goes often leaves a whole task too many open. So the open work is chosen first, and
the duals and the dive are for the rest. Each such *trial* also gives a cut, which tells the next choice and the bound.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from generator.graph.master_rows import MasterRows
from optimizer.colgen.open_levels import Cut, Numbers, OpenLevels
from rave.plan.data import Column

# These were found by trial.
SOME_OPEN = 0.05  # a fractional solution that leaves fewer places open than this counts as leaving none
MARKUP = 3  # on the price of open time, for a cut against the levels below that of the linear program
WORTH_A_TRIAL = 0.6  # a level must promise to close this fraction of the gap


@dataclass(frozen=True)
class Trial:
    """A master in which these places stay open, by row, and in which other open time costs so many times its price."""

    left_open: Column
    markup: float = 1


class OpenWork:
    """It keeps one component's cuts, and splits them by level once some fractional solution has left work open."""

    def __init__(self, rows: MasterRows, tasks: Column, need: Column) -> None:
        self._rows = rows
        self._tasks = tasks[~rows.spare[tasks]]
        self._need = need
        self._cuts: list[Cut] = []
        self._levels: OpenLevels | None = None
        self._fractional: Numbers | None = None
        self._tried: set[int] = set()
        self._has_marked_up = False

    def expect(self, open_places: Numbers, *, is_the_master: bool) -> None:
        """Note what the relaxed master leaves open, by row, or else the pooled relaxation."""
        own = open_places[self._tasks].clip(0)
        if own.sum() < SOME_OPEN or not OpenLevels.are_affordable(self._tasks, self._need):
            return
        if is_the_master:
            self._fractional = open_places.clip(0)
        expected = float(self._rows.open_cost[self._tasks].clip(0) @ own)
        if not self._levels or not (self._tried or self._levels.reach_well_beyond(expected)):
            self._levels = OpenLevels(self._rows, self._tasks, self._need, expected)
            for cut in self._cuts:
                self._levels.add(cut)

    def add(self, cut: Cut) -> tuple[int, frozenset[int]]:
        """Add a cut. Returns the bound, and the rules and costs without which that was proven."""
        self._cuts.append(cut)
        if not self._levels:
            return cut.least(self._need), cut.relaxed
        self._levels.add(cut)
        return self._levels.bound()

    def first_trial(self) -> Trial | None:
        """One that leaves no less open than the relaxed master does, or None if that leaves nothing."""
        return self._at_the_likeliest_level(math.ceil(self._fractional_level() - SOME_OPEN), math.inf)

    def next_trial(self, cost: float, bound: float) -> Trial | None:
        """A trial that may lower this cost or raise this bound, if there is one."""
        if not self._levels or self._fractional is None:
            return None
        if not self._has_marked_up and self._levels.least.argmin() < self._fractional_level():
            self._has_marked_up = True
            return Trial(np.zeros_like(self._need), MARKUP)
        return self._at_the_likeliest_level(math.floor(self._fractional_level()), cost - WORTH_A_TRIAL * (cost - bound))

    def _fractional_level(self) -> float:
        return self._levels.level_of(self._fractional) if self._levels and self._fractional is not None else 0

    def _at_the_likeliest_level(self, lowest: int, limit: float) -> Trial | None:
        levels = self._levels
        if not levels or self._fractional is None or not self._cuts:
            return None
        untried = [level for level in range(lowest, levels.top) if level not in self._tried]
        level = min(untried, key=lambda level: levels.least[level], default=None)
        if level is None or not levels.least[level] < limit:
            return None
        self._tried.add(level)
        return Trial(levels.best_to_leave_open(level, self._fractional))
