"""The estimates of who is short of what, held against solving again with more people or an eased limit."""

import datetime as dt
import json
import shutil

import pytest

import linework
from linework.cli import show
from support.saving import as_csv

RULES = """\
param max_hours: duration = 100:00 range 0:00 to 100:00
param min_hours: duration = 0:00
param min_days_off: int = 0
param min_rest: duration = 0:00
param max_in_a_row: int = 9
input crew.licences: set = []
input activity.licence: text = ""
input activity.pay: int = 0
optional table courses(crew: crew, course: text)

let worked = sum(a.end - a.start for a in activities)
level stretches = runs of days where any(day.activities)

rule own_base: for a in activities: a.base == crew.base
rule licensed: for a in activities where a.licence != "":
    a.licence in crew.licences or any(c in courses where c.crew == crew and c.course == a.licence)
rule enough_hours "Least hours": worked >= min_hours
rule hours "Hours <b>worked</b>": worked <= max_hours
rule days_off "Days off": count(d in days where d in period and not any(d.activities)) >= min_days_off
rule rest "Rest": for a in activities after before: a.start - before.end >= min_rest
rule in_a_row "Days in a row": for s in stretches: count(s.days) <= max_in_a_row

cost open_time per open activity: 1000
cost pay: sum(a.pay for a in activities)
"""


def work(day, hour=8, hours=5, base="ORD", licence="", pay=0):
    start = dt.datetime(2026, 3, day, hour)
    return [f"{start:%F %R}", f"{start + dt.timedelta(hours=hours):%F %R}", base, licence, pay]


def daily(**how):
    return [work(day, **how) for day in range(2, 11)]


@pytest.fixture
def solved(make_plan):
    """`solved(crew, activities, **parameters)`, in which each person is a base and perhaps a licence."""

    def solve(crew, activities, out=None, tables=None, search=None, **parameters):
        people = ([f"C{n}", *f"{each} ".split(" ")[:2]] for n, each in enumerate(crew))
        rows = ([f"A{n}", *each] for n, each in enumerate(activities))
        solve.plan = make_plan(
            rules=RULES,
            crew=as_csv([["id", "base", "licences"], *people]),
            activities=as_csv([["id", "start", "end", "base", "licence", "pay"], *rows]),
            legs=None,
            **tables or {},
        )
        result = linework.solve(solve.plan, out, parameters=parameters, threads=1, **search or {"iterations": 3})
        assert result.legal
        assert sum(each.missing for each in result.shortages) == sum(each.missing for each in result.open)
        return result

    return solve


def just_enough(solved, crew, activities, person, count, **parameters):
    """Do so many more people cover the work, and no fewer?"""
    left = [solved(crew + [person] * more, activities, **parameters).open for more in (count - 1, count)]
    return left[0] and not left[1]


def test_nothing_is_said_where_nothing_is_short(solved, tmp_path):
    result = solved(["ORD"], daily()[:3], tmp_path / "out", max_hours="15:00")
    assert result.shortages == ()
    assert "shortages" not in json.loads((tmp_path / "out" / "summary.json").read_text())
    assert "Shortages" not in show.result(result, tmp_path)


@pytest.mark.parametrize(
    ("parameters", "rule", "lacking", "people", "parameter", "eased_to"),
    [
        ({"max_hours": "10:00", "min_hours": "5:00"}, "hours", "25:00", 3, "max_hours", "15:00"),
        ({"max_hours": "19:00"}, "hours", "15:00", 1, "max_hours", "20:00"),
        ({"min_days_off": 7}, "days_off", "5 days", 3, "min_days_off", "6"),
    ],
)
def test_a_base_is_short_of_a_total(solved, parameters, rule, lacking, people, parameter, eased_to):
    crew, activities = ["ORD", "ORD", "DEN"], [*daily(), work(3, base="DEN")]
    result = solved(crew, activities, **parameters)
    (short,) = result.shortages
    assert (short.group, short.rules, short.days, short.people) == ("ORD", (rule,), (), people)
    assert f"about {lacking} more" in short.text
    assert just_enough(solved, crew, activities, "ORD", people, **parameters)
    assert (short.parameter, short.eased_to) == (parameter, eased_to)
    assert result.cost - solved(crew, activities, **parameters | {parameter: eased_to}).cost == short.saving


def test_the_limit_to_ease_is_the_one_that_pays_and_it_saves_no_more_than_is_open(solved):
    crew, parameters = ["ORD"] * 4, {"max_hours": "10:00", "min_days_off": 6}
    (short,) = solved(crew, daily(), **parameters).shortages
    assert (short.parameter, short.eased_to, short.saving) == ("max_hours", "15:00", 1000)
    assert not solved(crew, daily(), **parameters | {"max_hours": "15:00"}).open
    assert solved(crew, daily(), **parameters | {"min_days_off": 5}).open


def test_a_parameter_is_not_eased_beyond_its_range(solved):
    (short,) = solved(["ORD"], daily(hours=20)).shortages
    assert (short.rules, short.people, short.parameter, short.saving) == (("hours",), 1, None, None)


