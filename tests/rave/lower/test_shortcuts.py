"""The compiler's shortcuts, on programs that are written to reach them: the machine against the interpreter."""

from collections import Counter
from random import Random

import pytest

from rave.backend.emit import emit
from rave.compiler import compile_text
from rave.ir.tree import DUTIES
from rave.lower import lower
from rave.lower.ir import ops
from rave.lower.ir.form import If, Set
from rave.lower.ir.nodes import FieldSpec
from rave.lower.ir.printer import show
from rave.lower.shortcuts.updates import with_grouped_updates
from rave.machine import build_together
from support.plans import tiny_plan
from support.programs import HEAD, build_batch
from support.regulations import RegulationWriter
from support.twins import assert_twins_agree

SIGNS = ["window_ceiling(", "moved_mark(", "window_gap(", "== UNSET:\n", "listed_band(", "nights(", "memcpy(&s.w0"]
"""What the emitted code holds if a shortcut is taken."""


@pytest.mark.slow
def test_no_shortcut_changes_a_verdict_or_a_cost():
    random, seen, source = Random(3), Counter(), ""
    for program in build_batch(random, 6, RegulationWriter):
        for _ in range(8):
            assert_twins_agree(program, tiny_plan(random, 6), seen)
        source += emit(lower(program)).source
    assert min(seen[outcome] for outcome in ("legal", "pruned", "fault", "inherited")) > 0, seen
    assert [sign for sign in SIGNS if sign not in source] == []


CARRIED = "carry duty.since: instant = min(duty.start, previous(duty).since otherwise duty.start)\n"
WINDOW = "overlap(x, span(d.end - 50:00, d.end)) for x in duties earlier than d"


@pytest.mark.parametrize(
    ("test", "sign", "taken"),
    [
        (f"sum({WINDOW}) + span <= 9:00", "ceiling(", True),
        (f"sum({WINDOW}) / 4 < 9:00", "ceiling(", True),
        (f"sum((if x.length > span then 1 else -1) * {WINDOW}) <= 9:00", "ceiling(", False),
        (f"size * sum({WINDOW}) <= 9:00", "ceiling(", False),
        ("longest_rest(span(d.start - 50:00, d.start), duties earlier than d) >= span", "up to span", True),
        ("count(x in wishes where x.who == crew and x.date >= date(d.since)) <= 1", "last(x1 for", True),
        ("count(x in wishes where 1 / x.points > 0 and x.date >= date(d.since)) <= 1", "last(x1 for", False),
        ("day_of_month(date(d.since)) <= size", "[days] = ", True),
        ("date(d.since) - period.first_day <= size", "[days] = ", False),
    ],
)
def test_a_shortcut_is_taken_only_where_it_is_sound(test, sign, taken):
    assert (sign in show(lower(compile_text(f"{HEAD}{CARRIED}rule r: for d in duties: {test}")))) == taken


def test_fields_that_change_together_share_a_test_and_still_read_the_old_words():
    test, fresh = (ops.scalar(("parameter", name), ops.TRUTHS) for name in "ab")
    other, *words = (ops.field(FieldSpec("last", DUTIES, None, test, fresh, ops.const(n))) for n in range(7))

    def split(of_group, of_other):
        return with_grouped_updates([Set({word: ops.if_(test, of_group, word) for word in words} | {other: of_other})])

    assert split(other, fresh) == [If(test, [Set(dict.fromkeys(words, other))]), Set({other: fresh})]
    assert split(fresh, words[0]) == [Set({other: words[0]}), If(test, [Set(dict.fromkeys(words, fresh))])]
    assert [len(each.words) for each in split(other, words[0])] == [7]


@pytest.mark.slow
def test_values_that_many_branches_share_do_not_blow_up_the_code():
    """Each value needs the one before in two branches, so written out in each it would double forty times."""
    lines = ["carry activity.v0: int = (previous(activity).v0 otherwise 0) % 5 + activity.points"]
    for n in range(1, 41):
        before = f"activity.v{n - 1}"
        one = f"(if activity.v0 > {n % 4} then {before} % 11 + 1 else 2)"
        lines.append(f"let activity.v{n} = {one} + (if activity.v0 < {n % 7} then {before} % 5 else 3)")
    program = compile_text(HEAD + "\n".join(lines) + "\ncost c: sum(a.v40 + a.v9 for a in activities)")
    assert len(emit(lower(program)).source) < 200_000
    build_together([program], ("-O0",))
    for seed in range(5):
        assert_twins_agree(program, tiny_plan(Random(seed), 4))
