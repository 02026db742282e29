"""The sheets of a workbook as rows of text, each cell as the format that it is shown in says."""

from __future__ import annotations

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from linework.errors import did_you_mean, quote
from linework.files.decoding import MAX_BYTES, Unreadable, plain, read_bytes
from linework.files.rows import Row, key

ENDINGS = (".xlsx", ".xlsm")
MAX_CELLS = 20_000_000

_SECOND = dt.timedelta(seconds=1)
_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>')
_MERGED = re.compile(rb'<mergeCell ref="(\w+:\w+)"')


class Workbook:
    def __init__(self, path: Path) -> None:
        from openpyxl import load_workbook

        data = io.BytesIO(read_bytes(path))
        with _reading():
            if sum(part.file_size for part in zipfile.ZipFile(data).infolist()) > MAX_BYTES:
                raise Unreadable(f"unpacks to more than the limit of {MAX_BYTES >> 20} MB")
            book = load_workbook(data, read_only=True, data_only=True, keep_links=False)
            self._sheets: dict[str, Any] = {sheet.title: sheet for sheet in book.worksheets}

    @property
    def names(self) -> list[str]:
        return list(self._sheets)

    def find(self, name: str) -> str | None:
        return next((title for title in self._sheets if key(title.removesuffix(".csv")) == key(name)), None)

    def pick(self, name: str, *, or_only: bool) -> str:
        """The sheet of this name, or else perhaps the only one that has anything in it."""
        if found := self.find(name):
            return found
        filled = [title for title in self._sheets if self.rows(title)] if or_only else []
        if len(filled) == 1:
            return filled[0]
        hint = did_you_mean(name, self._sheets) or f"; it has {', '.join(map(quote, self.names[:10]))}"
        raise Unreadable(f"has no sheet {quote(name)}{hint}")

    def rows(self, title: str) -> list[Row]:
        """A cell that is merged downwards counts in each of its rows."""
        from openpyxl.utils import range_boundaries

        sheet, rows, size = self._sheets[title], dict[int, list[str]](), 0
        with _reading():
            with sheet._get_source() as source:
                xml = source.read()
            if formula := _UNCALCULATED.search(xml):
                raise Unreadable(f"the formula in {formula[1].decode()} has no value; open the workbook and save it")
            if xml.count(b"<c ") > MAX_CELLS:
                raise Unreadable(f"has more cells than the limit of {MAX_CELLS:,}")
            sheet.reset_dimensions()
            for number, row in enumerate(sheet.iter_rows(), 1):
                if (size := size + len(row)) > MAX_CELLS:
                    raise Unreadable(f"has more cells than the limit of {MAX_CELLS:,}")
                if any(cells := ["" if cell.value is None else _text(cell.value, cell.number_format) for cell in row]):
                    rows[number] = cells
            for merged in _MERGED.findall(xml):
                left, top, _, bottom = (int(edge or 1) for edge in range_boundaries(merged.decode()))
                for below in (rows[number] for number in range(top + 1, bottom + 1) if number in rows):
                    below += [""] * (left - len(below))
                    below[left - 1] = "".join(rows.get(top, [])[left - 1 : left])
        return list(rows.items())


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Unreadable:
        raise
    except Exception:  # a damaged workbook can raise anything
        raise Unreadable('is not a workbook that can be read; save it as "Excel Workbook", with no password') from None


def _text(value: object, shown: str) -> str:
    """Excel holds times as fractions of a day, so they are rounded to the second."""
    match value:
        case bool():
            return str(value).lower()
        case int() | float() if value == int(value) and "%" not in shown:
            return str(int(value)).zfill(len(shown) * (set(shown) == {"0"}))
        case int() | float():
            return f"{100 * value:g}%" if "%" in shown else repr(value)
        case dt.timedelta():
            minutes, seconds = divmod(abs(round(value / _SECOND)), 60)
            return f"{'-' * (value.days < 0)}{minutes // 60}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)
        case dt.time():
            return _text(dt.datetime.combine(dt.date.min, value) - dt.datetime.min, shown).zfill(5)
        case dt.datetime():
            time = (value + _SECOND / 2).replace(microsecond=0)
            timed = time.time() != dt.time() or "h" in re.sub(r'"[^"]*"|\[\$[^]]*]', "", shown).lower()
            return time.isoformat(" ", "seconds" if time.second else "minutes") if timed else str(time.date())
    return plain(re.sub("_x(00[01][0-9A-F])_", lambda code: chr(int(code[1], 16)), str(value))).strip()
