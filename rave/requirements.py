"""What a rule set requires of a plan's data before it will judge anything."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rave.breaches import Breach, breaches
from rave.evaluate import Roster
from rave.facts import Facts, Value
from rave.program import RELATIONS, Check
from rave.showing import row_texts, show
from rave.tree import Each, Var


def unmet(facts: Facts) -> Iterator[str]:
    """A line for each place where the data falls short."""
    data = facts.data
    ids = [data.texts[number] for number in facts.column("crew", "id")]
    for name, span in facts.program.named_crew:
        if name not in ids:
            yield f'{span}: nobody in the plan has the id "{name}"'
    one_each = np.sort(np.unique(data.tasks["activity"], return_index=True)[1]).tolist()
    for rule in facts.program.requirements:
        for check in rule.checks:
            if check.steps and isinstance(check.steps[0], Each) and check.steps[0].on_roster:
                rosters = (Roster(facts, None, [task]) for task in one_each)
            else:
                people = range(data.crew_count) if "crew" in check.reads else [None]
                rosters = (Roster(facts, crew, []) for crew in people)
            for roster in rosters:
                for breach in breaches(roster, check):
                    where, title = _place(roster, check, breach, ids), rule.title or "a requirement is not met"
                    yield f"{where}: {title}{_why(roster, check, breach)} ({rule.name})"


def _place(roster: Roster, check: Check, breach: Breach, ids: list[str]) -> str:
    places = [] if roster.crew is None else [f"crew member {ids[roster.crew]}"]
    for task in roster.chain:
        owner, named = (roster.facts.column("tasks", name)[task] for name in ("owner", "id"))
        places.append(
            ("activity " if named else f"{ids[owner]}'s ")
            + show(roster, task, roster.facts.program.levels["activity"].type)
        )
    parts = [var for var in check.names if var in breach.bound and var.type.kind != "activity"]
    return ", ".join(places + [_part(roster, var, breach.bound[var]) for var in parts]) or "the plan"


def _part(roster: Roster, var: Var, value: Value) -> str:
    cells = row_texts(roster, value, var.type)
    return show(roster, value, var.type) + f" ({', '.join(cells)})" * bool(cells)


def _why(roster: Roster, check: Check, breach: Breach) -> str:
    if breach.sides and check.comparison:
        left, right = (show(roster, v, side.type) for v, side in zip(breach.sides, check.comparison.args, strict=True))
        relation, first = RELATIONS[check.comparison.name], check.comparison.args[0]
        if not (first.free or first.reads):
            left, relation, right = right, relation.translate(str.maketrans("<>", "><")), left
        return f": it is {left}, and must be {relation} {right}"
    return f": {breach.fault}" if breach.fault else ""
