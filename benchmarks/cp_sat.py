"""A hand-written CP-SAT model of the month rules, for `months.py` and `hard.py` to race against.

usage: python benchmarks/cp_sat.py PLAN ROSTERS_CSV --time-limit SECONDS [--workers N] [--seed N]

Rest is stated by the maximal cliques of the pairings that clash. The bases are solved one after another, the
smallest first, each with its share of the time that is left. Only the solver's own time is counted: reading
the plan and building the model are free. Prints, as JSON, each base's costs with the seconds they took.
"""

from __future__ import annotations

import argparse
import csv
import datetime as dt
import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ortools.sat.python import cp_model

DAY, MONTH = 24 * 60, 31
REST, CREDIT, BRIEFING, IN_A_ROW, DAYS_OFF = 8 * 60, 85 * 60, 120, 6, 10
OPEN_LEG, UNWISHED_LEG, LOST_VACATION = 10_000, 100, 1000
PRESOLVED = 10_000
"""With more pairs of a pilot and a pairing than this, presolve takes most of the time and is switched off."""


@dataclass
class Pairing:
    id: str
    start: int
    end: int
    credit: int = BRIEFING
    flights: list[str] = field(default_factory=list)

    def touches(self, day: int) -> bool:
        return self.start < (day + 1) * DAY and self.end > day * DAY


@dataclass
class Pilot:
    id: str
    wishes: set[str] = field(default_factory=set)
    vacations: list[range] = field(default_factory=list)


@dataclass
class Base:
    pilots: list[Pilot] = field(default_factory=list)
    pairings: list[Pairing] = field(default_factory=list)

    @property
    def size(self) -> int:
        return len(self.pilots) * len(self.pairings)


def read_bases(plan: Path) -> list[Base]:
    def table(name: str) -> list[dict[str, str]]:
        return list(csv.DictReader((plan / f"{name}.csv").read_text(encoding="utf-8-sig").splitlines()))

    def minutes(text: str) -> int:
        moment = dt.datetime.fromisoformat(text).replace(tzinfo=None)
        return int((moment - dt.datetime(2000, 1, 1)).total_seconds()) // 60

    bases, pilots, pairings = defaultdict(Base), {}, {}
    for row in table("crew"):
        pilots[row["id"]] = Pilot(row["id"])
        bases[row["base"]].pilots.append(pilots[row["id"]])
    for row in table("activities"):
        pairings[row["id"]] = Pairing(row["id"], minutes(row["start"]), minutes(row["end"]))
        bases[row["base"]].pairings.append(pairings[row["id"]])
    for row in table("legs"):
        flown = row["deadhead"] != "true"
        pairings[row["activity"]].credit += (minutes(row["arrival"]) - minutes(row["departure"])) // (2 - flown)
        pairings[row["activity"]].flights += [row["flight"]] * flown
    for row in table("bids"):
        if row["kind"] == "leg":
            pilots[row["crew"]].wishes.add(row["target"])
        else:
            days = range(minutes(row["first_day"]) // DAY, minutes(row["last_day"]) // DAY + 1)
            pilots[row["crew"]].vacations.append(days)
    return sorted(bases.values(), key=lambda base: base.size)


def cliques(pairings: list[Pairing]) -> Iterator[list[int]]:
    """The maximal sets of pairings that, with the rest after each, share a moment."""
    events = [(p.start, True, n) for n, p in enumerate(pairings)]
    events += [(p.end + REST, False, n) for n, p in enumerate(pairings)]
    held, growing = set(), False
    for _, opens, number in sorted(events):
        if growing and not opens:
            yield sorted(held)
        held ^= {number}
        growing = opens


def build(base: Base) -> tuple[cp_model.CpModel, list[list[cp_model.IntVar]]]:
    model, pairings, costs = cp_model.CpModel(), base.pairings, []
    clashes = list(cliques(pairings))
    on_day = [[n for n, p in enumerate(pairings) if p.touches(day)] for day in range(MONTH + 1)]
    flies = [[model.new_bool_var("") for _ in pairings] for _ in base.pilots]
    for number, pairing in enumerate(pairings):
        is_open = model.new_bool_var("")
        model.add_exactly_one([is_open, *(own[number] for own in flies)])
        costs.append(OPEN_LEG * len(pairing.flights) * is_open)
    for pilot, own in zip(base.pilots, flies, strict=True):
        for clash in clashes:
            model.add_at_most_one(own[n] for n in clash)
        model.add(cp_model.LinearExpr.weighted_sum(own, [p.credit for p in pairings]) <= CREDIT)
        off = [model.new_bool_var("") for _ in on_day]
        for is_off, touching in zip(off, on_day, strict=True):
            for clash in cliques([pairings[n] for n in touching]):
                model.add_at_most_one([is_off, *(own[touching[n]] for n in clash)])
        for first in range(len(off) - IN_A_ROW):
            model.add_bool_or(off[first : first + IN_A_ROW + 1])
        model.add(sum(off[:MONTH]) >= DAYS_OFF)
        unwished = [UNWISHED_LEG * sum(flight not in pilot.wishes for flight in p.flights) for p in pairings]
        costs.append(cp_model.LinearExpr.weighted_sum(own, unwished))
        for vacation in pilot.vacations:
            lost = model.new_bool_var("")
            model.add_bool_and(off[day] for day in vacation).only_enforce_if(~lost)
            costs.append(LOST_VACATION * lost)
    model.minimize(sum(costs))
    return model, flies


class Trace(cp_model.CpSolverSolutionCallback):
    def __init__(self, all_open: int) -> None:
        super().__init__()
        self.points = [(0.0, all_open)]

    def on_solution_callback(self) -> None:
        if self.objective_value < self.points[-1][1]:
            self.points.append((self.wall_time, round(self.objective_value)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plan", type=Path)
    parser.add_argument("rosters", type=Path)
    parser.add_argument("--time-limit", type=float, required=True)
    parser.add_argument("--workers", type=int, default=8)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()

    bases, left, traces, rows = read_bases(given.plan), given.time_limit, [], [("crew", "activity")]
    for number, base in enumerate(bases):
        model, flies = build(base)
        solver, trace = cp_model.CpSolver(), Trace(OPEN_LEG * sum(len(p.flights) for p in base.pairings))
        solver.parameters.max_time_in_seconds = max(left, 0) * base.size / sum(b.size for b in bases[number:])
        solver.parameters.num_workers, solver.parameters.random_seed = given.workers, given.seed
        solver.parameters.cp_model_presolve = base.size <= PRESOLVED
        solver.solve(model, trace)
        left -= solver.wall_time
        traces.append({"seconds": solver.wall_time, "points": trace.points})
        if len(trace.points) > 1:
            for pilot, own in zip(base.pilots, flies, strict=True):
                rows += [(pilot.id, p.id) for p, held in zip(base.pairings, own, strict=True) if solver.value(held)]
    with given.rosters.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    print(json.dumps(traces))


if __name__ == "__main__":
    main()
