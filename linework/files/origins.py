"""What a result records of the plan that made it."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from linework.files import values
from rave.compiler import library
from rave.data import Texts
from rave.program import Program
from rave.schema import Literal, Parameter, show_literal


def made_from(
    folder: Path,
    program: Program,
    files: Iterable[Path],
    parameters: Mapping[str, Literal],
    overrides: Mapping[str, object],
) -> dict[str, dict[str, str]]:
    """Files go by their paths from the plan, and libraries by their names."""
    return {
        "rules": _digests(folder, program.files),
        "inputs": _digests(folder, files),
        "parameters": {
            name: _text(spec, parameters.get(name, spec.default)) for name, spec in program.schema.parameters.items()
        },
        "set": {name: _text(program.schema.parameters[name], parameters[name]) for name in overrides},
    }


def _text(spec: Parameter, value: Literal) -> str:
    """As `--set` takes it."""
    if value is None or spec.type.kind == "bool":
        return "" if value is None else show_literal(value, spec.type)
    return values.written(spec.type.kind, (texts := Texts()).encode(value), texts)


def _digests(folder: Path, files: Iterable[Path]) -> dict[str, str]:
    found = {}
    for path in files:
        with suppress(OSError, ValueError), path.open("rb") as file:
            shipped = library(path.stem)
            name = (
                path.stem if shipped and shipped.samefile(path) else os.path.relpath(path.resolve(), folder.resolve())
            )
            found[Path(name).as_posix()] = "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()
    return found
