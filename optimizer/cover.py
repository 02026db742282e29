"""What it costs to have too few people on a task, or too many.

Both are told by one number, how many people the task is missing. Below zero it is a surplus.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rave.data import Column, Data


@dataclass(frozen=True, eq=False)
class Cover:
    """The price of each person, by free task. With no `surplus_cost`, no task may have too many."""

    open_cost: Column
    surplus_cost: Column | None = None

    @property
    def allows_surplus(self) -> bool:
        return self.surplus_cost is not None

    def cost(self, tasks: Column, missing: Column) -> int:
        """Of these tasks, each missing so many. The sum is in Python's integers, which cannot overflow."""
        prices = self.worth(tasks, missing)[missing != 0]
        return sum(map(int.__mul__, prices.tolist(), missing[missing != 0].tolist()))

    def worth(self, tasks: Column, missing: Column) -> Column:
        """What one more person saves on each of these tasks, where it may take one."""
        if self.surplus_cost is None:
            return self.open_cost[tasks]
        return np.where(missing > 0, self.open_cost[tasks], -self.surplus_cost[tasks])


def shortfall(data: Data) -> Column:
    """What each free task is missing while only its fixed people hold it."""
    rows = data.tasks["activity"]
    fixed = np.bincount(rows[data.tasks["owner"] >= 0], minlength=len(data.source.activities["need"]))
    missing: Column = (data.source.activities["need"] - fixed)[rows[: data.free_count]]
    return missing
