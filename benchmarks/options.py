"""The command line of a benchmark that solves numbered public instances and has a checker judge them."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Collection
from pathlib import Path


def read_options(about: str, flag: str, numbers: Collection[int], folder: str, checker: str) -> argparse.Namespace:
    """`data`, `numbers`, `time_limit`, `checker`, and as `solve` whatever follows `--`."""
    arguments = sys.argv[1:]
    cut = arguments.index("--") if "--" in arguments else len(arguments)
    parser = argparse.ArgumentParser(description=about.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument(flag, dest="numbers", type=int, nargs="+", choices=numbers, default=list(numbers))
    parser.add_argument("--time-limit", type=float, help="in place of the benchmark's own")
    parser.add_argument("--checker", type=Path)
    given = parser.parse_args(arguments[:cut], argparse.Namespace(solve=arguments[cut + 1 :]))
    given.checker = given.checker or given.data.resolve().parent / "tools" / checker
    for path in (given.data / folder, given.checker):
        if not path.exists():
            parser.error(f"there is no {path}")
    return given
