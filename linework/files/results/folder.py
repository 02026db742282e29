"""The result folder, which holds one whole result whenever a run is cut short.

A result is first written in full to `.pending`, rosters.csv before the other files. Moving rosters.csv
into place commits it, and the others follow. So a `.pending` that still has its rosters.csv was never
committed and is thrown away, and one without it holds the rest of the current result.
"""

from __future__ import annotations

import csv
import datetime as dt
import io
import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from linework.errors import Fault, InputError, LineworkError, WriteError, reason
from linework.files.cells.decoding import Unreadable, read_text
from linework.files.memory import is_file
from linework.files.results.ledger import Ledger, free_name, write_through
from linework.outcomes import Assessment, Result

FORMAT = 1
FILES = ("rosters.csv", "open.csv", "summary.json", "report.html", "history.json")
ROSTERS, OPEN, SUMMARY, REPORT, HISTORY = FILES

UNFINISHED = "unfinished"
"""Why a search has stopped, in the result of one that has not."""

_PENDING = ".pending"
_LOCK = ".lock"
_FORMULA = re.compile(r"'*[=+@-](?!\d*\Z)")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard(cell: str) -> str:
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


def refuse_to_overwrite(folder: Path, inputs: Iterable[Path], names: Iterable[str] = FILES) -> None:
    outputs = {_identity(folder / name) for name in names}
    for path in inputs:
        if _identity(path) in outputs:
            message = f"a result here would overwrite {path}, which the plan reads; choose another folder"
            raise InputError([Fault(message, str(folder))])


