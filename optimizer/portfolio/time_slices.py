"""Share a run among methods in time slices, so that most of it goes to the one that is gaining fastest.

The next slice goes to the method that has spent least for its weight. A weight doubles after a slice that gained faster
than any other method's last, and otherwise halves. Time is counted in seconds if the run has a time limit, and else in
iterations, so that such a run can be repeated.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from optimizer.core.run import Run
from optimizer.core.solution import Standing

# These were found by trial. Slices get longer as the run does, since gains get rarer.
SHORTEST_SECONDS = 1.0
FEWEST_ITERATIONS = 3
SLICES_IN_THE_TIME_SPENT = 3
MOST_SLICES_IN_THE_RUN_SO_FAR = 10
LAST_SLICE_STRETCH = 1.5  # a slice takes all the time that is left if that is less than so many times its length
LEAST_WEIGHT = 1 / 16  # so that no method is ever shut out


@dataclass(eq=False)
class Contender:
    search: Callable[[], None]
    """Runs the method for as long as the run lets it."""
    weight: float
    spent: float = 0
    rate: float = 0
    """How much its last slice closed the gap, from either side, for the time that it took."""


def share_time(run: Run, contenders: Sequence[Contender]) -> None:
    """Give out slices until the run stops. While nobody gains, the first contender keeps its weight."""
    while run.going():
        contender = min(contenders, key=lambda each: each.spent / each.weight)
        _run_slice(run, contender, sum(each.spent for each in contenders) / SLICES_IN_THE_TIME_SPENT)
        best_other_rate = max(other.rate for other in contenders if other is not contender)
        if contender.rate > best_other_rate:
            contender.weight = min(2 * contender.weight, 1)
        elif best_other_rate or contender is not contenders[0]:
            contender.weight = max(contender.weight / 2, LEAST_WEIGHT)


def _run_slice(run: Run, contender: Contender, length: float) -> None:
    before = _standing(run)
    bounds_before = dict(run.bounds)
    began = _clock(run)
    seconds = iterations = math.inf
    if run.timed:
        length = max(length, run.seconds / MOST_SLICES_IN_THE_RUN_SO_FAR, SHORTEST_SECONDS)
        if LAST_SLICE_STRETCH * length <= run.seconds_left:
            seconds = length
    else:
        iterations = length = max(int(length), FEWEST_ITERATIONS)
    with run.limited(seconds, iterations):
        contender.search()

    # A method that returns at once is still charged, or it would be chosen for ever.
    spent = max(_clock(run) - began, length / 2)
    after = _standing(run)
    contender.spent += spent
    gain = before.cost - after.cost + sum(run.bounds[component] - was for component, was in bounds_before.items())
    contender.rate = math.inf if after.unrostered != before.unrostered else gain / spent


def _clock(run: Run) -> float:
    return run.seconds if run.timed else run.iteration


def _standing(run: Run) -> Standing:
    return Standing(run.best.unrostered(), run.best.cost())
