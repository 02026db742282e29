"""From the bytes of a file to text, and from text to rows of cells. Every table comes through here."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from linework.errors import reason

MAX_BYTES = 2**29

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
# Marks that come along when text is pasted or files are joined, and that nobody can see.
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


class Unreadable(Exception):
    """A file that cannot be read at all, and the row where reading stopped, if there is one."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


def read_text(path: Path) -> str:
    """A file's text, with one kind of line end and one spelling of each accented letter."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise Unreadable("there is no such file") from None
    except OSError as error:
        raise Unreadable(f"cannot be read ({reason(error)})") from None
    if len(data) > MAX_BYTES:
        raise Unreadable(f"is larger than the limit of {MAX_BYTES >> 20} MB")
    if data.startswith(_WORKBOOKS):
        raise Unreadable('is a workbook, not text; save it as "CSV UTF-8"')
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise Unreadable(f"line {line} is not {encoding.upper()} text; save the file as UTF-8") from None
    if "\0" in text:
        raise Unreadable("is not UTF-8 text, nor UTF-16 with a byte-order mark; save it as UTF-8")
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def read_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not blank, with its number as a spreadsheet shows it, and its cells trimmed."""
    text = read_text(path)
    if stated := _SEPARATOR_LINE.match(text):
        separator, text = stated[1], text[stated.end() :]
    else:
        separator = _separator(text)
    number = 0
    try:
        rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
        for number, row in enumerate(rows, 1):
            cells = list(map(str.strip, row))
            if any(cells):
                yield number, cells
    except (csv.Error, ValueError) as error:
        raise Unreadable(f"cannot be split into cells ({error}); check its quotes", number + 1) from None


def _separator(text: str) -> str:
    """The separator that the header, which is the first line with a word in it, has most of."""
    header = next((line for line in io.StringIO(text) if re.search(r"\w", line)), "")
    return max(_SEPARATORS, key=re.sub(r'"[^"]*"', "", header).count)
