"""Build generated source into a module, through a cache that processes can share.

A module is named after the digest of everything that goes into it. One process at a time builds it,
under a lock, and moves it into place whole. A digest of the result lies beside it, so that a damaged
file is built again and never loaded.
"""

from __future__ import annotations

import hashlib
import importlib.util
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from importlib.metadata import version
from pathlib import Path
from types import ModuleType

from filelock import FileLock
from platformdirs import user_cache_path

from rave.errors import BuildError

_SUFFIX = str(sysconfig.get_config_var("EXT_SUFFIX"))
# The library's `memcpy` copies a large state several times as fast as the instructions that GCC would put in its place.
_USUAL_FLAGS = ["-O2", "-g0", "-w", "-fno-builtin-memcpy"]
_FLAGS = [] if sys.platform == "win32" else [*_USUAL_FLAGS, *shlex.split(os.environ.get("LINEWORK_CFLAGS", ""))]
_INSTALL = {
    "darwin": "Install the command line tools: xcode-select --install",
    "win32": "Install the Microsoft C++ Build Tools, with the workload 'Desktop development with C++'.",
}.get(
    sys.platform,
    "Install one with: sudo apt install gcc python3-dev (Debian, Ubuntu), or: sudo dnf install gcc "
    "python3-devel (Fedora, Red Hat).",
)

# What the build tools print when the machine fails them, with the cause and the way out. The first that fits is taken.
_ELSEWHERE = "Make room there, or set LINEWORK_CACHE to another folder."
_CAUSES = (
    (r"No space left on device|not enough space on the disk", "the disk of {cache} is full", _ELSEWHERE),
    (r"quota exceeded", "your disk quota for {cache} is used up", _ELSEWHERE),
    (
        r"File too large|File ?size limit exceeded|signal 25\b|exit (code|status) -25\b|SIGXFSZ",
        "a file in {cache} grew past the limit on the size of a file",
        "Raise that limit (ulimit -f).",
    ),
    (
        r"MemoryError|out of memory|memory exhausted|Cannot allocate memory|out of heap space",
        "the compiler ran out of memory",
        "Give it more memory, or raise the limit on it (ulimit -v).",
    ),
    (
        r"\bKilled\b|signal 9\b|exit (code|status) -9\b|SIGKILL",
        "the compiler was killed, as the system does when memory runs out",
        "Give it more memory, or close other programs.",
    ),
    (
        r"Visual C\+\+ .* is required|xcrun: error|xcode-select|\.h'?:? (No such file|file not found)"
        r"|(cannot execute|cannot find|command .* failed:) .*No such file",
        "the C compiler, or a part of it, is missing",
        _INSTALL,
    ),
)


def cache_folder() -> Path:
    return Path(os.environ.get("LINEWORK_CACHE") or user_cache_path("linework")).absolute()


def load(source: str, flags: tuple[str, ...] = ()) -> tuple[ModuleType, bool]:
    """Return the module for this source, and whether it had to be compiled."""
    flags = (*_FLAGS, *flags)
    recipe = "\n".join([source, version("cython"), _SUFFIX, *flags, os.environ.get("CFLAGS", "")])
    name = f"rules_{hashlib.sha256(recipe.encode()).hexdigest()[:32]}"
    path = cache_folder() / (name + _SUFFIX)
    compiled = False
    try:
        if not _is_intact(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(path.with_suffix(".lock")):
                if not _is_intact(path):
                    _compile(name, source, flags, path)
                    compiled = True
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec and spec.loader
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    except (OSError, ImportError) as error:
        said = str(getattr(error, "strerror", None) or error)
        raise _known_failure([said], path.parent) or BuildError(
            f"cannot keep compiled rules in {path.parent}: {said}\n"
            "Set LINEWORK_CACHE to a folder that you can write to and run programs from."
        ) from None
    return module, compiled


def _digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).hexdigest().encode()


def _is_intact(path: Path) -> bool:
    """Say whether a built module is there, and matches the digest beside it."""
    try:
        return path.with_suffix(".sha256").read_bytes() == _digest(path)
    except OSError:
        return False


def _compile(name: str, source: str, flags: tuple[str, ...], target: Path) -> None:
    """Build in a temporary folder beside the target, and move the module into place before its digest."""
    _need_compiler()
    with tempfile.TemporaryDirectory(prefix="building-", dir=target.parent) as temporary:
        folder = Path(temporary)
        (folder / f"{name}.pyx").write_text(source, encoding="utf-8")
        command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py")), name, *flags]
        # The tools are to speak English, so that a cause can be told, and to write to no other disk than the cache's.
        settings = os.environ | {"LC_ALL": "C"} | dict.fromkeys(("TMPDIR", "TMP", "TEMP"), temporary)
        done = subprocess.run(command, cwd=folder, env=settings, capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise _failure(done, target.parent)
        built = folder / target.name
        (folder / "digest").write_bytes(_digest(built))
        built.replace(target)
        (folder / "digest").replace(target.with_suffix(".sha256"))


def _failure(done: subprocess.CompletedProcess[str], cache: Path) -> BuildError:
    lines = (done.stdout + done.stderr).strip().splitlines()
    if done.returncode < 0:
        lines.append(f"the build was ended by signal {-done.returncode}")
    said = "\n".join(lines[-20:])
    return _known_failure(lines, cache) or BuildError(f"the rules could not be built. The build tools said:\n{said}")


def _known_failure(lines: list[str], cache: Path) -> BuildError | None:
    """Return an error that names the cause and the way out, if the build tools' output shows a known one."""
    for pattern, cause, remedy in _CAUSES:
        if telling := next((line.strip() for line in lines if re.search(pattern, line)), None):
            return BuildError(f"the rules could not be built: {cause.format(cache=cache)} ({telling}).\n{remedy}")
    return None


def _need_compiler() -> None:
    command = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "")
    if command and shutil.which(command[0]) is None:
        raise BuildError(f"solving needs a C compiler to build the rules, and {command[0]} was not found.\n{_INSTALL}")
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        raise BuildError(f"solving needs Python's C headers and a C compiler to build the rules.\n{_INSTALL}")
