"""Gather what `step` reads of one person, and of one task, duty or leg, into a record each.

A step then reads a few lines of the processor's cache, and not one for every column.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from rave.backend.layout import DataLayout, ElementRecord, Key
from rave.lower.ir.nodes import Static
from rave.plan.data import Column, Data


def element_records(record: ElementRecord, values: Mapping[Key, Column], zones: int, count: int) -> Column:
    """Return a record of each of `count` tasks, duties or legs, for each home zone."""
    records = np.zeros((zones, count, max(record.words, 1)), dtype=np.int64)
    for (key, width), place in record.cells.items():
        rows = zones if _owner(key) else 1
        records.view(f"i{width}")[:, :, place] = values[key][: rows * count].reshape(rows, count)
    return records


def crew_records(
    layout: DataLayout, values: Mapping[Key, Column], data: Data, elements: Sequence[Column], days: int
) -> Column:
    """Return a record of each person. It starts with the address of each of `elements`, for the person's zone.

    Of a column that has a value for each day, the record holds the address of the person's row. Of one that has a value
    for each task it holds two addresses: for free tasks and for fixed ones (see `rave.backend.personal`).
    """
    zone = data.crew["zone"]
    crew = np.arange(data.crew_count)
    words = [records.ctypes.data + zone * records[0].nbytes for records in elements]
    for key, part in layout.crew_record:
        array = values[key]
        row = zone if _owner(key) == "zone" else crew
        if not (isinstance(key[1], Static) and key[1].level):
            words.append(array[row])
            continue
        if part == "free":
            starts = array[1 + crew]
        elif part == "fixed":
            starts = np.full(data.crew_count, array[0])
        else:
            starts = row * days
        words.append(array.ctypes.data + starts * array.itemsize)
    return np.column_stack(words)


def _owner(key: Key) -> str:
    """Return `crew` for a column by person, `zone` for a column or a cell by zone, and otherwise nothing."""
    source = key[1]  # the `Static` of a column, or the table and the column of a cell
    if isinstance(source, Static):
        return source.owner
    return "zone" if isinstance(source, tuple) and source[0] == "zones" else ""
