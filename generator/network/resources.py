"""From the diagram of a state expansion to a network: each resource gets a cost curve, or is folded away.

For each resource, the compiled rules are asked what every total that a path can reach would cost, and whether it is
legal. Waivers, buffers and inherited violations therefore need no special case here. Then:

- A curve that is a straight line is moved onto the nodes, as a cost for each unit.
- A resource that is left with no cost and no illegal total goes.
- One that takes few values, or only for a short time, is unfolded if that adds few nodes: paths with different totals
  get different nodes, and the arcs bear the curve. Pricing is exact for such a resource, and has one multiplier fewer.
- Any other is kept, with the lower convex hull of its curve, from which pricing makes its completion bounds.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from generator.network.network import Network, total_ranges
from generator.network.product import unfolded
from generator.network.tables import NODE, RESOURCE, Diagram, NetworkTables, ResourceOrigin
from rave.plan.data import Column

# A curve takes 8 bytes for each total. A resource with more totals than this is left out of the network.
MOST_TOTALS = 2**20
# Pricing adds up totals in 32 bits.
LARGEST_TOTAL = 2**29

# The settings for unfolding were found by trial. A resource that is not an indicator is tried if it has at most so many
# totals, and may add this fraction to the nodes of the layers in which it is consumed.
FEW_TOTALS = 8
GROWTH_BY_A_TOTAL = 0.6
# All that is unfolded may multiply the nodes by the first of these in any case, and by the second if there is room.
GROWTH_ALWAYS_ALLOWED = 1.5
MOST_GROWTH = 4

_DEAD = 0

Tabulate = Callable[[int, int, Column], tuple[Column, NDArray[np.bool_]] | None]
"""From a family, a key and some totals to the cost of each total and whether it is legal."""


class UnusableFamilyError(Exception):
    """The network cannot hold this resource family, and has to be built again without it."""

    def __init__(self, family: int) -> None:
        self.family = family


@dataclass(frozen=True)
class TallyFacts:
    counts_for: Sequence[int]
    """By resource: 0 if its curve is a cost, and k + 1 if it is part of tally k."""
    has_curve: Sequence[bool]
    """By tally: whether some rule or cost is a function of it."""
    incomplete: Sequence[bool]
    """By tally: whether part of it has been left out."""


@dataclass(frozen=True)
class Room:
    """What decides which resources are unfolded."""

    layers: int
    most_nodes: int
    is_indicator: Sequence[bool]
    """By resource. An indicator is worth more nodes than any other, because as a resource it gives weak bounds."""
    unfolds: bool = True


class FoldedNetwork(NamedTuple):
    """A network, with numbers that divide the cost and each tally of every path."""

    network: Network
    unit: int
    tally_units: tuple[int, ...]
    origins: tuple[ResourceOrigin, ...]


@dataclass(frozen=True)
class _Curve:
    """The cost of each total from `low` to `high`, infinite where it is illegal. The rest is as in `network.pxd`."""

    low: int
    high: int
    costs: NDArray[np.float64]
    counts_for: int = 0
    unit: int = 0
    offset: int = 0
    headroom: float = 0


def network_of(diagram: Diagram, tabulate: Tabulate, facts: TallyFacts, room: Room) -> FoldedNetwork:
    """The first resources of the diagram are the tallies. They are done last, since the others may add to them."""
    folding = _Folding(diagram, tabulate, facts, room)
    tally_count = len(facts.has_curve)
    ranges = dict(enumerate(folding.rescale(slice(tally_count, None)), start=tally_count))
    for resource in sorted(ranges, key=folding.turn):
        folding.add_curve(resource, *ranges[resource], facts.counts_for[resource])
    for tally, (least, most) in enumerate(folding.rescale(slice(tally_count))):
        folding.add_tally(tally, least, most)
    return folding.network()


class _Folding:
    """A network in the making. A resource's true total is `offset + step * total`, where `total` is the path's sum."""

    def __init__(self, diagram: Diagram, tabulate: Tabulate, facts: TallyFacts, room: Room) -> None:
        self._tabulate = tabulate
        self._facts = facts
        self._room = room
        self._first_size = len(diagram.nodes)
        self._resources = diagram.resources
        self._root = diagram.root.node
        self._root_cost = diagram.root.cost
        self._offsets = diagram.consumptions[diagram.root.consumption].copy()
        self._steps = np.ones(len(diagram.resources), dtype=np.int64)

        # Keep only the rows of consumption that some node has, and row 0, which consumes nothing.
        used = np.zeros(len(diagram.consumptions), dtype=bool)
        used[diagram.nodes["consumption"]] = True
        used[0] = True
        self._consumptions = diagram.consumptions[used]
        self._nodes = diagram.nodes.copy()
        self._nodes["consumption"] = (np.cumsum(used) - 1)[diagram.nodes["consumption"]]

        self._curves: dict[int, _Curve] = {}
        # Divisors of all the curves so far, numbered as `counts_for` is: the cost's, and then each tally's.
        self._units = [0] * (1 + len(facts.has_curve))

    def rescale(self, resources: slice) -> list[tuple[int, int]]:
        """Divide each of these resources by its greatest common divisor. Returns the range of each one's total."""
        self._steps[resources] = np.maximum(np.gcd.reduce(self._consumptions[:, resources], axis=0), 1)
        self._consumptions[:, resources] //= self._steps[resources]
        return total_ranges(self._nodes, np.ascontiguousarray(self._consumptions[:, resources]), self._root)

    def turn(self, resource: int) -> tuple[bool, bool, int]:
        """A key that sorts first the resources which are most worth unfolding, and the briefest among those."""
        return not self._facts.counts_for[resource], not self._room.is_indicator[resource], self._span(resource)

    def _span(self, resource: int) -> int:
        own = self._resources[resource]
        return max(own.last_layer + 1 - own.first_layer, 0)

    def add_curve(self, resource: int, least: int, most: int, counts_for: int) -> None:
        """Tabulate a resource from its `least` total to its `most`, and keep as much of the curve as is needed."""
        if self._root == _DEAD:
            return
        costs, legal = self._costs(resource, least, most)
        if not legal.any():
            self._root = _DEAD
            return
        can_bind = not legal.all()
        is_a_line = not can_bind and not np.diff(costs, 2).any()
        if not is_a_line and self._room.unfolds and self._unfold(resource, least, costs, legal, counts_for):
            return
        first, last = np.flatnonzero(legal)[[0, -1]].tolist()
        costs = costs[first : last + 1]
        legal = legal[first : last + 1]

        slope = int(costs[1] - costs[0]) if last > first else 0
        is_straight = legal.all() and (np.diff(costs) == slope).all()
        if is_straight:
            self._move_onto_nodes(resource, slope, int(costs[0]) - slope * (least + first), counts_for)
            costs = np.zeros_like(costs)
        if can_bind or not is_straight:
            self._units[counts_for] = math.gcd(self._units[counts_for], int(np.gcd.reduce(costs)))
            self._curves[resource] = _Curve(least + first, least + last, np.where(legal, costs, np.inf), counts_for)

    def _unfold(self, resource: int, least: int, costs: Column, legal: NDArray[np.bool_], counts_for: int) -> bool:
        """Move a whole curve onto the arcs, if that takes few enough nodes."""
        most_nodes = self._most_nodes_to_unfold(resource, len(costs), counts_for)
        if most_nodes < len(self._nodes):
            return False
        amounts = self._consumptions[:, resource]
        # Some states are merged again, so more of them are allowed than of nodes.
        found = unfolded(self._nodes, self._root, amounts, least, costs, legal, bool(counts_for), 2 * most_nodes)
        if not found or len(found[0].nodes) > most_nodes:
            return False
        (self._root, self._nodes, labels), at_the_root = found
        old_rows, charges = labels.T
        self._consumptions = self._consumptions[old_rows]
        if counts_for:
            self._consumptions[:, counts_for - 1] += charges
            self._offsets[counts_for - 1] += at_the_root
        else:
            self._root_cost += at_the_root
        return True

    def _most_nodes_to_unfold(self, resource: int, total_count: int, counts_for: int) -> int:
        room = self._room
        if resource < len(self._facts.has_curve):
            return 0  # a tally has to stay a resource
        if room.is_indicator[resource] and counts_for:
            # A tally can have a floor or a curve only if all its indicators are unfolded.
            return MOST_GROWTH * max(room.most_nodes, self._first_size)
        in_all = min(max(room.most_nodes, GROWTH_ALWAYS_ALLOWED * self._first_size), MOST_GROWTH * self._first_size)
        if room.is_indicator[resource]:
            return int(in_all)
        if total_count > FEW_TOTALS:
            return 0
        return int(min(in_all, len(self._nodes) * (1 + GROWTH_BY_A_TOTAL * self._span(resource) / max(room.layers, 1))))

    def _costs(self, resource: int, least: int, most: int) -> tuple[Column, NDArray[np.bool_]]:
        own = self._resources[resource]
        found = None
        if max(most, 0) - min(least, 0) < MOST_TOTALS:
            totals = self._offsets[resource] + self._steps[resource] * np.arange(least, most + 1)
            found = self._tabulate(own.family, own.key, totals)
        if found is None:
            raise UnusableFamilyError(own.family)
        return found

    def _move_onto_nodes(self, resource: int, slope: int, intercept: int, counts_for: int) -> None:
        amounts = self._consumptions[:, resource]
        if counts_for:
            tally = counts_for - 1
            self._consumptions[:, tally] += slope * amounts
            self._offsets[tally] += intercept
        else:
            self._nodes["cost"] += slope * amounts[self._nodes["consumption"]]
            self._root_cost += intercept

    def add_tally(self, tally: int, least: int, most: int) -> None:
        """Keep a tally's resource whatever its curve, since pricing may be given a dual or a floor for it."""
        curve_tops = [curve.costs.max() for curve in self._curves.values() if curve.counts_for == tally + 1]
        incomplete = self._facts.incomplete[tally] or max(abs(least), abs(most)) > LARGEST_TOTAL
        if self._facts.has_curve[tally]:
            if incomplete or curve_tops:
                # A curve needs the whole of the tally in this one resource.
                raise UnusableFamilyError(tally)
            self.add_curve(tally, least, most, counts_for=0)

        step = int(self._steps[tally])
        offset = int(self._offsets[tally])
        if incomplete:
            self._consumptions[:, tally] = 0
            least = most = 0
            self._units[tally + 1] = 1
        else:
            self._units[tally + 1] = math.gcd(self._units[tally + 1], step if least or most else 0, offset)
        flat = _Curve(least, most, np.zeros(min(most - least + 1, 2)))
        headroom = math.inf if incomplete else sum(curve_tops)
        self._curves[tally] = replace(self._curves.get(tally, flat), unit=step, offset=offset, headroom=headroom)

    def network(self) -> FoldedNetwork:
        kept = sorted(self._curves)
        consumptions, new_row = _distinct_rows(self._consumptions[:, kept])
        nodes = np.empty(len(self._nodes), dtype=NODE)
        for name in ("task", "skip", "take", "cost"):
            nodes[name] = self._nodes[name]
        nodes["consumption"] = new_row[self._nodes["consumption"]]
        tables = _tables([self._curves[resource] for resource in kept], consumptions)
        cost_unit, *tally_units = self._units
        unit = math.gcd(cost_unit, self._root_cost, int(np.gcd.reduce(self._nodes["cost"])))
        network = Network(nodes, self._root, self._root_cost, new_row[0], tables)
        return FoldedNetwork(network, unit, tuple(tally_units), tuple(map(self._origin, kept)))

    def _origin(self, resource: int) -> ResourceOrigin:
        own = self._resources[resource]
        return ResourceOrigin(own.family, own.key, int(self._offsets[resource]), int(self._steps[resource]))


