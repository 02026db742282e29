"""The search's estimates of who is short of what, as sentences for the planner."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from linework.files.plan.loaded import LoadedPlan
from linework.jobs.explaining.groups import group_name
from linework.jobs.explaining.wording import listed, place_name
from linework.outcomes import Shortage
from optimizer.outcome import LackingTotal, ShortGroup
from rave.ir.schema import show_literal
from rave.ir.tree import ACTIVITIES, DAYS, DUTIES, LEGS
from rave.ir.types import DURATION, date_of, show_duration

SIGNIFICANT_DIGITS = 2
"""An estimate of a cost is rounded down to so many."""
HOUR = 60
_SINGULARS = {level.name: level.singular for level in (ACTIVITIES, DUTIES, LEGS, DAYS)}
LOOK_FURTHER = "`linework explain` looks at each open activity."


def shortages_of(plan: LoadedPlan, groups: Sequence[ShortGroup]) -> tuple[Shortage, ...]:
    """Describe the groups, the one with the dearest open work first."""
    titles = {rule.name: rule.title or rule.name for rule in plan.program.all_rules}
    found = []
    for group in sorted(groups, key=lambda group: -group.cost):
        found.append(_shortage(plan, group, titles) if group.crew else _without_takers(plan, group))
    return tuple(found)


def _without_takers(plan: LoadedPlan, group: ShortGroup) -> Shortage:
    names = listed(place_name(plan, row) for row in group.rows)
    text = f"{_open_places(group)}: {names}. {LOOK_FURTHER}"
    return Shortage(group="Work that nobody may do", missing=group.missing, text=text)


def _shortage(plan: LoadedPlan, group: ShortGroup, titles: dict[str, str]) -> Shortage:
    totals = sorted(group.totals, key=lambda total: -total.easing.saving if total.easing else 0)
    sentences = [f"{_open_places(group)}.", *_causes(group, totals, titles)]
    parameter = eased_to = saving = None
    if totals and (easing := totals[0].easing):
        saving = _roughly(easing.saving)
        change = _amount(easing.by, totals[0].unit)
        if easing.parameter:
            parameter = easing.parameter
            eased_to = show_literal(easing.value, plan.program.schema.parameters[parameter].type)
            change += f" ({parameter} = {eased_to})"
        sentences.append(
            f"The limit that it would pay most to ease is {_titled(totals[0].rules, titles)}: "
            f"easing it by {change} for each of these people would save about {saving:,}."
        )
    rules = [rule for total in totals for rule in total.rules] + [each.rule for each in group.moments if each.rule]
    return Shortage(
        group=group_name(plan, group.crew),
        missing=group.missing,
        text=" ".join(sentences),
        people=group.people,
        rules=tuple(dict.fromkeys(rules)),
        days=tuple(date_of(each.day) for each in group.moments),
        parameter=parameter,
        eased_to=eased_to,
        saving=saving,
    )


def _causes(group: ShortGroup, totals: Sequence[LackingTotal], titles: dict[str, str]) -> Iterator[str]:
    """The sentences that say what is lacking, as far as that is known, and how many people would make up for it."""
    if not totals and not group.moments:
        yield f"The cause is not known: {LOOK_FURTHER}"
    for total in totals:
        rules = _titled(total.rules, titles)
        if total.unit is None:
            yield f"The work is more than {rules} allows."
        else:
            yield f"The work takes about {_amount(total.amount, total.unit)} more than {rules} allows."

    days = defaultdict[str | None, list[str]](list)
    for moment in sorted(group.moments, key=lambda moment: -moment.people):
        days[moment.rule].append(f"{date_of(moment.day)} ({moment.people:,} short)")
    for rule, named in days.items():
        given = f", given {_titled([rule], titles)}," if rule else ""
        yield f"Too few people are free at once{given} on {listed(named)}."
    if group.explained_cost and not group.is_explained:
        yield f"That accounts for about {_roughly(group.explained_cost):,} of the cost."
        yield "The cause of the rest is not known."
    if group.people:
        people = "1 more person" if group.people == 1 else f"{group.people:,} more people"
        what = "the work" if group.is_explained or group.cover_the_rest else "the part that is accounted for"
        yield f"About {people} would cover {what}."


def _open_places(group: ShortGroup) -> str:
    places = "1 place is" if group.missing == 1 else f"{group.missing:,} places are"
    return f"{places} open, at a cost of {group.cost:,}"


def _titled(rules: Sequence[str], titles: dict[str, str]) -> str:
    return " or ".join(f'"{titles[rule]}"' for rule in rules)


def _amount(amount: float, unit: str | None) -> str:
    """Write an amount in whole units, and a duration of more than an hour in whole hours."""
    whole = max(round(amount), 1)
    if unit == DURATION.kind:
        return show_duration(whole if whole < HOUR else HOUR * round(whole / HOUR))
    return f"{whole:,} {unit}" if unit and whole > 1 else f"{whole:,} {_SINGULARS.get(unit or '', '')}".strip()


def _roughly(cost: int) -> int:
    unit: int = 10 ** max(int(math.log10(cost)) + 1 - SIGNIFICANT_DIGITS, 0)
    return cost // unit * unit
