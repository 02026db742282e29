"""The rules of `rules/gerad.rule`, written by hand behind the table of `rave/abi.pxd`.

This is the yardstick for the compiler, so it takes every shortcut that a programmer would: whatever
depends only on a task, or on a person and a task, is worked out beforehand, and the state is seven
words. It assumes what holds for the published months: one time zone, only pairings, nothing fixed.
"""

from libc.stdint cimport uintptr_t

from rave.abi cimport Machine, i64

import numpy as np

NAMES = (
    "own_base", "rest", "monthly_credit", "days_in_a_row", "days_off",
    "unwished_legs", "lost_vacations",
)

cdef enum:
    OWN_BASE = 1
    REST = 2
    MONTHLY_CREDIT = 3
    DAYS_IN_A_ROW = 4
    DAYS_OFF = 5

cdef struct Task:
    i64 start, end, base, credit, first_day, last_day

cdef struct Pair:
    i64 cost
    i64 vacations  # a bit for each of the person's requests that the task touches

cdef struct Tables:
    i64 min_rest, max_credit, max_days_in_a_row, max_days_worked, last_day, vacation_cost, task_count
    const i64* bases
    const Task* tasks
    const Pair* pairs

cdef struct State:
    i64 rested, credit, last_day, days_in_a_row, days_worked, cost, vacations


cdef void begin(const i64* data, i64 owner, i64* state) noexcept nogil:
    (<State*> state)[0] = State(-2**40, 0, -2**40, 0, 0, 0, 0)


cdef int step(
    const i64* data, i64 owner, const i64* state, i64* after, i64 number, i64* trail
) noexcept nogil:
    cdef const Tables* tables = <const Tables*> data
    cdef const Task* task = tables.tasks + number
    cdef const State* old = <const State*> state
    if task.base != tables.bases[owner]:
        return OWN_BASE
    if task.start < old.rested:
        return REST
    cdef i64 credit = old.credit + task.credit
    if credit > tables.max_credit:
        return MONTHLY_CREDIT
    cdef i64 first_new = max(task.first_day, old.last_day + 1)
    cdef i64 in_a_row = old.days_in_a_row * (first_new == old.last_day + 1) + task.last_day - first_new + 1
    if in_a_row > tables.max_days_in_a_row:
        return DAYS_IN_A_ROW
    cdef i64 worked = old.days_worked + max(min(task.last_day, tables.last_day) - first_new + 1, 0)
    if worked > tables.max_days_worked:
        return DAYS_OFF
    cdef const Pair* pair = tables.pairs + owner * tables.task_count + number
    cdef State* new = <State*> after
    new.cost, new.vacations = old.cost + pair.cost, old.vacations | pair.vacations
    new.rested, new.credit, new.last_day = task.end + tables.min_rest, credit, task.last_day
    new.days_in_a_row, new.days_worked = in_a_row, worked
    return 0


cdef int finish(const i64* data, i64 owner, const i64* state, i64* trail, i64* cost) noexcept nogil:
    cdef i64 vacations = (<const State*> state).vacations
    cost[0] = (<const State*> state).cost
    while vacations:
        cost[0] += (<const Tables*> data).vacation_cost
        vacations &= vacations - 1
    return 0


cdef bint possible(const i64* data, i64 owner, i64 task) noexcept nogil:
    cdef const Tables* tables = <const Tables*> data
    return tables.tasks[task].base == tables.bases[owner]


cdef bint follows(const i64* data, i64 before, i64 task) noexcept nogil:
    cdef const Tables* tables = <const Tables*> data
    return tables.tasks[task].start - tables.tasks[before].end >= tables.min_rest


cdef i64 order(const i64* data, i64 which, i64 owner, i64 before, i64 task) noexcept nogil:
    return (<const Tables*> data).tasks[task].start


cdef class HandWritten:
    """Stands in for `rave.machine.Machine`. `parameters` has a value for each of the rule file's."""

    cdef Machine table
    cdef Tables tables
    cdef const i64[::1] bases
    cdef const i64[:, ::1] tasks
    cdef const i64[:, :, ::1] pairs
    cdef readonly object data, open_cost, groups, orders, names

    def __init__(self, data, parameters):
        count, tasks, legs = data.free_count, data.tasks, data.legs
        if data.source.fixed or len(data.calendar.names) > 1 or count != len(tasks["start"]):
            raise ValueError("the hand-written evaluator takes one time zone and no fixed activities")
        block = legs["arrival"] - legs["departure"]
        operated = legs["deadhead"] == 0

        def by_task(values):
            return np.bincount(legs["task"], values, minlength=count).astype(np.int64)

        credit = parameters["briefing_credit"] + by_task(np.where(operated, block, block // 2))
        first_day = np.array([data.calendar.date(0, time) for time in tasks["start"].tolist()])
        last_day = np.array([data.calendar.date(0, time - 1) for time in tasks["end"].tolist()])
        pairs = np.zeros((data.crew_count, count, 2), dtype=np.int64)
        bids, vacations = data.tables["leg_bids"], data.tables["vacations"]
        for crew in range(data.crew_count):
            wished = np.isin(legs["flight"], bids["target"][bids["crew"] == crew])
            pairs[crew, :, 0] = parameters["unwished_leg_cost"] * by_task(operated & ~wished)
            for bit, row in enumerate(np.flatnonzero(vacations["crew"] == crew)):
                begins, ends = vacations["first_day"][row], vacations["last_day"][row]
                pairs[crew, (first_day <= ends) & (last_day >= begins), 1] |= 1 << bit

        self.data, self.names, self.orders = data, NAMES, ()
        self.open_cost = parameters["open_leg_cost"] * by_task(operated)
        self.groups = np.zeros(data.crew_count, dtype=np.int64)
        self.bases, self.pairs = data.crew["base"], pairs
        self.tasks = np.column_stack(
            [tasks["start"], tasks["end"], tasks["base"], credit, first_day, last_day]
        )
        self.tables = Tables(
            parameters["min_rest"],
            parameters["max_credit"],
            parameters["max_days_in_a_row"],
            data.calendar.last_day - data.calendar.first_day + 1 - parameters["min_days_off"],
            data.calendar.last_day,
            parameters["lost_vacation_cost"],
            count,
            &self.bases[0],
            <const Task*> &self.tasks[0, 0],
            <const Pair*> &self.pairs[0, 0, 0],
        )
        self.table = Machine(
            <const i64*> &self.tables, sizeof(State) // sizeof(i64), 0, False,
            begin, step, finish, possible, follows, order, NULL, NULL, NULL, NULL, NULL, NULL,
        )

    @property
    def address(self):
        return <uintptr_t> &self.table
