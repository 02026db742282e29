"""Time the compiled `gerad` rules against a hand-written evaluator and the interpreter, and their build.

usage: python benchmarks/evaluator.py DATA [--month N]

DATA holds `months/month1` to `months/month7`. Prints a Markdown table, and exits with status 1 if a
target is missed.
"""

from __future__ import annotations

import argparse
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from linework.loading.plan import read_plan
from optimizer.settings import Settings
from optimizer.solve import solve
from rave.interpreter import Interpreter
from rave.machine import Machine

HERE = Path(__file__).resolve().parent
KERNELS = ("handwritten", "replay")
BUILD = """
from Cython.Build import cythonize
from setuptools import setup

directives = dict(boundscheck=False, wraparound=False, initializedcheck=False, cdivision=True)
modules = cythonize("*.pyx", include_path=[{root!r}], compiler_directives=directives, quiet=True)
for module in modules:
    module.extra_compile_args = ["-O2"]  # as for compiled rules
setup(ext_modules=modules, script_args=["--quiet", "build_ext", "--inplace"])
"""
ROUNDS = 15

Chains = list[tuple[int, list[int]]]


def build_kernels(folder: Path) -> None:
    for name in KERNELS:
        shutil.copy(HERE / f"{name}.pyx", folder)
    subprocess.run([sys.executable, "-c", BUILD.format(root=str(HERE.parent))], cwd=folder, check=True)
    sys.path.insert(0, str(folder))


def fastest(
    *jobs: Callable[[], object], rounds: int = ROUNDS, clock: Callable[[], float] = time.perf_counter
) -> list[float]:
    """The least time of each job. They take turns, so that a busy moment slows them all."""
    times = np.zeros((rounds, len(jobs)))
    for turn in range(rounds):
        for number, job in enumerate(jobs):
            began = clock()
            job()
            times[turn, number] = clock() - began
    return list(times.min(axis=0))


def disturbed(machine: Machine, legal: Chains, copies: int) -> Chains:
    """What a search asks about: rosters with a task swapped for another of the base, most not legal."""
    draw, tasks = random.Random(0), machine.data.tasks
    chains = []
    for crew, roster in legal * copies:
        new = int(draw.choice(np.flatnonzero(tasks["base"] == machine.data.crew["base"][crew])))
        apart = (tasks["end"] <= tasks["start"][new]) | (tasks["start"] >= tasks["end"][new])
        chains.append((crew, sorted([new, *(task for task in roster if apart[task])])))
    draw.shuffle(chains)
    return chains


def packed(chains: Chains) -> tuple[np.ndarray, ...]:
    owners, rosters = zip(*chains, strict=True)
    tasks = [task for roster in rosters for task in roster]
    return np.array(owners), np.cumsum([0, *map(len, rosters)]), np.array(tasks)


def row(what: str, figure: str, target: str = "", met: bool = True) -> bool:
    print(f"| {what} | {figure} | {target}{'' if met else ': MISSED'} |", flush=True)
    return met


def measure(plan_folder: Path) -> bool:
    from handwritten import HandWritten
    from replay import replay

    began = time.perf_counter()
    plan = read_plan(plan_folder)
    read = time.perf_counter()
    machine = Machine(plan.program, plan.data)
    cold = time.perf_counter() - read
    changed = read_plan(plan_folder, {"max_credit": "80:00"})
    rebuilt = Machine(changed.program, changed.data).compiled
    met = [
        row("Reading the plan, and checking its rules", f"{read - began:.1f} s"),
        row("Cold compile, and binding the data", f"{cold:.1f} s", "5 s", machine.compiled and cold <= 5),
        row("Builds after a changed parameter", str(int(rebuilt)), "0", not rebuilt),
    ]

    defaults = {name: parameter.default for name, parameter in plan.program.schema.parameters.items()}
    by_hand = HandWritten(plan.data, {**defaults, **plan.data.source.parameters})
    legal = list(enumerate(solve(machine, Settings(iterations=1, solver="highs")).rosters))
    for name, chains in (
        ("legal rosters", legal * 20),
        ("rosters one move away", disturbed(machine, legal, 20)),
    ):
        arrays = packed(chains)
        counts, costs = zip(*(replay(one, *arrays, 1, True) for one in (machine, by_hand)), strict=True)
        if costs[0] != costs[1]:
            sys.exit(f"the two evaluators disagree on {name}: {costs[0]} against {costs[1]}")
        times = fastest(*(partial(replay, one, *arrays, 50, False) for one in (machine, by_hand)))
        ours, theirs = (1e9 * seconds / 50 / count for seconds, count in zip(times, counts, strict=True))
        figure = f"{ours:.1f} ns against {theirs:.1f} ns by hand: {ours / theirs:.2f} times"
        met.append(row(f"`step`, on {name}", figure, "2 times", ours <= 2 * theirs))

    arrays = packed(legal)
    times = fastest(*(partial(replay, one, *arrays, 1000, True) for one in (machine, by_hand)))
    ours, theirs = (1e9 * seconds / 1000 / len(legal) for seconds in times)
    row("A whole roster, with `finish`", f"{ours:.0f} ns against {theirs:.0f} ns by hand")
    interpreter = Interpreter(plan.program, plan.data)
    (seconds,) = fastest(lambda: [interpreter.check(crew, chain) for crew, chain in legal], rounds=2)
    slow = 1e9 * seconds / len(legal)
    figure = f"{slow / 1e6:.2f} ms: {slow / ours:,.0f} times as long"
    met.append(row("The same roster in the interpreter", figure, "100 times", slow >= 100 * ours))
    return all(met)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--month", type=int, default=7)
    given = parser.parse_args()
    plan = given.data / "months" / f"month{given.month}"
    if not plan.is_dir():
        parser.error(f"there is no {plan}")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["LINEWORK_CACHE"] = str(Path(folder) / "cache")
        build_kernels(Path(folder))
        print("| Measure | Result | Target |\n|---|---|---|")
        return int(not measure(plan))


if __name__ == "__main__":
    sys.exit(main())
