"""Writing a new plan, all at once or not at all."""

from __future__ import annotations

import csv
import io
import os
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from linework.errors import Fault, InputError, LineworkError, reason


def table(header: str, rows: Iterable[Sequence[object]]) -> str:
    """The text of a CSV file. `header` has the names of the columns, with spaces between them."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header.split(), *rows])
    return text.getvalue()


def write_plan(folder: Path, files: Mapping[str, str]) -> None:
    """Fill a folder beside `folder`, which must be new or empty, and then rename it."""
    try:
        target = Path(os.path.realpath(folder))
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise InputError([Fault("exists and is not an empty folder; name a new one", str(folder))])
        if target.exists() and target.samefile("."):
            raise InputError([Fault("is the working folder, which cannot be replaced; name a new one", str(folder))])
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".importing-", dir=target.parent) as scratch:
            # A folder of its own, because a temporary one is closed to other users.
            draft = Path(scratch) / "plan"
            draft.mkdir()
            for name, text in files.items():
                with (draft / name).open("w", encoding="utf-8", newline="") as file:
                    file.write(text)
                    file.flush()
                    os.fsync(file.fileno())
            if target.exists():
                target.rmdir()
            draft.rename(target)
    except OSError as error:
        raise LineworkError(f"{folder}: the plan cannot be written here ({reason(error)})") from None
