"""From a file of text to rows of cells, and finding the header among the first rows."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice

from linework.files.decoding import Unreadable
from rave.types import MAX_ROWS

Row = tuple[int, list[str]]
"""Its number as a spreadsheet shows it, and its cells, which are trimmed and not all empty."""

HEADER_ROWS = 20

_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)


def key(name: str) -> str:
    """The same for two ways to write the name of a column or a sheet."""
    return re.sub(r"[\s_-]+", "", name.casefold())


def split(text: str, names: Collection[str]) -> Iterator[Row]:
    """The separator is that with which some early row has most of these names, and then most cells."""
    if text.count("\n") > MAX_ROWS + HEADER_ROWS:
        raise Unreadable(f"has more rows than the limit of {MAX_ROWS:,}")
    if stated := _SEPARATOR_LINE.match(text):
        return _rows(text[stated.end() :], stated[1])

    def fit(separator: str) -> tuple[int, int]:
        rows: list[Row] = []
        with suppress(Unreadable):
            rows.extend(islice(_rows(text[:100_000], separator), HEADER_ROWS))
        return _likeness(rows[_header(rows, names)][1], names) if rows else (0, 0)

    return _rows(text, max(_SEPARATORS, key=fit))


def from_header(rows: Iterable[Row], names: Collection[str]) -> tuple[list[Row], Iterator[Row]]:
    """The title, and the rows from the header on. What could be data is never taken for a title."""
    rows = iter(rows)
    early = list(islice(rows, HEADER_ROWS))
    place = _header(early, names)
    for number, cells in early[:place]:
        filled, width = [cell for cell in cells if cell], sum(map(bool, early[place][1]))
        if not (len(filled) <= max(min(2, width - 1), width // 2) or (len(filled) == 1 and " " in filled[0])):
            raise Unreadable(f"is above the header in row {early[place][0]}, and is too full to be a title", number)
    return early[:place], chain(early[place:], rows)


def _header(rows: list[Row], names: Collection[str]) -> int:
    likeness = [_likeness(cells, names) for _, cells in rows]
    return likeness.index(best) if (best := max(likeness, default=(0, 0)))[0] else 0


def _likeness(cells: list[str], names: Collection[str]) -> tuple[int, int]:
    return len({*map(key, cells)} & {*map(key, names)}), sum(map(bool, cells))


def _rows(text: str, separator: str) -> Iterator[Row]:
    number = 0
    try:
        rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
        for number, row in enumerate(rows, 1):
            cells = list(map(str.strip, row))
            if any(cells):
                yield number, cells
    except (csv.Error, ValueError) as error:
        raise Unreadable(f"cannot be split into cells ({error}); check its quotes", number + 1) from None
