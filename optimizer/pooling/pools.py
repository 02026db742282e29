"""Pools of people who may hold much the same tasks, each with its members' resources added up.

A person's resource has a convex hull: a cost for each total, such as hours of credit. The least that several people
can pay for a total between them is found by laying all the edges of their hulls end to end, the cheapest first. So a
pool's curve is convex too, and it stands for limits, guarantees, overtime and squares about a mean alike.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from generator.network.build import CrewNetwork
from generator.pricing.profile import Profile, profile
from rave.plan.data import Column, column

Numbers = NDArray[np.float64]

MOST_POOLS = 8
# Someone joins a pool if this fraction of the tasks that they may hold are among those that its first member may, and
# if they may hold this fraction of that member's. The second is low, since leave takes away a part of anyone's.
WITHIN_THE_FIRST = 0.97
OF_THE_FIRST = 0.6
# A resource is pooled if this fraction of the members have it. The others are taken to be like them.
LEAST_HOLDERS = 0.5
# Where the amounts have a wider spread than this, their means would only mislead.
MOST_SPREAD = 0.2


class ResourceName(NamedTuple):
    family: int
    key: int


@dataclass(frozen=True)
class PooledResource:
    """Amounts are in the rules' own units, such as minutes, and count only what free tasks add."""

    name: ResourceName
    amounts: Numbers
    """By task of the pool: what it usually consumes."""
    least: float
    """The least legal total of the whole pool."""
    edges: dict[float, float]
    """From that total on, the length of the curve that has each slope. They end at the greatest legal total."""


@dataclass(frozen=True)
class Pool:
    people: Column
    """Their places among the networks."""
    tasks: Column
    """The free tasks that some of them may hold, in order."""
    able: Column
    """By task: how many may."""
    costs: Numbers
    """By task: the least that it usually costs any of them, apart from the curves."""
    cost_spread: float
    """How much more than that a task usually costs."""
    resources: list[PooledResource]


def pools_of(networks: Sequence[CrewNetwork], free_count: int) -> list[Pool]:
    distinct = {id(own.network): own.network for own in networks}
    by_network = {identity: profile(network) for identity, network in distinct.items()}
    profiles = [by_network[id(own.network)] for own in networks]
    return [_pool(people, networks, profiles, free_count) for people in _sort_people(profiles, free_count)]


def _sort_people(profiles: Sequence[Profile], free_count: int) -> list[list[int]]:
    """Those who may hold most found the pools. Once there are enough pools, each person joins the likeliest."""
    firsts = np.zeros((MOST_POOLS, free_count), dtype=bool)
    sizes: list[int] = []
    members: list[list[int]] = []
    for person in sorted(range(len(profiles)), key=lambda person: -len(profiles[person].tasks)):
        tasks = profiles[person].tasks
        shared = firsts[: len(sizes), tasks].sum(axis=1)
        fits = (shared >= WITHIN_THE_FIRST * len(tasks)) & (shared >= OF_THE_FIRST * np.array(sizes))
        if fits.any() or len(sizes) == MOST_POOLS:
            likeness = shared / np.maximum(np.array(sizes) + len(tasks) - shared, 1)
            members[int(np.argmax(fits + likeness))].append(person)
        else:
            firsts[len(sizes), tasks] = True
            sizes.append(len(tasks))
            members.append([person])
    return [sorted(people) for people in members]


def _pool(people: list[int], networks: Sequence[CrewNetwork], profiles: Sequence[Profile], free_count: int) -> Pool:
    able = np.zeros(free_count, dtype=np.int64)
    costs = np.full(free_count, np.inf)
    holders: dict[ResourceName, list[_Holder]] = defaultdict(list)
    for person in people:
        own = profiles[person]
        able[own.tasks] += 1
        costs[own.tasks] = np.minimum(costs[own.tasks], own.costs)
        for place, origin in enumerate(networks[person].origins):
            is_a_cost = networks[person].network.tables.resources["counts_for"][place] == 0
            if is_a_cost and own.spreads[place] <= MOST_SPREAD:
                holders[ResourceName(origin.family, origin.key)].append(_Holder(networks[person], own, place))
    tasks = np.flatnonzero(able)
    resources = [
        _pooled_resource(name, those, len(people), tasks, free_count)
        for name, those in holders.items()
        if len(those) >= LEAST_HOLDERS * len(people)
    ]
    above_the_least = sum(float((profiles[each].costs - costs[profiles[each].tasks]).sum()) for each in people)
    return Pool(column(people), tasks, able[tasks], costs[tasks], above_the_least / max(able.sum(), 1), resources)


class _Holder(NamedTuple):
    """Someone who has a resource, and its place among theirs."""

    own: CrewNetwork
    profile: Profile
    place: int


def _pooled_resource(
    name: ResourceName, holders: list[_Holder], pool_size: int, tasks: Column, free_count: int
) -> PooledResource:
    stands_for = pool_size / len(holders)
    amounts = np.zeros(free_count)
    offers = np.zeros(free_count)
    least = 0.0
    edges: dict[float, float] = defaultdict(float)
    times = Counter((id(each.own.network), each.own.origins[each.place].step) for each in holders)
    for own, usual, place in holders:
        step = own.origins[place].step
        weight = times.pop((id(own.network), step), 0)  # people who share a network are counted together
        if not weight:
            continue
        amounts[usual.tasks] += weight * step * usual.amounts[:, place]
        offers[usual.tasks] += weight

        resource = own.network.tables.resources[place]
        corners = own.network.tables.hulls[resource["hull_start"] :][: resource["corner_count"]]
        least += stands_for * weight * step * float(corners[0, 0] - usual.start[place])
        for length, rise in (np.diff(corners, axis=0) * (step, 1)).tolist():
            edges[rise / length] += stands_for * weight * length
    return PooledResource(name, amounts[tasks] / np.maximum(offers[tasks], 1), least, dict(edges))
