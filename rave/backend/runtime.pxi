# What every generated module needs. It follows `abi.pxd` in the generated source.
#
# The functions that end in `_checked` take values that may be FAILED and pass that on. Generated code
# uses plain operators wherever ranges show that nothing can fail.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef extern from *:
    """
    #define LW_FAILED INT64_MIN
    #define LW_MISSING (INT64_MIN + 1)
    #define LW_UNSET (INT64_MIN + 2)
    #define LW_MOST 1000000000000000000LL
    #ifdef __GNUC__
    #define LW_INLINED __attribute__((always_inline))
    #define LW_SEPARATE __attribute__((noinline))
    #else
    #define LW_INLINED
    #define LW_SEPARATE
    #endif
    """
    ctypedef void inlined "LW_INLINED void"
    ctypedef int inlined_int "LW_INLINED int"
    ctypedef int separate_int "LW_SEPARATE int"
    ctypedef i64 separate_word "LW_SEPARATE int64_t"
    bint rarely "unlikely"(bint) noexcept nogil
    const i64 FAILED "LW_FAILED"
    const i64 MISSING "LW_MISSING"
    const i64 UNSET "LW_UNSET"
    const i64 MOST "LW_MOST"
    const i64 NO_LIMIT "INT64_MAX"

ctypedef i64 (*Answer)(const i64* d, i64 which, i64 crew, i64 zone, i64 element) noexcept nogil


cdef inline i64 least(i64 a, i64 b) noexcept nogil:
    return a if a < b else b


cdef inline i64 most(i64 a, i64 b) noexcept nogil:
    return a if a > b else b


cdef inline i64 floor_div(i64 a, i64 b) noexcept nogil:
    # C rounds a quotient towards zero, and the rule language rounds it down.
    return a // b - <i64>(a % b != 0 and (a < 0) != (b < 0))


cdef inline i64 floor_mod(i64 a, i64 b) noexcept nogil:
    return a - floor_div(a, b) * b


