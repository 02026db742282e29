"""From what an exploration found to a network: each resource gets its limits and its curve, or is folded away."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from generator.network import NODE, RESOURCE, Network, extremes
from rave.data import Column

MOST_TOTALS = 2**20
"""A resource whose total can take more values than this is not tabulated."""

Tabulate = Callable[[int, int, Column], tuple[Column, NDArray[np.bool_]] | None]
"""From an account, a key and some totals to their costs and whether each is legal."""


class Unusable(Exception):
    def __init__(self, account: int) -> None:
        self.account = account


@dataclass(frozen=True)
class _Curve:
    """The costs from `low` on, infinite where a total is not legal."""

    low: int
    costs: NDArray[np.float64]


def network_of(
    root: tuple[int, int, int], nodes: Column, uses: Column, names: Sequence[tuple[int, int]], tabulate: Tabulate
) -> tuple[Network, int]:
    """The network, and a number that divides the cost of every path. `names` has each resource's account and key."""
    start, cost, first_use = root
    used = np.zeros(len(uses), dtype=bool)
    used[nodes[:, 4]] = used[0] = True
    offsets, amounts, use_of = uses[first_use], uses[used], (np.cumsum(used) - 1)[nodes[:, 4]]
    steps = np.maximum(np.gcd.reduce(amounts, axis=0), 1)
    amounts = np.ascontiguousarray(amounts // steps)
    nodes = np.column_stack([nodes[:, :4], use_of])
    costs, unit, kept = nodes[:, 3].copy(), 0, {}
    for number, (least, most) in enumerate(extremes(nodes, amounts, start).T.tolist() if start else []):
        totals = np.arange(least, most + 1) if max(most, 0) - min(least, 0) < MOST_TOTALS else None
        found = None if totals is None else tabulate(*names[number], offsets[number] + steps[number] * totals)
        if found is None:
            raise Unusable(names[number][0])
        values, legal = found
        if not legal.any():
            start = 0
            break
        first, last = np.flatnonzero(legal)[[0, -1]].tolist()
        values = values[first : last + 1]
        slope = int(values[1] - values[0]) if last > first else 0
        straight = legal[first : last + 1].all() and (np.diff(values) == slope).all()
        if straight:
            costs += slope * amounts[use_of, number]
            cost += int(values[0]) - slope * (least + first)
            values = np.zeros_like(values)
        if not (straight and legal.all()):
            unit = math.gcd(unit, int(np.gcd.reduce(values)))
            kept[number] = _Curve(least + first, np.where(legal[first : last + 1], values, np.inf))

    table = np.empty(len(nodes), dtype=NODE)
    distinct, rows = _distinct(amounts[:, list(kept)])
    table["task"], table["lo"], table["hi"], table["use"], table["cost"] = *nodes[:, :3].T, rows[use_of], costs
    network = Network(table, start, cost, rows[0], (distinct, *_described(list(kept.values()), distinct)))
    return network, math.gcd(unit, cost, int(np.gcd.reduce(costs)))


def _distinct(amounts: Column) -> tuple[NDArray[np.int32], Column]:
    """The distinct rows, and the place of each row among them."""
    if not amounts.shape[1]:
        return np.zeros((1, 0), dtype=np.int32), np.zeros(len(amounts), dtype=np.int64)
    rows = np.ascontiguousarray(amounts, dtype=np.int32)
    _, firsts, places = np.unique(rows.view(f"V{rows[0].nbytes}").ravel(), return_index=True, return_inverse=True)
    return rows[firsts], places


def _described(
    curves: list[_Curve], amounts: NDArray[np.int32]
) -> tuple[NDArray[np.void], NDArray[np.float64], NDArray[np.float64]]:
    """The resources, curves and hulls of `network.pxd`."""
    resources = np.zeros(len(curves), dtype=RESOURCE)
    tables, corners = [np.zeros(1)], list[tuple[float, float]]()
    for number, curve in enumerate(curves):
        rise = fall = math.inf
        if np.isfinite(curve.costs).all():
            rises = np.diff(curve.costs)
            rise, fall = rises.max(initial=0), -rises.min(initial=0)
        place = sum(map(len, tables)) if curve.costs.any() else -1
        tables += [curve.costs] * (place >= 0)
        hull, sizes = _hull(curve), np.abs(amounts[:, number])
        scale = sizes.sum() / max(np.count_nonzero(sizes), 1)
        high = curve.low + len(curve.costs) - 1
        resources[number] = curve.low, high, rise, fall, place, len(corners), len(hull), max(scale, 1)
        corners += hull
    return resources, np.concatenate(tables), np.array([*corners, (0, 0)], dtype=float)


def _hull(curve: _Curve) -> list[tuple[float, float]]:
    """The corners of the lower convex hull, as totals with their costs."""
    totals = np.flatnonzero(np.isfinite(curve.costs))
    costs = curve.costs[totals]
    # Only where the slope rises can there be a corner. Each round drops points above a line between two others.
    while len(totals) > 2:
        slopes = np.diff(costs) / np.diff(totals)
        corner = np.concatenate([[True], slopes[1:] > slopes[:-1], [True]])
        if corner.all():
            break
        totals, costs = totals[corner], costs[corner]
    return list(zip((curve.low + totals).tolist(), costs.tolist(), strict=True))
