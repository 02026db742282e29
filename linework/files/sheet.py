"""A table as its file gives it, read a column at a time, with each fault noted at its row and column."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from linework.errors import FAULTS_SHOWN, Fault, closest, did_you_mean, quote
from linework.files.decoding import Unreadable, read_rows
from linework.files.values import BadValue
from rave.types import MAX_ROWS, MISSING

log = logging.getLogger("linework")

BAD = MISSING - 1
"""Stands for a cell that has a fault, so that checks across cells can pass it over."""


@dataclass
class Sheet:
    """`numbers` has each row's number in the file. Rows are as long as the header, or longer."""

    name: str
    faults: list[Fault]
    header: list[str] = field(default_factory=list)
    header_number: int = 1
    rows: list[list[str]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    readable: bool = True
    asked: set[str] = field(default_factory=set)
    missing: set[str] = field(default_factory=set)

    @classmethod
    def read(cls, path: Path, name: str, faults: list[Fault], required: Sequence[str] = ()) -> Sheet:
        """A file that cannot be read, or has none of the required columns, gives a sheet of no rows."""
        sheet = cls(name, faults)
        try:
            sheet._fill(read_rows(path), required)
        except Unreadable as error:
            faults.append(Fault(str(error), name, error.row))
            return cls(name, faults, readable=False)
        sheet.asked.update(required)
        for column in required:
            sheet.require(column)
        return sheet

    def _fill(self, rows: Iterable[tuple[int, list[str]]], required: Sequence[str]) -> None:
        rows = iter(rows)
        self.header_number, self.header = next(rows, (1, []))
        if not self.header:
            raise Unreadable("is empty; its first row must name the columns")
        if required and not any(self.has(c) or closest(c, self.header) for c in required):
            wanted, found = (
                ", ".join(map(quote, required)),
                ", ".join(map(quote, [name for name in self.header if name][:8])),
            )
            message = f"the first row must name the columns, with {wanted} among them, but it has {found}"
            raise Unreadable(message, self.header_number)
        width = len(self.header)
        for number, cells in rows:
            if len(cells) < width:
                cells += [""] * (width - len(cells))
            elif len(cells) > width and any(cells[width:]):
                message = f"has more cells than the header's {width}; put quotes round text with a separator"
                self.faults.append(Fault(message, self.name, number))
            if cells == self.header:
                self.faults.append(Fault("repeats the header; delete this row", self.name, number))
                continue
            if len(self.rows) == MAX_ROWS:
                raise Unreadable(f"has more rows than the limit of {MAX_ROWS:,}")
            self.rows.append(cells)
            self.numbers.append(number)

    def __len__(self) -> int:
        return len(self.rows)

    def fault(self, row: int, column: str | None, message: str) -> None:
        self.faults.append(Fault(message, self.name, self.numbers[row], column))

    def warn(self, row: int, column: str, message: str) -> None:
        log.warning("%s", Fault(message, self.name, self.numbers[row], column))

    def has(self, column: str) -> bool:
        return _key(column) in map(_key, self.header)

    def require(self, column: str, why: str = "") -> None:
        if self.readable and not self.has(column) and column not in self.missing:
            self.missing.add(column)
            near = closest(column, self._unread())
            hint = f"; is {quote(near)} meant to be it?" if near else ""
            self.faults.append(Fault(f"this column is missing{why}{hint}", self.name, self.header_number, column))

    def only(self, keep: Iterable[object]) -> Sheet:
        """The rows for which `keep` is true."""
        kept = [row for row, wanted in enumerate(keep) if wanted]
        return replace(self, rows=[self.rows[row] for row in kept], numbers=[self.numbers[row] for row in kept])

    def fill(self, row: int, source: int, but: Iterable[str]) -> None:
        """Give the empty cells of a row, but for those of some columns, what another row has."""
        own = set(map(_key, but))
        for place, name in enumerate(self.header):
            if not self.rows[row][place] and _key(name) not in own:
                self.rows[row][place] = self.rows[source][place]

    def cells(self, column: str) -> list[str]:
        """A column's cells, which are all empty if the file has no such column."""
        self.asked.add(column)
        places = [place for place, name in enumerate(self.header) if _key(name) == _key(column)]
        if len(places) > 1:
            message = "more than one column has this name"
            self.faults.append(Fault(message, self.name, self.header_number, column))
        return [row[places[0]] for row in self.rows] if places else [""] * len(self)

    def column(self, column: str, parse: Callable[[str], int], default: int | None = None) -> list[int]:
        """A column's values. An empty cell takes `default`, and is a fault if there is none."""
        cells = self.cells(column)
        values = {"": BAD if default is None else default}
        wrong = {"": "is empty"} if default is None and self.has(column) else {}
        for text in dict.fromkeys(cells):
            try:
                values[text] = parse(text) if text else values[""]
            except BadValue as error:
                values[text], wrong[text] = BAD, str(error)
        if not wrong.keys().isdisjoint(cells):
            for row, text in enumerate(cells):
                if text in wrong:
                    self.fault(row, column, wrong[text])
        return [values[text] for text in cells]

    def refuse_repeats(self, column: str, keys: Iterable[Hashable | None], what: Callable[[int], str]) -> None:
        """Note each row whose key, unless it is None, is that of an earlier row."""
        first: dict[Hashable, int] = {}
        for row, key in enumerate(keys):
            if key is not None and first.setdefault(key, row) != row:
                self.fault(row, column, f"duplicate: {what(row)} is already in row {self.numbers[first[key]]}")

    def warn_of_misspelt_columns(self) -> None:
        """Other columns are ignored, so a slip in the name of an optional one would pass unseen."""
        for column in sorted(self.asked - self.missing):
            if not self.has(column) and (near := closest(column, self._unread(), 0.8)):
                log.warning("%s: column %s is ignored; did you mean %s?", self.name, quote(near), quote(column))

    def _unread(self) -> list[str]:
        asked = set(map(_key, self.asked))
        return [name for name in self.header if _key(name) not in asked]


class Ids:
    """The ids of a sheet, for looking up the references to them in others."""

    def __init__(self, file: str, ids: Sequence[str], whole: bool = True) -> None:
        self._file, self._whole = file, whole
        self._rows = {text: row for row, text in reversed(list(enumerate(ids))) if text}
        self._hints_left = FAULTS_SHOWN

    @classmethod
    def of(cls, sheet: Sheet, column: str = "id") -> Ids:
        ids = sheet.cells(column)
        sheet.refuse_repeats(column, (text or None for text in ids), lambda row: quote(ids[row]))
        return cls(sheet.name, ids, whole=sheet.has(column))

    def __contains__(self, text: str) -> bool:
        return text in self._rows

    def row(self, text: str) -> int:
        if text in self._rows:
            return self._rows[text]
        if not self._whole:
            return BAD  # The ids could not be read, which is a fault already.
        self._hints_left -= 1
        hint = did_you_mean(text, self._rows) if self._hints_left >= 0 else ""
        raise BadValue(f"{quote(text)} is not an id in {self._file}{hint}")


def _key(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name.casefold())
