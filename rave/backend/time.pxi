# Local time, and the logs behind gliding windows. It follows `runtime.pxi` in the generated source.
#
# `zones` starts with a `Season` for each zone (see `rave.backend.zones`). Nearly every moment of a plan is in its
# season, where local time is plain arithmetic. The functions that start with `searched_` serve for any moment.

ctypedef struct Season:
    i64 opens, closes  # the clocks change at most once between these, and not within a margin of either
    i64 change, before, after  # when they do, and the offsets on either side
    i64 margin  # no night that reaches this far from the change is affected by it
    i64 first, end  # the words of `zones` that hold all the zone's pairs of an instant and the offset from then on


cdef inline i64 clamped(i64 minutes) noexcept nogil:
    # Keep a time within 32 bits, so that adding offsets and days to it cannot overflow.
    return least(most(minutes, -2147483647), 2147483647)


cdef inline i64 overlap(i64 start, i64 end, i64 opens, i64 closes) noexcept nogil:
    return most(least(end, closes) - most(start, opens), 0)


cdef inline i64 between(i64 point, i64 opens, i64 closes) noexcept nogil:
    return <i64>(opens <= point < closes)


cdef separate_word searched_offset(const i64* zones, i64 zone, i64 moment) noexcept nogil:
    cdef const Season* season = <const Season*>zones + zone
    cdef i64 at = season.first
    while at + 2 < season.end and zones[at + 2] <= moment:
        at += 2
    return zones[at + 1]


cdef inline i64 offset(const i64* zones, i64 zone, i64 moment) noexcept nogil:
    # How many minutes the zone's clocks are ahead of UTC at this moment.
    cdef const Season* season = <const Season*>zones + zone
    if rarely(moment < season.opens or moment >= season.closes):
        return searched_offset(zones, zone, moment)
    return season.before if moment < season.change else season.after


cdef i64 instant(const i64* zones, i64 zone, i64 local) noexcept nogil:
    # The moment at which the zone's clocks show this time. If they show it twice, it is the first. If they skip it,
    # it is the moment of the change.
    cdef const Season* season = <const Season*>zones + zone
    cdef i64 at = season.first
    local = clamped(local)
    while at + 2 < season.end and zones[at + 2] <= local - zones[at + 1]:
        at += 2
    return local - zones[at + 1] if at == season.first else most(local - zones[at + 1], zones[at])


cdef separate_word searched_nights(
    const i64* zones, i64 zone, i64 start, i64 end, i64 opens, i64 closes, i64 enough
) noexcept nogil:
    # Only the first two nights and the last two can be covered in part, so those between are counted at once.
    cdef i64 first, last, date, dusk, dawn, count = 0
    start, end = clamped(start), clamped(end)
    if start >= end:
        return 0
    first = date = floor_div(start + offset(zones, zone, start), 1440) - 1
    last = floor_div(end + offset(zones, zone, end), 1440)
    while date <= last:
        if first + 2 <= date < last - 1:
            count += last - 1 - date
            date = last - 1
        dusk = instant(zones, zone, date * 1440 + opens)
        dawn = instant(zones, zone, (date + <i64>(closes <= opens)) * 1440 + closes)
        count += <i64>(least(end, dawn) - most(start, dusk) >= least(most(enough, 1), dawn - dusk))
        date += 1
    return count


cdef inline i64 nights(
    const i64* zones, i64 zone, i64 start, i64 end, i64 opens, i64 closes, i64 enough
) noexcept nogil:
    # Count the local nights, from `opens` to `closes` on the clock, of which an interval covers `enough` or all.
    # Away from a clock change all nights are alike. One counts if its dusk is `needed` or more before the end, and its
    # dawn as much after the start, so the count is that of the dusks between two times.
    cdef const Season* season = <const Season*>zones + zone
    cdef i64 length = closes - opens + (1440 if closes <= opens else 0)
    cdef i64 needed = least(most(enough, 1), length), ahead
    cdef bint is_after = start - season.margin >= season.change
    if rarely(
        start < season.opens or end >= season.closes or not (is_after or end + season.margin <= season.change)
        or length <= 0 or opens < 0 or closes < 0 or opens > 1440 or closes > 1440
    ):
        return searched_nights(zones, zone, start, end, opens, closes, enough)
    if end < start + needed:
        return 0
    ahead = (season.after if is_after else season.before) - opens + 1440 * 2000000LL  # whole days, to pass 0
    return unsigned_div(end + ahead - needed, 1440) - unsigned_div(start + ahead + needed - length - 1, 1440)


ctypedef struct Entry:
    i64 start, end, weight
    i64 total  # of weight times length, up to and with this entry
    i64 reach  # the latest end so far
    i64 ordered  # whether every start so far is no earlier than the one before


