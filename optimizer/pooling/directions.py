"""The directions in which many duals may have to move together: see `generator/master/axes.pyx`."""

from __future__ import annotations

import numpy as np

from generator.graph.master_rows import MasterRows
from optimizer.pooling.pools import Numbers
from optimizer.pooling.relaxation import PooledSolution

MOST_DIRECTIONS = 8
# A direction is kept if this fraction of its length is not along those before it.
LEAST_NEW = 0.05


def directions_of(pooled: PooledSolution, rows: MasterRows) -> Numbers:
    """By direction and row. They have length 1 and are at right angles, and the resources that bind most come first.

    Each is what the tasks consume of one pool's resource. A task counts for a pool as far as that pool holds it or, if
    none does, for all that might. Last comes the direction in which all duals move alike.
    """
    held = np.zeros(len(rows.need))
    for prices in pooled.pools:
        np.add.at(held, rows.row_of[prices.pool.tasks], prices.held)

    candidates = []
    for prices in pooled.pools:
        own_rows = rows.row_of[prices.pool.tasks]
        shares = np.divide(prices.held, held[own_rows], out=np.ones(len(own_rows)), where=held[own_rows] > 0)
        for resource in prices.pool.resources:
            direction = np.zeros(len(rows.need))
            direction[own_rows] = shares * resource.amounts
            importance = abs(prices.multipliers[resource.name]) * np.abs(direction).sum()
            candidates.append(((-importance, -np.count_nonzero(direction)), direction))
    ranked = [direction for _, direction in sorted(candidates, key=lambda each: each[0])]
    alike = np.zeros(len(rows.need))
    for prices in pooled.pools:
        alike[rows.row_of[prices.pool.tasks]] = 1

    kept = np.zeros((0, len(rows.need)))
    for direction in ranked:
        if len(kept) < MOST_DIRECTIONS - 1:
            kept = _with_what_is_new(kept, direction)
    return _with_what_is_new(kept, alike)


def _with_what_is_new(kept: Numbers, direction: Numbers) -> Numbers:
    """One step of Gram-Schmidt."""
    new = direction - (kept @ direction) @ kept
    length = np.linalg.norm(new)
    return np.vstack([kept, new / length]) if length > LEAST_NEW * np.linalg.norm(direction) else kept
