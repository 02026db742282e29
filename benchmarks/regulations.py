"""Time the build of each regulation with a contract, and its `step` on rosters of one month and of ten.

usage: python benchmarks/regulations.py

Prints a Markdown table, and exits with status 1 if a target is missed.
"""

from __future__ import annotations

import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from evaluator import HERE, build_kernels, fastest, packed, row

from linework.loading.plan import read_plan
from rave.compiler import compile_files
from rave.machine import Machine, build_together

sys.path.insert(0, str(HERE.parent / "examples" / "scripts"))
from regulated import EU, US, Country, Fleet

CAPTAINS, MONTH, TEN_MONTHS = 10, 31, 306


def drawn_lines(country: Country, days: int, folder: Path) -> tuple[Machine, tuple]:
    """A short-haul plan, and each captain's line as it was drawn, with its four weeks of history."""
    fleet = Fleet(country, long_haul=False, captains=CAPTAINS, days=days)
    fleet.write(folder)
    plan = read_plan(folder, {"max_monthly_credit": "110:00"})  # the lines keep to the law, not to the contract
    free = {plan.activity_ids[plan.activity_of[task]]: task for task in range(plan.data.free_count)}
    lines = [[free[activity.id] for activity in line if activity.id in free] for line in fleet.lines.values()]
    return Machine(plan.program, plan.data), packed([(n, plan.data.chain(n, line)) for n, line in enumerate(lines)])


def measure(country: Country, folder: Path) -> bool:
    from replay import replay

    Fleet(country, long_haul=True, captains=1).write(folder / "cold")
    began = time.perf_counter()
    built = build_together([compile_files([folder / "cold" / "contract.rule"])])
    cold = time.perf_counter() - began
    met = row(f"`{country.law}`: cold compile", f"{cold:.1f} s", "15 s", built and cold <= 15)

    plans = [drawn_lines(country, days, folder / str(days)) for days in (MONTH, TEN_MONTHS)]
    steps = [replay(machine, *chains, 1, False)[0] for machine, chains in plans]
    if steps != [len(chains[2]) for _, chains in plans]:
        sys.exit("a drawn line breaks a rule, so its later steps would not be timed")
    jobs = [partial(replay, machine, *chains, 50, False) for machine, chains in plans]
    times = fastest(*jobs, clock=time.thread_time)
    short, long = (1e9 * seconds / 50 / count for seconds, count in zip(times, steps, strict=True))
    lengths = " and ".join(str(round(count / CAPTAINS)) for count in steps)
    figure = f"{short:,.0f} ns and {long:,.0f} ns: {long / short:.2f} times"
    return row(f"`{country.law}`: `step`, in chains of {lengths}", figure, "1.15 times", long <= 1.15 * short) and met


def main() -> int:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        os.environ["LINEWORK_CACHE"] = str(folder / "cache")
        build_kernels(folder)
        print("| Measure | Result | Target |\n|---|---|---|")
        met = [measure(country, folder / country.law) for country in (US, EU)]
        return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
