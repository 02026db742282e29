"""`rules explain`: its reasons, and its measurements against the interpreter."""

import re
from itertools import pairwise
from random import Random

import numpy as np
import pytest

from generator.graph.sample import replay
from linework.authoring.measuring import draw, measure
from linework.authoring.networks import left_out
from linework.loading.plan import read_plan
from optimizer.settings import Settings
from optimizer.solve import solve
from rave.machine import Machine
from rave.plan.data import column
from support.contracts import contract_data
from support.patterns import patterns

RULES = """\
input activity.pay: int = 0
rule rest: for a in activities after before: a.start - before.end >= 10:00
rule enough: count(activities) >= 2
rule not_for_all: for a in activities where a.pay == 4: crew.base == "ORD"
cost pay: sum(a.pay for a in activities)
"""


@pytest.mark.parametrize(
    ("condition", "said"),
    [
        ("count(legs) <= 9", "Prunes."),
        ("count(d in days where not any(d.activities)) >= 9", "Prunes."),
        ("count(legs) >= 9", "a minimum that more work could meet"),
        ("9 < count(legs)", "a minimum that more work could meet"),
        (
            "(min(a.length for a in activities) otherwise 0:00) <= 5:00",
            "a maximum of something that more work might lower",
        ),
        ("count(legs) <= count(duties)", "both of its sides change"),
        ("any(legs)", "more work could still make it true"),
        (
            "for a in activities: count(b in activities where b.length > a.length) < 3",
            "needs the whole roster, because",
        ),
        ("2 <= count(legs) <= 9", "a minimum that more work could meet.\n  "),
        ("count(legs) <= 9\nswitch off it", "Switched off."),
        ("count(legs) <= 9\nsoften it at 1", "it is soft"),
    ],
)
def test_it_says_why_a_rule_does_not_prune(linework, tmp_path, condition, said):
    (tmp_path / "t.rule").write_text(f"rule it: {condition}\n")
    assert said in linework("rules", "explain", "t.rule").out


def test_the_shares_are_those_that_the_interpreter_finds(make_plan):
    plan = read_plan(make_plan(rules=RULES))
    machine = Machine(plan.program, plan.data)
    sample = draw(machine, 60, np.random.default_rng(5))
    chains = [sample.tasks[start:end] for start, end in pairwise([0, *sample.ends])]
    broken = [
        {violation.rule for violation in machine.interpreter.check(int(crew), chain).violations}
        for crew, chain in zip(sample.owners, chains, strict=True)
    ]
    assert set().union(*broken) == {"rest", "enough"}

    found = measure(plan.program, plan.data, [*plan.program.rules, *plan.program.roster_costs], 60, seed=5)
    rest, enough, not_for_all, _ = found.each.values()
    assert found.rosters == 60
    assert (rest.early, rest.at_end) == (sum("rest" in each for each in broken) / 60, 0)
    assert (enough.early, enough.at_end) == (0, sum("enough" in each for each in broken) / 60)
    assert not_for_all.ruled_out == pytest.approx(1 / 6)


def test_a_plan_is_measured_unless_that_is_declined(make_plan, linework):
    plan = make_plan(rules=RULES)
    assert re.search(
        r"\n  not_for_all +16\.7% +0 +0 +[\d,]+\n", linework("rules", "explain", plan, "--samples", 50).out
    )
    assert "Measured" not in linework("rules", "explain", plan, "--samples", 0).out


def test_a_plan_says_what_its_networks_leave_out(make_plan, linework, monkeypatch):
    plan = make_plan(rules=RULES)
    assert "\n  Nothing is left out.\n" in linework("rules", "explain", plan, "--samples", 0).out
    monkeypatch.setattr("generator.network.resources.MOST_TOTALS", 1)
    said = "\n  enough is left out, because it has amounts or totals that are too large to tabulate.\n"
    assert said in linework("rules", "explain", plan, "--samples", 0).out
    assert "Nothing that is named" in linework("rules", "explain", plan, "--samples", 0, "--rule", "rest").out


@pytest.mark.slow
def test_what_a_narrow_network_is_said_to_leave_out_is_what_the_search_does(monkeypatch):
    monkeypatch.setattr("optimizer.colgen.network_cache.WIDEST", 2)
    machine = Machine(patterns()[0], contract_data(Random(3), 40, days=10, alike=True))
    named = re.findall(r"\n  (\w+) is left out.*make the network too large", left_out(machine, (), 60))
    assert set(named) == set(solve(machine, Settings(method="relax")).relaxed) != set()


def test_a_plan_with_nothing_open_has_nothing_to_measure(make_plan, linework):
    plan = make_plan(rules=RULES, activities="id,start,end\n", legs=None)
    assert "Nothing to measure" in linework("rules", "explain", plan).out


def test_an_unknown_rule_is_refused(linework):
    done = linework("rules", "explain", "gerad", "--rule", "rset")
    assert done.status == 2
    assert 'did you mean "rest"' in done.err


def test_the_kernel_refuses_what_it_could_not_index(make_plan):
    plan = read_plan(make_plan(rules=RULES))
    machine = Machine(plan.program, plan.data)
    with pytest.raises(IndexError):
        replay(machine, column([0]), column([1]), column([99]))
    with pytest.raises(ValueError, match="ends"):
        replay(machine, column([0]), column([2]), column([0]))
