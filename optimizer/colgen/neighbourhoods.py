"""The destroy operators of large neighbourhood search: which assignments of a solution to open again.

An operator is a function of a `Situation`, the fraction of the assignments that it should open, and a source of random
numbers. It returns a `Neighbourhood`. Every operator in `DESTROY_OPERATORS` is tried at several sizes, and those that
pay get more work. docs/internals/adding-a-neighbourhood.md shows how to add one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rave.plan.data import Column

Mask = NDArray[np.bool_]

# These were found by trial.
SOME_WEIGHT = 0.01  # less than this of a task in the fractional solution counts as none
LEAST_REGRET = 0.1  # of the mean, so that anyone may be drawn
SMOOTHING = 0.1  # keeps the agreement of an empty roster defined


@dataclass(frozen=True)
class Situation:
    """What an operator may go by. People are numbered from 0 within one component. Tasks are the plan's free ones."""

    has: Mask
    """By person and task: whether they hold it in the solution."""
    fractional: NDArray[np.float32]
    """By person and task: their weight on it in the relaxed master, from 0 to 1."""
    regrets: NDArray[np.float64]
    """By person: how far the reduced cost of their roster is above their least. The gap is mostly the sum of these."""
    starts: Column
    """By task: when it starts, in minutes. Tasks are numbered in this order."""
    tasks: Column
    """The tasks of this component, in order. Its people can hold no others."""
    partners: Column
    """By person: a number that they share with anyone whom a vertical rule ties to them closely."""
    favoured: Column
    """The people whose score is being maximised, under strict seniority. Usually there are none."""

    @property
    def everyone(self) -> Column:
        return np.arange(len(self.has))

    @property
    def every_task(self) -> Mask:
        return np.ones(len(self.starts), dtype=bool)

    def with_partners(self, people: Column) -> Column:
        """These people and their partners, in order. One partner can seldom move without the others."""
        return np.flatnonzero(np.isin(self.partners, self.partners[people]))

    def opening(self, people: Column, tasks: Mask) -> Neighbourhood:
        """The neighbourhood in which these people may trade these tasks, and must keep whatever else they have."""
        return Neighbourhood(people, required=self.has[people] & ~tasks, open=tasks)


@dataclass(frozen=True)
class Neighbourhood:
    people: Column
    """Those whose rosters may change, in rising order."""
    required: Mask
    """By place in `people` and task: what they must keep. It is part of what they have."""
    open: Mask
    """By task: what any of them may take besides."""


DestroyOperator = Callable[[Situation, float, np.random.Generator], Neighbourhood]


def some_people(situation: Situation, fraction: float, random: np.random.Generator) -> Neighbourhood:
    """Open the whole rosters of some people."""
    return situation.opening(_choose_people(situation, fraction, random), situation.every_task)


def time_window(situation: Situation, fraction: float, random: np.random.Generator) -> Neighbourhood:
    """Open everyone's tasks that start within a window of time."""
    return situation.opening(situation.everyone, _choose_window(situation, fraction, random))


def some_people_in_a_window(situation: Situation, fraction: float, random: np.random.Generator) -> Neighbourhood:
    """Open a window of time for some people. Each is the square root of the fraction, so together they come to it."""
    people = _choose_people(situation, fraction**0.5, random)
    return situation.opening(people, _choose_window(situation, fraction**0.5, random))


def least_supported(situation: Situation, fraction: float, random: np.random.Generator) -> Neighbourhood:
    """Open the assignments that have least weight in the relaxed master, give or take some noise."""
    has = situation.has
    required = np.zeros_like(has)
    if has.any():
        support = situation.fractional[has] + random.random(int(has.sum())) / 2
        required[has] = support > np.quantile(support, fraction)
    return Neighbourhood(situation.everyone, required, situation.every_task)


DESTROY_OPERATORS: tuple[DestroyOperator, ...] = (some_people_in_a_window, some_people, time_window, least_supported)


def _choose_people(situation: Situation, fraction: float, random: np.random.Generator) -> Column:
    """At random, or leaning to those with most regret, or to those whose tasks the relaxed master gives to others.

    The favoured come first, and then those who hold what the relaxed master would give them.
    """
    if fraction >= 1:
        return situation.everyone
    has = situation.has
    keys = random.random(len(has))
    leaning = random.integers(3)
    if leaning == 1 and situation.regrets.any():
        weights = situation.regrets + LEAST_REGRET * situation.regrets.mean()
        keys = 1 - keys ** (weights.mean() / weights)  # the least of these is a draw in proportion to the weights
    elif leaning:
        support = np.where(has, situation.fractional, 0).sum(axis=1)
        keys *= (support + SMOOTHING) / (has.sum(axis=1) + SMOOTHING)
    wanted_by_the_favoured = situation.fractional[situation.favoured].sum(axis=0) > SOME_WEIGHT
    keys[has[:, wanted_by_the_favoured].any(axis=1)] -= 1
    keys[situation.favoured] = -2
    count = max(round(fraction * len(has)), 2)
    return situation.with_partners(np.argsort(keys)[:count])


def _choose_window(situation: Situation, fraction: float, random: np.random.Generator) -> Mask:
    """The tasks in a window that holds this fraction of the component's."""
    times = situation.starts[situation.tasks]
    # The draw overshoots both ends of the period, which would otherwise lie in fewer windows than its middle does.
    first = np.clip(random.uniform(-fraction / 3, 1 - 2 * fraction / 3), 0, 1 - fraction)
    opens = times[int(first * len(times))]
    closes = times[min(int((first + fraction) * len(times)), len(times) - 1)]
    return np.asarray((situation.starts >= opens) & (situation.starts <= closes))
