"""Classes of people to whom a memory matters for just the same tasks, so that they can share its horizons."""

from __future__ import annotations

import numpy as np

from rave.lower.ir.nodes import CREW, Node, walk
from rave.machine import Machine
from rave.plan.data import Column

NO_CLASS = -1
# With more classes than this, few would meet an answer that was found for someone else.
MOST_CLASSES = 16


def classes_by_memory(machine: Machine) -> Column:
    """By memory and person, a number that they share with those whose tests of it read the same data, or `NO_CLASS`."""
    memories = machine.form.rcsp.memories
    crew = {**machine.data.crew, **machine.interpreter.facts.tables["crew"]}
    classes = np.full((len(memories), machine.data.crew_count), NO_CLASS, dtype=np.int64)
    for own, memory in zip(classes, memories, strict=True):
        names = _crew_columns([recall.matters for recall in memory.recalls])
        if names is not None and names <= crew.keys():
            cells = np.column_stack([crew[name] for name in sorted(names | {"zone"})])
            distinct, numbers = np.unique(cells, axis=0, return_inverse=True)
            if len(distinct) <= MOST_CLASSES:
                own[:] = numbers.ravel()
    # What is excused differs from person to person.
    classes[:, [bool(inherited) for inherited in machine.inherited]] = NO_CLASS
    return classes


def _crew_columns(nodes: list[Node]) -> set[str] | None:
    """The columns of the crew's table that these read, or None if they tell people apart in any other way."""
    names: set[str] = set()
    for part in walk(*nodes):
        if CREW not in part.args or (part.op == "excused" and CREW not in part.args[1:]):
            continue
        if part.op == "load" and part.attr[0][0] == "crew":
            names.add(part.attr[0][1])
        elif part.op == "column" and (inner := _crew_columns([part.attr.value])) is not None:
            names |= inner
        else:
            return None
    return names
