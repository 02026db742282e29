"""Finding the tables of a plan folder."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from pathlib import Path

from linework.errors import Fault, InputError, closest, quote, reason
from linework.files.sheet import Sheet

log = logging.getLogger("linework")

_OTHER_FORMS = (
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".numbers",
    ".tsv",
    ".txt",
    ".csv.txt",
    ".csv.csv",
    ".csv.gz",
)


class Folder:
    """Reads each table once. A name's case does not matter, so a plan reads the same on every system."""

    def __init__(self, path: Path, faults: list[Fault]) -> None:
        self.path, self._faults = path, faults
        self._sheets: dict[str, Sheet] = {}
        self._absent: list[str] = []
        try:
            self._names = sorted(entry.name for entry in path.iterdir())
        except OSError as error:
            raise InputError([Fault(f"cannot be read ({reason(error)})", str(path))]) from None

    def sheet(self, table: str, required: Sequence[str] = (), *, optional: bool = False) -> Sheet:
        name = f"{table}.csv"
        if name not in self._sheets:
            self._sheets[name] = self._read(table, required)
        if name in self._absent and not optional:
            self._faults.append(Fault(f"there is no such file in {self.path}", name))
        return self._sheets[name]

    def inputs(self) -> list[Path]:
        """The files that were looked for. One that is absent now would be read if it were there."""
        return [self.path / sheet.name for sheet in self._sheets.values()]

    def warn_of_misspellings(self) -> None:
        read = {sheet.name for sheet in self._sheets.values()}
        unread = {name[:-4]: name for name in self._names if name.lower().endswith(".csv") and name not in read}
        for name in self._absent:
            if near := closest(name[:-4], unread, 0.8):
                log.warning("%s is ignored; did you mean to call it %s?", quote(unread[near]), quote(name))
        for sheet in self._sheets.values():
            sheet.warn_of_misspelt_columns()

    def _read(self, table: str, required: Sequence[str]) -> Sheet:
        name = f"{table}.csv"
        if found := self._find(name):
            return Sheet.read(self.path / found, found, self._faults, required)
        if other := next(filter(None, (self._find(table + form) for form in _OTHER_FORMS)), None):
            self._faults.append(Fault(f'only CSV files are read; save it as {name} ("CSV UTF-8")', other))
        else:
            self._absent.append(name)
        return Sheet(name, self._faults, readable=False)

    def _find(self, name: str) -> str | None:
        if name in self._names:
            return name
        return next((other for other in self._names if other.casefold() == name.casefold()), None)