@contextmanager
def claim(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other runs out of it."""
    lock = FileLock(folder / _LOCK, timeout=1)
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError([Fault("is a file, and a result is a folder", str(folder))])
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise LineworkError(f"{folder}: another run is writing its result here") from None
    try:
        yield
    finally:
        lock.release()


def write_result(folder: Path, result: Result, record: Mapping[str, object], report: str, history: str) -> None:
    """Replace the result in a folder that has been claimed. `record` is the rest of the summary.

    A last result that cannot go there, as when a file is open in Excel, is written elsewhere before that is raised.
    """
    texts = rosters_text(result), _open(result), _summary(result, record), report, history
    contents = {name: text.encode() for name, text in zip(FILES, texts, strict=True)}
    try:
        with writing(folder):
            _replace_result(folder, contents)
    except LineworkError as error:
        if result.stopped != UNFINISHED and (elsewhere := _rescue(folder, contents)):
            raise LineworkError(f"{error}\nThe whole result is in {elsewhere} instead.") from None
        raise


def result_files(outcome: Assessment) -> dict[str, bytes]:
    """Return the files by which a job knows an outcome in memory: those of its folder, but for the page.

    The rosters are taken from `assignments` as they stand, so a copy with other assignments is like an edited folder.
    """
    kept = outcome._provenance
    texts = {ROSTERS: rosters_text(outcome), OPEN: _open(outcome), SUMMARY: _summary(outcome, kept.summary)}
    if kept.history is not None:
        texts[HISTORY] = kept.history
    return {name: text.encode() for name, text in texts.items()}


def _replace_result(folder: Path, contents: Mapping[str, bytes]) -> None:
    _settle(folder)
    (folder / _PENDING).mkdir(parents=True)
    try:
        for name in FILES:
            write_through(folder / _PENDING / name, contents[name])
        Ledger(folder).make_way_for(contents)
        (folder / _PENDING / ROSTERS).replace(folder / ROSTERS)
    except OSError:
        _settle(folder)  # on a full disk, this gives back the room
        raise
    _settle(folder)


def _rescue(folder: Path, contents: Mapping[str, bytes]) -> Path | None:
    """A new folder beside the one that was meant, or else among the temporary files, which may be on another disk."""
    for parent in (folder.resolve().parent, None):
        with suppress(OSError):
            instead = free_name(Path(parent or tempfile.gettempdir(), folder.resolve().name), "new")
            instead.mkdir()
            try:
                for name in reversed(FILES):
                    write_through(instead / name, contents[name])
            except OSError:
                shutil.rmtree(instead)
                raise
            return instead
    return None


def write_file(path: Path, content: bytes) -> None:
    """Replace one file in one step."""
    replace_files(path.parent, {path.name: content})


def replace_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Each in one step, and none until all are on the disk. The names are paths from the folder."""
    drafts = {name: (folder / name).with_name(f".{os.getpid()}-{n}.draft") for n, name in enumerate(contents)}
    try:
        for name, draft in drafts.items():
            with writing(folder / name):
                draft.parent.mkdir(parents=True, exist_ok=True)
                write_through(draft, contents[name])
        with writing(folder):
            Ledger(folder).make_way_for(contents)
        for name, draft in drafts.items():
            with writing(folder / name):
                draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def folder_of(rosters: Path) -> Path | None:
    """The result that a path names, as its folder or by its rosters, if it does."""
    folder = rosters.parent if rosters.name == ROSTERS else rosters
    mend(folder)
    return folder if is_file(folder / SUMMARY) else None


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = {"made_from": {}, "crew_costs": {}, "progress": [], **json.loads(read_text(folder / SUMMARY))}
        if summary["format"] > FORMAT:
            raise Unreadable("is from a later release of Linework")
        numbers = [summary["cost"], summary["open"], *summary["costs"].values(), *summary["crew_costs"].values()]
        texts = [text for part in summary["made_from"].values() for text in part.values()]
        texts += [each[key] for each in summary.get("shortages", ()) for key in ("group", "text")]
        if not all(isinstance(n, int) for n in [*numbers, summary["legal"]]) or not all(
            isinstance(t, str) for t in texts
        ):
            raise TypeError
    except Unreadable as error:
        raise InputError([Fault(str(error), str(folder / SUMMARY))]) from None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError([Fault("is damaged, or was not written by Linework", str(folder / SUMMARY))]) from None
    return summary


def mend(folder: Path) -> None:
    """Finish what an interrupted run left undone.

    A run that is alive finishes by itself, and a folder that cannot be written still has whole rosters.
    """
    with suppress(OSError):
        if (folder / _PENDING).is_dir():
            with FileLock(folder / _LOCK, timeout=0):
                _settle(folder)


def _settle(folder: Path) -> None:
    pending = folder / _PENDING
    if not pending.is_dir():
        return
    committed = not (pending / ROSTERS).exists()
    held: list[OSError] = []
    for name in reversed(FILES):  # rosters.csv goes last, since it is what marks the others as void
        if not committed:
            (pending / name).unlink(missing_ok=True)
        elif (pending / name).exists():
            try:
                (pending / name).replace(folder / name)
            except OSError as error:
                held.append(error)  # One file that is open elsewhere does not keep the others out of date.
    if held:
        raise held[0]
    pending.rmdir()


@contextmanager
def writing(folder: Path, what: str = "result") -> Iterator[None]:
    """Says in plain words why the block could not write there."""
    try:
        yield
    except OSError as error:
        target = Path(error.filename2) if isinstance(error.filename2, str) else folder
        cause = reason(error) if target == folder else f"{target.name}: {reason(error)}"
        raise WriteError(f"{folder}: the {what} cannot be written here ({cause})") from None


def _identity(path: Path) -> tuple[str, str]:
    """The same for two paths to one file, on a file system that ignores case too."""
    folder, name = os.path.split(os.path.realpath(path))
    return folder, name.casefold()


def rosters_text(result: Assessment) -> str:
    rows = ((a.crew, a.activity, a.position, a.kind, _time(a.start), _time(a.end)) for a in result.assignments)
    return _csv(("crew", "activity", "position", "kind", "start", "end"), rows)


def _open(result: Assessment) -> str:
    rows = (
        (a.activity, a.position, a.kind, a.base, _time(a.start), _time(a.end), str(a.missing), str(a.cost))
        for a in result.open
    )
    return _csv(("activity", "position", "kind", "base", "start", "end", "missing", "cost"), rows)


def _summary(result: Assessment, record: Mapping[str, object]) -> str:
    found = result.as_dict()
    found["open"] = sum(activity.missing for activity in result.open)
    return json.dumps({"format": FORMAT, **found, **record}, indent=2) + "\n"


def _csv(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(guard, row) for row in rows)
    return text.getvalue()


def _time(time: dt.datetime) -> str:
    return time.isoformat(" ", "minutes")
