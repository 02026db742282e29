"""A name for some of the crew, from what sets them apart in the data."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator

from linework.files.plan.loaded import LoadedPlan
from linework.jobs.explaining.wording import listed
from rave.ir.schema import Input
from rave.ir.tree import Read
from rave.ir.types import MISSING


def group_name(plan: LoadedPlan, crew: Collection[int]) -> str:
    """Name people by base, rank and whatever else the hard rules read, as in "ORD, CP, qualifications A320".

    If that does not single them out, their ids follow.
    """
    data = plan.data
    group = set(crew)
    described = set(range(data.crew_count))
    parts = []
    for name in ("base", "rank"):
        cells = data.crew[name].tolist()
        own = {cells[person] for person in group}
        alike = {person for person in described if cells[person] in own}
        if all(own) and (alike != described or (name == "base" and len(own) == 1)):
            parts.append(" and ".join(sorted(data.texts[cell] for cell in own)))
            described = alike

    shared = {trait: people for trait, people in _traits(plan).items() if group <= people} if described != group else {}
    for trait, people in sorted(shared.items(), key=lambda each: len(each[1] & described)):
        if not described <= people:
            parts.append(trait)
            described &= people
    if described == group:
        return ", ".join(parts) or "All crew"
    ids = listed(plan.crew_ids[person] for person in sorted(group))
    return f"{', '.join(parts)} ({ids})" if parts else ids


def _traits(plan: LoadedPlan) -> dict[str, set[int]]:
    """Who has each value of the columns that the hard rules read, in crew.csv and in the tables that name people."""
    program, data = plan.program, plan.data
    parts = [part for _, check in program.checks for part in check.parts()]
    parts += [program.may_fill.body] if program.may_fill else []
    read = {(each.table, each.column) for part in parts for each in part.walk() if isinstance(each, Read)}

    tables = [("crew", data.crew, list(range(data.crew_count)), list(program.schema.crew.values()))]
    for name, spec in program.schema.tables.items():
        if owner := next((each.name for each in spec.columns if each.type.kind == "crew"), None):
            tables.append((f"table {name}", data.tables[name], data.tables[name][owner].tolist(), list(spec.columns)))
    traits = defaultdict[str, set[int]](set)
    for name, table, people, columns in tables:
        for column in (each for each in columns if (name, each.name) in read):
            for person, cell in zip(people, table[column.name].tolist(), strict=True):
                for trait in _traits_of_a_cell(plan, column, cell):
                    traits[trait].add(person)
    return traits


def _traits_of_a_cell(plan: LoadedPlan, column: Input, cell: int) -> Iterator[str]:
    texts = plan.data.texts
    if cell == MISSING:
        return
    if column.type.kind == "bool":
        yield column.name if cell else f"not {column.name}"
    elif column.type.kind == "set":
        yield from (f"{column.name} {texts[member]}" for member in texts.sets[cell])
    elif column.type.kind == "text" and cell:
        yield f"{column.name} {texts[cell]}"
