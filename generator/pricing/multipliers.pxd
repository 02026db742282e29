from generator.pricing.label cimport Search
from rave.abi cimport i64

cdef enum:
    MOST_CUTS = 24  # the oldest gives way


# What is remembered of a person's multipliers from one pricing to the next, since the duals change little between them.
# A `Multiplier` for each resource follows it. All the fields are doubles, so that Python can hold it as a row of
# floats. All zeros is the state before the first pricing.
cdef struct WarmStart:
    double usual_gap  # between the root's completion bound and the best roster. It sets the scale of all else
    double passes  # made so far
    double proximal_step  # of `next_trial`

    # For choosing between the searches: see `Pricer.search_in_turn`.
    double lead_of_labelling
    double searches


cdef struct Multiplier:
    double centre  # the best value so far
    double radius  # how far from the centre the other vectors probe
    double direction  # the sign of the subgradient at the centre
    double trial  # the value that `next_trial` proposes
    double mixed_total  # scratch for `next_trial`


# Shortest paths that have been found at the present duals. Each is a cutting plane: at any multipliers, the shortest
# path costs no more than `reduced_cost + multipliers . totals`.
cdef struct Cuts:
    i64 added  # in all, counting those that have given way
    double reduced_costs[MOST_CUTS]
    double* totals  # by cut and resource


cdef inline Multiplier* multipliers_of(WarmStart* warm) noexcept nogil:
    return <Multiplier*> (warm + 1)


cdef inline i64 warm_start_doubles(i64 resource_count) noexcept nogil:
    return (sizeof(WarmStart) + resource_count * sizeof(Multiplier)) // sizeof(double)


cdef double next_trial(Search* search, WarmStart* warm, const Cuts* cuts) noexcept nogil