@pytest.mark.parametrize(("second_hour", "rules"), [(10, ()), (18, ("rest",))])
def test_a_base_is_short_on_one_day(solved, second_hour, rules):
    crew, activities = ["ORD"] * 2, [work(2), work(5), work(5), work(5, second_hour), work(5, second_hour), work(8)]
    (short,) = solved(crew, activities, min_rest="10:00").shortages
    assert (short.days, short.rules, short.people, short.saving) == ((dt.date(2026, 3, 5),), rules, 2, None)
    assert "2026-03-05 (2 short)" in short.text
    assert just_enough(solved, crew, activities, "ORD", 2, min_rest="10:00")


def test_leave_makes_a_day_short_and_no_group(solved):
    fixed = "crew,kind,start,end\nC0,leave,2026-03-05 00:00,2026-03-06 00:00\n"
    # Leave has no base, which would break the rule that people keep to their own.
    result = solved(["", ""], [work(2, base=""), work(5, base=""), work(5, base="")], tables={"fixed": fixed})
    assert [(each.group, each.days, each.people) for each in result.shortages] == [
        ("All crew", (dt.date(2026, 3, 5),), 1)
    ]


def test_the_few_who_are_qualified_are_short_while_their_base_is_not(solved):
    crew, activities = ["ORD", "ORD", "ORD B777", "DEN B777"], [*daily(licence="B777")[:5], work(8), work(9)]
    (short,) = solved(crew, activities, max_hours="10:00").shortages
    assert (short.group, short.rules, short.people) == ("ORD, licences B777", ("hours",), 2)
    assert just_enough(solved, crew, activities, "ORD B777", 2, max_hours="10:00")
    assert len(solved([*crew, "ORD", "ORD"], activities, max_hours="10:00").open) == short.missing

    (short,) = solved(
        ["ORD"] * 3, activities, tables={"courses": "crew,course\nC1,B777\n"}, max_hours="10:00"
    ).shortages
    assert short.group == "ORD, course B777"


def test_a_cause_that_is_not_known_is_not_guessed(solved):
    activities = daily()[:4]
    (short,) = solved(["ORD"], activities, max_in_a_row=2).shortages
    assert (short.rules, short.days, short.saving, short.people) == ((), (), None, 1)
    assert "The cause is not known" in short.text
    assert just_enough(solved, ["ORD"], activities, "ORD", 1, max_in_a_row=2)


@pytest.mark.parametrize(("pay", "search"), [(2000, None), (0, {"iterations": 1, "should_stop": lambda: True})])
def test_people_are_not_asked_for_where_cost_or_the_search_leaves_work_open(solved, pay, search):
    (short,) = solved(["ORD"], [work(2, pay=pay)], search=search).shortages
    assert (short.people, short.rules) == (None, ())
    assert "The cause is not known" in short.text


def test_an_unfinished_search_is_not_blamed_on_the_shortage(solved):
    result = solved(["ORD"] * 2, daily(), search={"iterations": 1, "should_stop": lambda: True}, max_hours="20:00")
    (short,) = result.shortages
    assert (short.missing, short.people, short.saving) == (9, 1, 1000)
    assert "accounts for about 1,000 of the cost" in short.text
    assert "would cover the part that is accounted for" in short.text


def test_work_that_nobody_may_do_is_set_apart(solved):
    result = solved(["ORD"], [work(2), work(2), work(4, licence="B777"), work(5, licence="B777")])
    assert [(each.group, each.missing, each.people) for each in result.shortages] == [
        ("Work that nobody may do", 2, None),
        ("ORD", 1, 1),
    ]


def test_the_estimate_is_printed_stored_and_read_back(solved, tmp_path):
    out = tmp_path / "out"
    result = solved(["ORD"], daily()[:3], out, max_hours="10:00")
    (short,) = result.shortages
    assert f"Shortages (estimates)\n  ORD: {short.text}\n" in show.result(result, out)
    assert result.table("shortages")["people"] == [1]
    summary = json.loads((out / "summary.json").read_text())
    assert summary["shortages"] == [vars(short) | {"rules": ["hours"], "days": []}]

    linework.report(solved.plan, out, tmp_path / "again.html")
    for page in (out / "report.html", tmp_path / "again.html"):
        assert "About 1 more person" in page.read_text()
        assert "<b>worked" not in page.read_text()

    (out / "summary.json").write_text(json.dumps(summary | {"shortages": [{"group": 1}]}))
    with pytest.raises(linework.InputError, match="is damaged"):
        linework.report(solved.plan, out, tmp_path / "again.html")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="there is no chromium on the path")
def test_the_page_shows_the_estimate_as_text(solved, tmp_path):
    from playwright.sync_api import sync_playwright

    base = "<i>ORD</i>"
    (short,) = solved([base], daily(base=base)[:3], tmp_path / "out", max_hours="10:00").shortages
    with sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto((tmp_path / "out" / "report.html").as_uri())
        assert page.locator("#shortages p").all_text_contents() == [f"{base}: {short.text}"]