cdef inline i64 unsigned_div(i64 a, i64 b) noexcept nogil:
    return <i64>(<uint64_t>a // <uint64_t>b)


cdef inline i64 unsigned_mod(i64 a, i64 b) noexcept nogil:
    return <i64>(<uint64_t>a % <uint64_t>b)


cdef inline i64 limit(i64 a, i64 size) noexcept nogil:
    # FAILED is the least word, so it is outside every limit and is passed on.
    return a if -size <= a <= size else FAILED


cdef inline i64 plus_checked(i64 a, i64 b) noexcept nogil:
    return FAILED if a == FAILED or b == FAILED else a + b


cdef inline i64 minus_checked(i64 a, i64 b) noexcept nogil:
    return FAILED if a == FAILED or b == FAILED else a - b


cdef inline i64 add_checked(i64 a, i64 b) noexcept nogil:
    return limit(plus_checked(a, b), MOST)


cdef inline i64 sub_checked(i64 a, i64 b) noexcept nogil:
    return limit(minus_checked(a, b), MOST)


cdef inline i64 mul_checked(i64 a, i64 b) noexcept nogil:
    # The product in floating point is near enough to show that the exact one fits in 64 bits.
    cdef double rough = <double>a * <double>b
    if a == FAILED or b == FAILED or not -2e18 < rough < 2e18:
        return FAILED
    return limit(a * b, MOST)


cdef inline i64 div_checked(i64 a, i64 b) noexcept nogil:
    return FAILED if a == FAILED or b == FAILED or b == 0 else floor_div(a, b)


cdef inline i64 mod_checked(i64 a, i64 b) noexcept nogil:
    return FAILED if a == FAILED or b == FAILED or b == 0 else floor_mod(a, b)


cdef inline i64 max_checked(i64 a, i64 b) noexcept nogil:
    return FAILED if a == FAILED or b == FAILED else most(a, b)


cdef inline i64 le_checked(i64 a, i64 b) noexcept nogil:
    return FAILED if a == FAILED or b == FAILED else <i64>(a <= b)


cdef inline i64 eq_checked(i64 a, i64 b) noexcept nogil:
    return FAILED if a == FAILED or b == FAILED else <i64>(a == b)


cdef inline i64 not_checked(i64 a) noexcept nogil:
    return FAILED if a == FAILED else 1 - a


cdef inline i64 present_checked(i64 a) noexcept nogil:
    return FAILED if a == FAILED else <i64>(a != MISSING)


cdef inline i64 rejection(i64 test, i64 number) noexcept nogil:
    # The status for a test that is not false: the rule is broken, or its arithmetic has failed.
    return -number if test == FAILED else number


cdef inline void post(i64* consumption, i64 family, i64 key, i64 amount, bint opens) noexcept nogil:
    # Append an entry to the consumption buffer of `abi.pxd`. One that finds no room is still counted.
    cdef i64* entry
    if amount != 0 or opens:
        if consumption[0] < consumption[1]:
            entry = consumption + 2 + 3 * consumption[0]
            entry[0] = family
            entry[1] = key
            entry[2] = amount
        consumption[0] += 1


cdef inline i64 own_place(const i64* cells, i64 free_count, i64 crew, i64 task) noexcept nogil:
    # The place of a value in a column for each person and task. `rave.backend.personal` gives the layout.
    return cells[1 + crew if task < free_count else 0] + task


cdef inline i64 band(const i64* cuts, i64 place, i64 key) noexcept nogil:
    # Extend a cell's place in a look-up table by one more key: the band of `cuts` in which that key lies.
    # `cuts` starts with the number of cuts.
    cdef i64 below = 0
    while below < cuts[0] and cuts[below + 1] <= key:
        below += 1
    return place * (cuts[0] + 1) + below


cdef inline i64 listed_band(const i64* bands, i64 place, i64 key) noexcept nogil:
    # As `band`. `bands` holds the number of bands, a key in the first and one in the last, and the band of each key
    # from the one to the other.
    return place * bands[0] + bands[3 + least(most(key, bands[1]), bands[2]) - bands[1]]


cdef i64 find(const i64* index, bint past, i64 k0, i64 k1, i64 k2, i64 k3) noexcept nogil:
    # Binary search for the first row that has these keys or, if `past`, for the row after the last.
    # `index` holds the number of rows and the number of keys, and then the keys of each row, sorted.
    cdef i64[4] key = [k0, k1, k2, k3]
    cdef i64 low = 0, high = index[0], width = index[1], middle, k
    cdef const i64* row
    while low < high:
        middle = (low + high) >> 1
        row = index + 2 + middle * width
        k = 0
        while k < width - 1 and row[k] == key[k]:
            k += 1
        if row[k] < key[k] or (past and row[k] == key[k]):
            low = middle + 1
        else:
            high = middle
    return low


cdef i64 excused(
    const i64* table, i64 check, i64 crew, i64 excess, i64 k0, i64 k1, i64 k2, i64 k3
) noexcept nogil:
    # Whether this person inherits a breach of this check, at these keys, that is at least as large as `excess`.
    # Words `crew` and `crew + 1` enclose the person's rows. Each is a check, the excess let stand, and four keys.
    cdef const i64* row = table + table[crew]
    while row < table + table[crew + 1]:
        if row[0] == check and excess <= row[1]:
            if row[2] == k0 and row[3] == k1 and row[4] == k2 and row[5] == k3:
                return 1
        row += 6
    return 0


cdef inline int barred(const i64* table, i64 crew, i64 task) noexcept nogil:
    # The status of the rule that bars this person from this task, or 0. Word 0 is the number of free tasks.
    # Word `1 + crew` is 0 if nothing is barred, and otherwise where the person's status for each free task starts.
    return <int>table[table[1 + crew] + task] if table[1 + crew] != 0 and task < table[0] else 0


def fill(size_t answer, size_t data, i64 which, i64 crew, i64 zone, i64 first, i64 end, size_t out):
    """Write one of the values that need no roster, for a range of elements."""
    cdef i64 element
    with nogil:
        for element in range(first, end):
            (<i64*>out)[element - first] = (<Answer>answer)(<const i64*>data, which, crew, zone, element)


def evaluate(size_t address, i64 crew, size_t chain, i64 length, size_t work):
    """Run a whole chain. `work` has room for a state and a trail. The last result counts the steps, if one says no."""
    cdef const Machine* machine = <const Machine*>address
    cdef i64* state = <i64*>work
    cdef i64* trail = state + machine.state_size
    cdef i64 place = 0, cost = 0
    cdef int status = 0
    with nogil:
        machine.begin(machine.data, crew, state)
        while place < length and status == 0:
            status = machine.step(machine.data, crew, state, state, (<const i64*>chain)[place], trail)
            place += 1
        if status == 0:
            status, place = machine.finish(machine.data, crew, state, trail, &cost), 0
    return status, cost, place
