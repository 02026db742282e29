"""Rule files to a checked program: find the files, parse them and check them."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from rave.check.declarations import check
from rave.check.scope import Module
from rave.errors import Diagnostic, File, RuleErrors, did_you_mean
from rave.limits import MAX_FILES, allow_recursion
from rave.parser import Syntax, parse, read, source
from rave.program import Program


def libraries() -> list[str]:
    """The names of the shipped rule libraries."""
    return sorted(path.stem for path in _shelf().glob("*.rule"))


def library(name: str) -> Path | None:
    return _shelf() / f"{name}.rule" if name in libraries() else None


def compile_files(paths: Sequence[Path]) -> Program:
    """Raises `RuleErrors` with everything that is wrong."""
    loader = _Loader()
    for path in paths:
        loader.load(path)
    return check(loader.modules, loader.problems)


def compile_text(text: str, name: str = "test.rule") -> Program:
    loader = _Loader()
    loader.add(source(name, text), Path(name))
    return check(loader.modules, loader.problems)


def _shelf() -> Path:
    return Path(str(files("rules")))


class _Loader:
    """Reads each file once, and lists it after those that it uses."""

    def __init__(self) -> None:
        allow_recursion()
        self.modules: list[Module] = []
        self.problems: list[Diagnostic] = []
        self._loaded: dict[Path, Module | None] = {}
        self._open: list[Path] = []

    def load(self, path: Path) -> Module | None:
        if path.resolve() not in self._loaded:
            try:
                self.add(read(path), path)
            except RuleErrors as errors:
                self.problems += errors.diagnostics
                self._loaded[path.resolve()] = None
        return self._loaded[path.resolve()]

    def add(self, file: File, path: Path) -> None:
        module = Module(path.stem, file, parse(file, self.problems))
        self._loaded[path.resolve()] = module
        self._open.append(path.resolve())
        for declaration in module.declarations:
            if declaration.kind == "use":
                target = self._find(declaration.parts[0], path.parent)
                if used := target and self.load(target):
                    module.uses.append(used)
                else:
                    module.incomplete = True
        self._open.pop()
        self.modules.append(module)

    def _find(self, name: Syntax, folder: Path) -> Path | None:
        """A bare name is a shipped library, and a quoted one is a file beside the one that uses it."""
        path = library(name.text) if name.kind == "name" else folder / name.string
        if path is None:
            hint = did_you_mean(name.text, libraries()) or f'for a file of yours, write use "{name.text}.rule"'
            problem = Diagnostic(name.span, f"no library is called {name.text}", hint)
        elif not _is_file(path):
            problem = Diagnostic(name.span, f"there is no file {path}", "the path starts at this file's folder")
        elif path.resolve() in self._open:
            ring = [p.name for p in self._open[self._open.index(path.resolve()) :]]
            message = f"these files use each other: {' -> '.join([*ring, ring[0]])}"
            problem = Diagnostic(name.span, message, "move what they share into a file of its own")
        elif len(self._loaded) >= MAX_FILES and path.resolve() not in self._loaded:
            problem = Diagnostic(name.span, f"a rule set may have at most {MAX_FILES} files", "merge some")
        else:
            return path
        self.problems.append(problem)
        return None


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False
