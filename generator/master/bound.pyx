"""The Lagrangian lower bound on the cost of all legal rosters.

Take any solution: one legal roster for each person. Let h_i be what those rosters add to row i, and penalty_i(h_i) the
cost of the open time or the surplus that this leaves. For **any** duals y, adding and subtracting y . h gives

    cost = sum over people of (cost of their roster - y . its column)  +  sum over rows of (y_i h_i + penalty_i(h_i))

Now bound each term from below by itself, forgetting that the h_i have to come from the rosters:

    cost >= sum over people of  (least reduced cost of any legal roster)
          + sum over rows of    (min over h of  y_i h + penalty_i(h))

The right-hand side no longer depends on the solution, so no solution costs less. What keeps it valid in the code:

- `prove` takes for each person not the best roster found, but pricing's **lower bound** on all their legal rosters.
  That holds however early the search stopped: see `generator/pricing/pricer.pyx`. Columns in the bundle only help
  it stop sooner.
- A network may allow more than the rules do, which can only lower that bound. But where its costs are not lower bounds
  on the true ones, the rules must judge the search as an oracle, or nothing is proven.
- All the people are priced at the **same** duals. Whatever moves the duals resets every entry of `bounds` to minus
  infinity, so the sum is finite only if everyone has been proven since.
- Nothing depends on the duals being good, or on the weights. Poor duals give a weak bound, never a false one.

Branching decisions restrict the networks, so the bound of a bundle that has any is only for the rosters that obey them.
`optimizer/colgen/open_levels.py` allows for rounding error, and rounds the bound up to a cost that can occur.
"""

from cpython.ref cimport PyObject
from libc.math cimport INFINITY

from generator.graph.path_graph cimport MOST_TALLIES
from generator.master.proximal cimport refresh_active_set
from generator.master.roster_bundle cimport RosterBundle
from generator.network.network cimport Network
from generator.pricing.label cimport HOPELESS
from generator.pricing.pricer cimport THOROUGH, Pricer, Request
from rave.abi cimport i64

import numpy as np


def lagrangian_bound(RosterBundle bundle not None):
    """No rosters for these people, with their rows, cost less. It is minus infinity until all have been proven."""
    return bundle.bounds.sum() + least_cost_of_rows(bundle)


def prove(RosterBundle bundle not None, Pricer pricer not None, size_t person, i64 effort):
    """Price one person at the duals as they stand, and raise their entry in `bundle.bounds`.

    Unless the bundle is relaxed, the compiled rules judge what the network leaves out. Says whether more effort would
    be of no use.
    """
    cdef double[::1] own_duals = np.zeros(bundle.graph.free_count + 1)
    cdef double tally_duals[MOST_TALLIES]
    cdef bint oracle = not bundle.relaxed and bool(bundle.networks[person].relaxed)
    cdef Request request = Request(
        crew=0, method=THOROUGH, keep=1, effort=effort, oracle=oracle, bounded=True,
        limit=0, proven=bundle.bounds_view[person], tolerance=0, duals=NULL, tally_duals=NULL, warm_start=NULL,
    )
    cdef double mean, bound
    with nogil:
        with bundle.lock:
            # Only rosters that beat the bundle's best are looked for. If there is none, the bound is that limit.
            request.limit = refresh_active_set(&bundle.master, person, &mean)
            bundle.address_request(pricer, person, &request, &own_duals[0], tally_duals)
    if not request.bounded and not oracle:
        return True
    with nogil:
        bound = pricer.run(<Network> <PyObject*> bundle.handles[person], request)
    bundle.bounds_view[person] = max(bundle.bounds_view[person], bound if bound < HOPELESS else INFINITY)
    return -INFINITY < bound < pricer.search.least_abandoned


cdef double least_cost_of_rows(RosterBundle bundle) noexcept nogil:
    """The sum over the rows of `min over h of (y h + penalty(h))`."""
    cdef double total = 0
    cdef i64 k, row
    for k in range(bundle.rows_in_play_view.shape[0]):
        row = bundle.rows_in_play_view[k]
        if row < bundle.graph.free_count:
            total += least_cost_of_task(bundle, row)
        else:
            # The dual of a vertical rule's row is kept between its prices for one unit too many and one too few.
            # So missing the target never pays, and the least is where h is just what the row needs.
            total += bundle.master.duals[row] * bundle.need_view[row]
    return total


cdef inline double least_cost_of_task(RosterBundle bundle, i64 task) noexcept nogil:
    """The penalty is linear on each side of the need. So the least is with nobody, with just enough, or with all."""
    cdef i64 need = bundle.need_view[task], most_surplus = 0
    cdef double dual = bundle.master.duals[task], surplus_cost = bundle.graph.surplus_cost[task], least
    if need >= 0:
        least = min(bundle.graph.open_cost[task], dual) * need
    else:
        least = -need * surplus_cost  # other people are too many already
    if bundle.graph.spare[task] and bundle.graph.row_of[task] == task:
        most_surplus = bundle.size - need
    if most_surplus > 0:
        least = min(least, dual * bundle.size + surplus_cost * most_surplus)
    return least