cdef inline void append(i64* words, i64 count, i64 start, i64 end, i64 weight) noexcept nogil:
    # Write entry number `count` of a log, with the running values that let a window be read without a full pass.
    cdef Entry* entry = <Entry*>words + count
    entry.start, entry.end, entry.weight = start, most(start, end), weight
    entry.total, entry.reach, entry.ordered = weight * (entry.end - start), entry.end, 1
    if count:
        entry.total += entry[-1].total
        entry.reach = most(entry.reach, entry[-1].reach)
        entry.ordered = entry[-1].ordered and start >= entry[-1].start


cdef inline i64 ended_by(const Entry* log, i64 count, i64 moment) noexcept nogil:
    # How many entries, from the first on, are all over by this moment. `reach` never falls, so it can be searched.
    # The search doubles its stride back from the newest entry, since windows are nearly always recent.
    cdef i64 low = count - 1, high = count, stride = 1
    if count == 0 or log[0].reach > moment:
        return 0
    while log[low].reach > moment:
        high = low
        low = most(low - stride, 0)
        stride *= 2
    while high - low > 1:
        stride = (low + high) >> 1
        if log[stride].reach > moment:
            high = stride
        else:
            low = stride
    return high


cdef inline i64 total_before(const Entry* log, i64 count, i64 moment, i64 at) noexcept nogil:
    # The weighted time before a moment: the running total of the `at` entries that are over by then, and the part of
    # each later one.
    cdef i64 total = log[at - 1].total if at else 0
    while at < count and (log[at].start < moment or not log[count - 1].ordered):
        total += log[at].weight * most(least(log[at].end, moment) - log[at].start, 0)
        at += 1
    return total


cdef separate_word window_from(const i64* words, i64 count, i64 opens, i64 closes, i64 over) noexcept nogil:
    # The weighted time in a window, given that `over` entries are over as it opens.
    cdef const Entry* log = <const Entry*>words
    if opens >= closes or over == count:
        return 0
    cdef i64 total = log[count - 1].total
    if log[count - 1].reach > closes:
        total = total_before(log, count, closes, ended_by(log, count, closes))
    return total - total_before(log, count, opens, over)


cdef i64 window_sum(const i64* words, i64 count, i64 opens, i64 closes) noexcept nogil:
    return window_from(words, count, opens, closes, ended_by(<const Entry*>words, count, opens))


cdef inline i64 moved_mark(const i64* words, i64 count, i64 moment, i64 mark) noexcept nogil:
    # The same as `ended_by`, found by moving from an earlier answer.
    cdef const Entry* log = <const Entry*>words
    while mark < count and log[mark].reach <= moment:
        mark += 1
    while mark and log[mark - 1].reach > moment:
        mark -= 1
    return mark


cdef inline i64 window_ceiling(const i64* words, i64 count, i64 opens, i64 mark) noexcept nogil:
    # No less than the sum in any window that opens then, if no weight is negative. `mark` is any number up to `count`.
    cdef const Entry* log = <const Entry*>words
    if count == 0:
        return 0
    return log[count - 1].total - (log[mark - 1].total if mark and log[mark - 1].reach <= opens else 0)


cdef i64 window_max(const i64* words, i64 count, i64 opens, i64 closes) noexcept nogil:
    # The longest overlap of one entry with the window. It is missing if the log is empty.
    cdef const Entry* log = <const Entry*>words
    cdef i64 at, longest = 0 if count else MISSING
    for at in range(ended_by(log, count, opens), count):
        longest = most(longest, overlap(log[at].start, log[at].end, opens, closes))
    return longest


cdef i64 unordered_gap(const Entry* log, i64 count, i64 opens, i64 closes) noexcept nogil:
    # As `window_gap`, for a log in which a later entry may start earlier.
    cdef i64 first = ended_by(log, count, opens), at, other, ends, free_from, longest = 0
    for at in range(first, count + 1):
        ends = least(log[at].start, closes) if at < count else closes
        free_from = opens
        for other in range(first, count):
            if log[other].start < ends:
                free_from = most(free_from, log[other].end)
        longest = most(longest, ends - free_from)
    return longest


cdef i64 window_gap(const i64* words, i64 count, i64 opens, i64 closes, i64 enough) noexcept nogil:
    # The longest part of the window that no entry covers, or some such part that is `enough`. A gap ends where an entry
    # starts or the window closes, and it starts when all that began before that is over. The newest come first.
    cdef const Entry* log = <const Entry*>words
    cdef i64 at = count, ends = closes, longest = 0
    if count and not log[count - 1].ordered:
        return unordered_gap(log, count, opens, closes)
    while at and log[at - 1].reach > opens:
        at -= 1
        longest = most(longest, ends - log[at].reach)
        if longest >= enough:
            return longest
        ends = least(log[at].start, closes)
    return most(longest, ends - opens)
