"""Reading rosters: a table of `crew` and `activity`."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path

from linework.errors import Fault, InputError
from linework.files.plan import Plan
from linework.files.results import ROSTERS, mend, unguard
from linework.files.sheet import Ids, Sheet
from linework.files.tables import read_assignments


def read_rosters(path: Path, plan: Plan) -> list[list[int]]:
    """Each person's tasks other than their fixed ones. `path` is the file, or a result folder."""
    if os.path.isdir(path):  # noqa: PTH112 - unlike Path.is_dir, this never raises
        path /= ROSTERS
    mend(path.parent)
    faults: list[Fault] = []
    sheet = Sheet.read(path, str(path), faults, ("crew", "activity"))
    crew, activities = Ids("crew.csv", plan.crew_ids), Ids("activities.csv", plan.activity_ids)
    pairs = read_assignments(sheet, _finder(crew), _finder(activities))
    if faults:
        raise InputError(faults)

    fixed = set(plan.data.source.fixed)
    owners = plan.data.tasks["owner"].tolist()
    task_of = {activity: task for task, activity in enumerate(plan.activity_of) if owners[task] < 0}
    rosters: list[list[int]] = [[] for _ in plan.crew_ids]
    for person, activity in pairs:
        if (person, activity) not in fixed:
            rosters[person].append(task_of[activity])
    return [sorted(tasks, key=plan.data.tasks["order"].__getitem__) for tasks in rosters]


def _finder(ids: Ids) -> Callable[[str], int]:
    return lambda cell: ids.row(unguard(cell) if unguard(cell) in ids else cell)
