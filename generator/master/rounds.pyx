"""Rounds of column generation on a bundle.

In a round, each person in turn, in a random order, is priced at the duals as they then stand. Their new column joins
their bundle and gets its weight at once, which moves the duals before the next person is priced. So people do not all
rush to the same tasks, as they would at fixed duals. The round ends with a few dual steps: see `proximal.pyx`.
"""

from cpython.ref cimport PyObject
from libc.math cimport INFINITY

from generator.base.rng cimport draw_below
from generator.graph.path_graph cimport MOST_TALLIES
from generator.master.axes cimport step_along
from generator.master.bound cimport least_cost_of_rows
from generator.master.proximal cimport move_centre, refresh_active_set, shift_weights
from generator.master.roster_bundle cimport RosterBundle
from generator.network.network cimport Network
from generator.pricing.label cimport roster_at
from generator.pricing.pricer cimport Pricer, Request
from rave.abi cimport i64

import numpy as np

from generator.pricing.pricer import METHODS

# These were found by trial.
cdef enum:
    STEPS_A_ROUND = 3  # moves of the centre, which cost far less than pricing does
    SWEEPS_A_STEP = 3  # over everyone's weights
    FIRST_COLUMN_EFFORT = 64  # times the usual, at most, for someone who has no column yet
    FAVOURED_EFFORT = 16  # times the usual, for someone whose score is being maximised

cdef double LEAST_IMPROVEMENT = 1e-6  # of a new column on the best that the person has


def improve(
    RosterBundle bundle not None, Pricer pricer not None, i64 rounds, *, method, i64 effort, double enough=0,
    double cutoff=INFINITY, double tolerance=0,
):
    """Make up to so many rounds.

    It stops early when the estimate's uncertainty is no more than `enough`, or the estimate is well past `cutoff`.
    Pricing does not look for gains that are smaller than the `tolerance`.
    """
    cdef double[::1] own_duals = np.zeros(bundle.graph.free_count + 1)
    cdef Request request = _request(method, effort, tolerance)
    with nogil:
        for _ in range(rounds):
            price_the_rest(bundle, pricer, request, &own_duals[0] if bundle.master.entries else NULL)
            end_round(bundle)
            if bundle.predicted_gain + bundle.infeasibility <= enough:
                break
            if bundle.estimate - bundle.predicted_gain > cutoff or pricer.halt.raised:
                break


def share_round(RosterBundle bundle not None, Pricer pricer not None, *, method, i64 effort, double tolerance=0):
    """Price people of one round, beside other threads that do the same. A call of `improve` then ends the round."""
    cdef double[::1] own_duals = np.zeros(bundle.graph.free_count + 1)
    cdef Request request = _request(method, effort, tolerance)
    with nogil:
        price_the_rest(bundle, pricer, request, &own_duals[0])


def perturb(RosterBundle bundle not None, i64 rounds, double perturbation):
    """Make rounds with no pricing, in which each column counts as cheaper by `perturbation` times its weight."""
    with nogil:
        bundle.forget_bounds()
        for _ in range(rounds):
            take_steps(bundle, perturbation)


cdef Request _request(method, i64 effort, double tolerance):
    return Request(
        crew=0, method=METHODS.index(method), keep=1, effort=effort, oracle=False, bounded=False,
        limit=0, proven=-INFINITY, tolerance=tolerance, duals=NULL, tally_duals=NULL, warm_start=NULL,
    )


cdef int price_the_rest(RosterBundle bundle, Pricer pricer, Request request, double* own_duals) except -1 nogil:
    """Price whoever is next, until everyone has been priced in this round. The lock is not held during a search."""
    cdef i64 person, most_effort, usual_effort = request.effort
    cdef double mean, least, cost
    cdef double tally_duals[MOST_TALLIES]
    cdef bint is_exact, found
    while True:
        with bundle.lock:
            if bundle.priced_count == bundle.size:
                return 0
            if bundle.priced_count == 0:
                bundle.predicted_gain = 0
                bundle.forget_bounds()
            person = next_in_random_order(bundle, bundle.priced_count)
            bundle.priced_count += 1
            least = refresh_active_set(&bundle.master, person, &mean)
            is_exact = bundle.address_request(pricer, person, &request, own_duals, tally_duals)

        request.oracle = not is_exact and not bundle.relaxed
        request.limit = least - LEAST_IMPROVEMENT - request.tolerance
        request.effort = usual_effort * (FAVOURED_EFFORT if bundle.graph.rewards[request.crew] else 1)
        most_effort = request.effort if bundle.master.people[person].count else usual_effort * FIRST_COLUMN_EFFORT
        found = pricer.find_column(
            <Network> <PyObject*> bundle.handles[person], request, most_effort, bundle.relaxed, &cost
        )

        with bundle.lock:
            if found:
                bundle.add_packed(person, roster_at(&pricer.search, 0), cost, pricer.tallies)
                least = pricer.search.reduced_costs[0]
            bundle.predicted_gain += max(mean - least, 0)
            shift_weights(&bundle.master, person, 0)


cdef void end_round(RosterBundle bundle) noexcept nogil:
    """Step, and estimate the Lagrangian function at the new duals from the columns at hand."""
    cdef i64 person, axis
    cdef double mean
    bundle.priced_count = 0
    bundle.infeasibility = take_steps(bundle, 0)
    for axis in range(bundle.axes_view.shape[0]):
        bundle.infeasibility += step_along(
            &bundle.master, &bundle.axes_view[axis], &bundle.directions_view[axis, 0],
            &bundle.rows_in_play_view[0], bundle.rows_in_play_view.shape[0], bundle.size,
        )
    bundle.estimate = least_cost_of_rows(bundle)
    for person in range(bundle.size):
        bundle.estimate += refresh_active_set(&bundle.master, person, &mean)


cdef double take_steps(RosterBundle bundle, double perturbation) noexcept nogil:
    """Take the dual steps of one round, and return the infeasibility at the last."""
    cdef i64 step, k, row_count = bundle.rows_in_play_view.shape[0]
    cdef const i64* rows = &bundle.rows_in_play_view[0] if row_count else NULL
    cdef double infeasibility = 0
    for step in range(STEPS_A_ROUND):
        for k in range(SWEEPS_A_STEP * bundle.size):
            shift_weights(&bundle.master, next_in_random_order(bundle, k % bundle.size), perturbation)
        infeasibility = move_centre(&bundle.master, rows, row_count, step == STEPS_A_ROUND - 1)
    bundle.master.work += STEPS_A_ROUND * (row_count + SWEEPS_A_STEP * bundle.size)
    return infeasibility


cdef inline i64 next_in_random_order(RosterBundle bundle, i64 place) noexcept nogil:
    """One step of a Fisher-Yates shuffle, so the people come in a new order each time `place` runs through them."""
    cdef i64 other = place + draw_below(&bundle.random, bundle.size - place)
    bundle.sweep_order[place], bundle.sweep_order[other] = bundle.sweep_order[other], bundle.sweep_order[place]
    return bundle.sweep_order[place]
