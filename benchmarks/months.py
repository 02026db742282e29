"""Race Linework against a hand-written CP-SAT model on the seven airline months.

usage: python benchmarks/months.py DATA [--months 1 2 3] [--seeds 1 2 3] [--keep FOLDER] [--plot FILE] [--alone]

DATA holds `months/month1` to `months/month7`. Prints two Markdown tables of medians, and exits with status 1 if a
target is missed. CP-SAT takes over half an hour in all, so `--keep` stores its runs and does not repeat them, and
`--alone` leaves it out. With `--own-bounds`, costs are held against Linework's own bounds and not the listed ones,
as they must be for plans with other bids. It needs `pip install ".[benchmarks]"`.
"""

from __future__ import annotations

import argparse
import json
import math
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from racing import Race, checked, head, median, options, parser_for, peak_megabytes, race, row, verdict, warm

from linework import Progress, check

# Computed apart from Linework, by column generation with exact pricing.
BOUNDS = {1: 70_200, 2: 103_400, 3: 128_000, 4: 320_000, 5: 250_900, 6: 309_100, 7: 386_300}
SMALL, HARD = (1, 2, 3), (5, 7)
WORKERS = (2, 8)
MOST_MEGABYTES = 2000

Curve = list[tuple[float, float]]


@dataclass(frozen=True)
class Rival:
    """One run of CP-SAT: for each base, the seconds that it took and its costs on the way.

    `cost` is that of its rosters. Its own figure can be a little higher, as it may pay for a vacation that it grants.
    """

    workers: int
    cost: int
    bases: list[tuple[float, Curve]]

    @property
    def seconds(self) -> float:
        """Until each base had its last rosters. Proving them optimal is not counted."""
        return sum(points[-1][0] for _, points in self.bases)

    def curve(self) -> Curve:
        """As if the bases had shared the cores throughout, each at its share of the time."""
        whole = sum(seconds for seconds, _ in self.bases)
        scaled = [[(at * whole / max(seconds, 1e-9), cost) for at, cost in points] for seconds, points in self.bases]
        times = sorted({whole, *(at for points in scaled for at, _ in points)})
        return [(now, sum(min(cost for at, cost in points if at <= now) for points in scaled)) for now in times]


def cp_sat(given: argparse.Namespace, plan: Path, seconds: int, workers: int, seed: int) -> Rival:
    kept = given.keep / f"{plan.name}-cp-sat-{seconds}s-{workers}-workers-seed{seed}.json"
    rosters = kept.with_suffix(".csv")
    if not kept.exists():
        command = [sys.executable, Path(__file__).with_name("cp_sat.py"), plan, rosters]
        command += ["--time-limit", seconds, "--workers", workers, "--seed", seed]
        kept.write_bytes(subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, check=True).stdout)
    bases = [(base["seconds"], base["points"]) for base in json.loads(kept.read_bytes())]
    rival = Rival(workers, check(plan, rosters).cost, bases)
    if faults := checked(given.checker, plan, rosters, rival.cost):
        print(f"{plan.name}, CP-SAT: {faults[0]}", file=sys.stderr)
    return rival


def floor(given: argparse.Namespace, month: int, races: list[Race]) -> float:
    return max(each.result.bound or 1 for each in races) if given.own_bounds else BOUNDS[month]


def small(given: argparse.Namespace, month: int, curves: dict[int, dict[str, Curve]]) -> str:
    plan = given.data / "months" / f"month{month}"
    races = [race(plan, 10, seed, checker=given.checker) for seed in given.seeds]
    best = floor(given, month, races)
    seconds = median(each.until(lambda now: now.cost <= best) for each in races)
    curves[month], theirs = {"Linework": curve_of(races)}, math.inf
    for workers in () if given.alone else WORKERS:
        rivals = [cp_sat(given, plan, 60, workers, seed) for seed in given.seeds[: 1 if month == 3 else None]]
        taken = median(rival.seconds if rival.cost <= best else math.inf for rival in rivals)
        if taken <= theirs:
            theirs, curves[month]["CP-SAT"] = taken, rivals[0].curve()
    said = verdict({"over 10 s": seconds > 10, "later than CP-SAT": month != 3 and seconds > theirs}, races)
    proven = median(each.until(lambda now: now.gap == 0) for each in races)
    row(month, f"{best:,}", *(f"{time:.1f}" if time < math.inf else "-" for time in (seconds, proven, theirs)), said)
    return said


