"""Tables as rows of text, and the ways in which people save them."""

import csv
import datetime as dt
import io
import re

from openpyxl import Workbook

INSTANT = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d")
DATE = re.compile(r"\d{4}-\d\d-\d\d")


def read_tables(folder):
    return {path.stem: list(csv.reader(path.read_text("utf-8").splitlines())) for path in folder.glob("*.csv")}


def as_csv(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


def write_workbook(path, tables):
    """Cells get the types that Excel would give them."""
    book = Workbook(write_only=True)
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([_typed(cell) for cell in row])
    book.save(path)


def _typed(cell):
    if INSTANT.fullmatch(cell) and not cell.endswith("24:00"):
        return dt.datetime.fromisoformat(cell)
    if DATE.fullmatch(cell):
        return dt.date.fromisoformat(cell)
    if found := re.fullmatch(r"(\d+):(\d\d)", cell):
        hours, minutes = map(int, found.groups())
        return dt.time(hours, minutes) if hours < 24 else dt.timedelta(hours=hours, minutes=minutes)
    if re.fullmatch(r"[1-9]\d*", cell):
        return int(cell)
    return {"true": True, "false": False, "": None}.get(cell, cell)
