"""Contracts about runs and sequences, whose states are many unless the network forgets all that it may."""

from functools import cache
from random import Random

from rave.compiler import compile_text
from rave.machine import Machine, build_together
from support.contracts import COMMON, contract_data

PATTERNS = (
    # Runs of one kind, lines past a limit, and a cost of the first day.
    """
    let activity.sort = activity.flavour % 2
    let activity.continues = previous(activity).sort == activity.sort
        and previous(activity).first_day == activity.first_day - 1
    level spell in spells = activities split where not activity.continues
    let spell.limit = 1 + (first(a.sort for a in spell.activities) otherwise 0)
    let spell.past = if spell.at_plan_start then crew.taste % 3 else 0
    let opening = first(a.flavour for a in activities where a.first_day <= period.first_day + 1)
    cost same_sort: 15 * sum(max(s.past + count(s.activities) - s.limit, 0)
        + (if s.at_plan_end then 0 else max(shortest - count(s.activities), 0)) for s in spells)
    cost opening_cost: 7 * (if opening == crew.taste then 0 else 1 + (opening otherwise 2))
    cost long_breaks: weight * sum(max(2 * count(b.days) - 3, 0) + min(count(b.days), 2)
        for b in breaks where not b.at_plan_start)
    cost half_weekends: 30 * count(w in weeks where count(d in w.days where d.weekday >= 6 and d.worked) == 1)
    """,
    # Memories that are personal or never blank, and a rule between two runs.
    """
    level hots = activities where activity.flavour >= 2
    level streak in streaks = hots
        split where activity.start - (previous(activity in hots).end otherwise activity.start) >= 20:00
    rule hot_streak: for s in streaks: count(s.activities) <= shortest
    rule own_rest: for a in activities after b where b.flavour == 0: a.start - b.end >= 6:00 * crew.taste
    rule commute: for a in activities after b where crew.taste > 4: a.start - b.end >= 24:00
    rule days_between: for b in blocks after before:
        b.first_day - before.last_day - 1 >= (if count(before.days) >= 2 then shortest + 1 else shortest)
    rule not_two: for b in breaks where not b.at_plan_end: 2 * count(b.days) != crew.taste + 2
    cost heavy_runs: sum(crew.taste * max(sum(a.flavour for a in s.activities) - 3, 0) for s in streaks)
    """,
    # Groups of groups, totals that have no tail or may fall, and a total that stays in the state.
    """
    let activity.close = previous(activity).last_day == activity.first_day
        or previous(activity).last_day == activity.first_day - 1
    level trip in trips = activities split where not activity.close
    level tour in tours = trips split where count(trip.activities) >= 2
    rule short_tours: for t in tours: count(t.trips) <= longest - 1
    cost long_tours: sum(if count(t.trips) > shortest then 3 * count(t.trips) else 1 for t in tours)
    cost squares: sum(count(b.days) * count(b.days) for b in blocks)
    cost swings: sum(max(sum(a.flavour - 2 for a in t.activities), 0) for t in trips)
    cost rewarded: 0 - sum(max(count(b.days) - 1, 0) for b in breaks)
    cost mixed: max(count(activities) - 2, 0) * (if any(a in activities where a.flavour == 4) then 5 else 2)
    cost latest: (last(a.flavour for a in activities) otherwise 0) + max(count(blocks) - shortest, 0)
    rule weekly: for w in weeks: count(d in w.days where d.worked) != longest
    """,
    # Sums over what lies in groups of days that the calendar fixes.
    """
    level weekends = runs of days where day.weekday >= 6
    rule weekly_time: for w in weeks: sum(overlap(a, w) for a in activities where a.flavour > 0) <= most
    rule monthly_least: for m in months where m.last_day > period.first_day + 5:
        sum(a.length for a in activities where a in m) >= least
    rule weekend_work: for w in weekends:
        count(a in activities where a in w) + count(d in w.days where d.worked) <= longest
    cost uneven: sum(abs(sum(a.flavour - 1 for a in activities where a in w) - 3) for w in weeks)
    """,
)


@cache
def patterns():
    programs = [compile_text(COMMON + text.replace("\n    ", "\n")) for text in PATTERNS]
    build_together(programs)
    return programs


def pattern_machine(random: Random, activities: int, days: int = 8, people: int = 2) -> Machine:
    data = contract_data(random, activities, days, people)
    return Machine(random.choice(patterns()), data)
