"""How the rows of a bundle start out: the limits of their duals, and the sizes of their steps. See `proximal.pyx`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from generator.graph.path_graph import Graph
from generator.network.build import CrewNetwork
from rave.plan.data import Column

# The struct `DualRow` of `proximal.pxd`.
_FIELDS = ("centre", "step", "unprojected", "lower", "upper", "last_move", "scratch", "difference", "scaling")
DUAL_ROW = np.dtype([(name, "f8") for name in _FIELDS])
# The struct `Axis` of `axes.pxd`.
AXIS = np.dtype([("length", "f8"), ("last_missing", "f8"), ("is_held", "f8")])

# Two rosters that are both worth having are taken to differ in a tally by its whole range over this.
TALLY_SPREAD = 4


def initial_rows(
    graph: Graph,
    crew: Column,
    networks: Sequence[CrewNetwork],
    need: Column,
    duals: NDArray[np.float64],
    step: float,
    relaxed: bool,
) -> NDArray[np.void]:
    """The rows of a bundle that has no columns yet, with its centre at these duals."""
    master = graph.master_rows
    rows = np.zeros(graph.row_count, dtype=DUAL_ROW)
    # No dual is worth more than leaving its row short, or less than having a surplus on it.
    rows["upper"] = master.open_cost / master.per
    rows["lower"] = np.where(master.spare, np.minimum(rows["upper"], -master.surplus_cost / master.per), -np.inf)

    # A base variant fills the row of its original, so its own has no dual.
    without_dual = np.flatnonzero(master.row_of != np.arange(graph.free_count))
    usual_amounts = np.ones(graph.row_count)
    if len(master.vertical):
        holdings = master.vertical.holdings
        tally_rows = master.vertical.tallied.rows
        tally_amounts, incomplete = _tally_entries(graph, crew, networks)
        np.maximum.at(usual_amounts, holdings.rows, np.abs(holdings.amounts))
        np.maximum.at(usual_amounts, tally_rows, tally_amounts)
        if relaxed:
            # A column of a relaxed bundle does not know a tally that its network leaves out, so the row is dropped.
            without_dual = np.append(without_dual, tally_rows[incomplete])
    rows["lower"][without_dual] = 0
    rows["upper"][without_dual] = 0

    # With this scaling every row adds about as much to the curvature of a move, whether it counts people or minutes.
    rows["scaling"] = 1 / usual_amounts**2
    rows["step"] = step * rows["scaling"]
    rows["centre"] = duals
    rows["unprojected"] = duals + rows["step"] * need
    return rows


def _tally_entries(
    graph: Graph, crew: Column, networks: Sequence[CrewNetwork]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """For each entry of a tally in a vertical row: how much it usually differs between two rosters, and whether the
    person's network leaves out part of the tally."""
    spreads = np.zeros((graph.crew_count, graph.tally_count))
    incomplete = np.zeros(spreads.shape, dtype=bool)
    for person, each in zip(crew.tolist(), networks, strict=True):
        tallies = each.network.tables.resources[: graph.tally_count]
        spreads[person] = (tallies["high"] - tallies["low"]) * tallies["unit"] / TALLY_SPREAD
        incomplete[person] = np.isinf(tallies["headroom"])

    entries = graph.master_rows.vertical.tallied
    owners = entries.owners()
    from_networks = spreads.ravel()[owners] * abs(entries.amounts)
    # Where the network cannot tell, go by an even share of the row's target.
    even_shares = np.abs(graph.master_rows.need[entries.rows]) / np.bincount(entries.rows)[entries.rows] / TALLY_SPREAD
    is_incomplete = incomplete.ravel()[owners]
    return np.where(is_incomplete, even_shares, from_networks), is_incomplete


def entry_room(graph: Graph, crew: Column) -> int:
    """Room enough for the extra entries of any one roster of these people, or 0 if none can have any."""
    vertical = graph.master_rows.vertical
    has_variants = graph.master_rows.has_variants
    if not len(vertical) and not has_variants:
        return 0
    room = 1 + graph.longest if has_variants else 1
    if len(vertical):
        by_class_and_task = np.diff(vertical.holdings.starts).reshape(-1, max(graph.free_count, 1))
        by_task = np.sort(by_class_and_task[np.unique(vertical.class_of[crew])], axis=1)
        for_tasks = int(by_task[:, -graph.longest :].sum(axis=1).max())
        for_tallies = int(np.diff(vertical.tallied.starts).reshape(graph.crew_count, -1)[crew].sum(axis=1).max())
        room += min(for_tasks + for_tallies, len(vertical))
    return room