def _distinct_rows(consumptions: Column) -> tuple[NDArray[np.int32], Column]:
    """The distinct rows, and the place of each row among them."""
    if not consumptions.shape[1]:
        return np.zeros((1, 0), dtype=np.int32), np.zeros(len(consumptions), dtype=np.int64)
    rows = np.ascontiguousarray(consumptions, dtype=np.int32)
    as_bytes = rows.view(f"V{rows[0].nbytes}").ravel()
    _, firsts, places = np.unique(as_bytes, return_index=True, return_inverse=True)
    return rows[firsts], places


def _tables(curves: list[_Curve], consumptions: NDArray[np.int32]) -> NetworkTables:
    resources = np.zeros(len(curves), dtype=RESOURCE)
    costs = [np.zeros(1)]  # here and in the hulls, one spare entry saves the kernels from an empty array
    corners: list[tuple[float, float]] = []
    for resource, curve, amounts in zip(resources, curves, consumptions.T, strict=True):
        resource["low"] = curve.low
        resource["high"] = curve.high
        resource["max_rise"], resource["max_fall"] = _steepest(curve)
        resource["scale"] = max(np.abs(amounts).sum() / max(np.count_nonzero(amounts), 1), 1)
        resource["counts_for"] = curve.counts_for
        resource["weight"] = 1
        resource["unit"] = curve.unit
        resource["offset"] = curve.offset
        resource["headroom"] = curve.headroom

        resource["curve_start"] = -1
        if curve.costs.any():
            resource["curve_start"] = sum(map(len, costs))
            costs.append(curve.costs)

        hull = _lower_hull(curve)
        negated_hull = _lower_hull(replace(curve, costs=-curve.costs)) if curve.counts_for else []
        resource["hull_start"] = len(corners)
        resource["corner_count"] = len(hull)
        resource["negated_corner_count"] = len(negated_hull)
        corners += hull + negated_hull
    return NetworkTables(consumptions, resources, np.concatenate(costs), np.array([*corners, (0, 0)], dtype=float))


def _steepest(curve: _Curve) -> tuple[float, float]:
    """The most that one more unit can add to the cost, and the most that it can take off."""
    if not np.isfinite(curve.costs).all():
        return math.inf, math.inf
    rises = np.diff(curve.costs)
    return rises.max(initial=0), -rises.min(initial=0)


def _lower_hull(curve: _Curve) -> list[tuple[float, float]]:
    """The corners of the lower convex hull of a curve, each a total and its cost."""
    if not curve.costs.any():
        return [(total, 0) for total in sorted({curve.low, curve.high})]
    totals = np.flatnonzero(np.isfinite(curve.costs))
    costs = curve.costs[totals]
    # There can be a corner only where the slope rises. Each round drops the points at which it does not.
    while len(totals) > 2:
        slopes = np.diff(costs) / np.diff(totals)
        is_corner = np.concatenate([[True], slopes[1:] > slopes[:-1], [True]])
        if is_corner.all():
            break
        totals = totals[is_corner]
        costs = costs[is_corner]
    return list(zip((curve.low + totals).tolist(), costs.tolist(), strict=True))