def large(given: argparse.Namespace, month: int, curves: dict[int, dict[str, Curve]]) -> str:
    plan = given.data / "months" / f"month{month}"
    short, minute = ([race(plan, limit, seed, checker=given.checker) for seed in given.seeds] for limit in (6, 60))
    best = floor(given, month, minute)

    def close(now: Progress) -> bool:
        return now.cost <= 1.003 * best and now.gap is not None and now.gap <= 0.005

    long = [race(plan, 300, seed, enough=close, checker=given.checker) for seed in given.seeds]
    early, cost = median(each.at(6) for each in short), median(each.at(60) for each in minute)
    gap = median(math.inf if each.result.gap is None else each.result.gap for each in minute)
    needed, rivals = median(each.until(close) for each in long), []
    curves[month] = {"Linework": curve_of(minute)}
    if not given.alone:
        rivals = [min((cp_sat(given, plan, 60, n, given.seeds[0]) for n in WORKERS), key=lambda rival: rival.cost)]
        rivals += [cp_sat(given, plan, 600, rivals[0].workers, given.seeds[0])] if month in HARD else []
        curves[month]["CP-SAT"] = rivals[-1].curve()
    misses = {
        "work is open at 60 s": median(len(each.result.open) for each in minute) > 0,
        "too far above the bound at 60 s": cost > best * (1.01 if month in HARD else 1.0025),
        "not close in 300 s": needed > 300,
        "not ahead of CP-SAT in 6 s": any(early >= rival.cost for rival in rivals),
    }
    said, theirs = verdict(misses, short + minute + long), [f"{rival.cost:,}" for rival in rivals] + ["-"] * 2
    row(month, f"{best:,}", f"{early:,}", f"{cost:,}", f"{gap:.2%}", f"{needed:.1f}", *theirs[:2], said)
    return said


def curve_of(races: list[Race]) -> Curve:
    """Of the run with the median cost."""
    middle = sorted(races, key=lambda each: each.result.cost)[len(races) // 2]
    return [(point.seconds, point.cost) for point in middle.points]


def plot(curves: dict[int, dict[str, Curve]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 6), layout="constrained")
    for place, (month, named) in enumerate(curves.items(), 1):
        axes = figure.add_subplot(2, 4, place)
        best = min(curve[-1][1] for curve in named.values())
        for name, curve in named.items():
            times, costs = zip(*curve, strict=True)
            above = [100 * (cost / best - 1) for cost in costs]
            axes.step([max(at, 0.1) for at in times], above, where="post", label=name, marker="o", markevery=[-1])
        axes.set(title=f"Month {month}", xlabel="seconds", xscale="log", xlim=(0.1, 1000))
        axes.set_yscale("symlog", linthresh=0.1)
        axes.set(ylim=(-0.03, 30_000), ylabel="% above the best found" if place % 4 == 1 else None)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="center", bbox_to_anchor=(0.88, 0.27))
    figure.savefig(path, dpi=80)


def main() -> int:
    parser = parser_for(__doc__, "--months", BOUNDS)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--plot", type=Path)
    parser.add_argument("--alone", action="store_true")
    parser.add_argument("--own-bounds", action="store_true")
    given, curves, said = options(parser, "months", "check_month.py"), {}, []
    with tempfile.TemporaryDirectory() as folder:
        given.keep = given.keep or Path(folder)
        given.keep.mkdir(parents=True, exist_ok=True)
        warm(given.data / "months" / f"month{given.numbers[0]}")
        head("Month", "Optimum", "Reached, s", "Proven, s", "CP-SAT reached it, s", "Targets")
        said += [small(given, month, curves) for month in given.numbers if month in SMALL]
        print()
        head("Month", "Bound", "6 s", "60 s", "Own gap", "Close, s", "CP-SAT, 60 s", "CP-SAT, 600 s", "Targets")
        said += [large(given, month, curves) for month in given.numbers if month not in SMALL]
    megabytes = peak_megabytes()
    print(f"\nPeak memory: {megabytes} MB, against {MOST_MEGABYTES}.")
    if given.plot:
        plot(curves, given.plot)
    return int(set(said) != {"met"} or megabytes > MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(main())
