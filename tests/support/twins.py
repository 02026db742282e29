"""Hold the compiled machine equal to the interpreter, on every roster of a plan."""

import ctypes
from itertools import pairwise

from rave.machine import Machine
from support.plans import chains
from support.programs import text_of

_WORD, _ADDRESS = ctypes.c_int64, ctypes.c_void_p


def _function(machine, place, result, *args):
    """One of the struct's function pointers, with the data block as its first argument."""
    words = (_WORD * 12).from_address(machine.address)
    function = ctypes.CFUNCTYPE(result, _ADDRESS, *args)(words[place])
    return lambda *values: function(words[0], *values)


class Stepper:
    """Calls the machine as the kernels do: a new state for each step, on one trail."""

    def __init__(self, machine):
        self.machine = machine
        self.trail = (_WORD * machine.trail_size)()
        self._begin = _function(machine, 4, None, _WORD, _ADDRESS)
        self._step = _function(machine, 5, ctypes.c_int, _WORD, _ADDRESS, _ADDRESS, _WORD, _ADDRESS)
        self._finish = _function(machine, 6, ctypes.c_int, _WORD, _ADDRESS, _ADDRESS, _ADDRESS)
        self.possible = _function(machine, 7, ctypes.c_int, _WORD, _WORD)
        self.follows = _function(machine, 8, ctypes.c_int, _WORD, _WORD)
        self.order = _function(machine, 9, _WORD, _WORD, _WORD, _WORD, _WORD)
        self.dominates = _function(machine, 10, ctypes.c_int, _WORD, _ADDRESS, _ADDRESS, ctypes.POINTER(_WORD))
        can_copy = (_WORD * 12).from_address(machine.address)[11]
        self._copy_trail = _function(machine, 11, None, _ADDRESS, _ADDRESS, _ADDRESS) if can_copy else None

    def move_trail(self, state):
        """Go on with a trail that holds nothing but what `copy_trail` gives it."""
        if self._copy_trail:
            copy = (_WORD * self.machine.trail_size)(*[-7] * self.machine.trail_size)
            self._copy_trail(state, self.trail, copy)
            self.trail = copy

    def state_after(self, crew, chain):
        """None if a step says no."""
        state = (_WORD * self.machine.state_size)()
        self._begin(crew, state)
        return None if any(self._step(crew, state, state, task, self.trail) for task in chain) else state

    def run(self, crew, chain):
        """The status, the cost, and how many tasks were taken before a step said no (None if none did)."""
        state, cost = (_WORD * self.machine.state_size)(), _WORD()
        self._begin(crew, state)
        for place, task in enumerate(chain):
            self._finish(crew, state, self.trail, ctypes.byref(cost))
            after = (_WORD * self.machine.state_size)(*[-7] * self.machine.state_size)
            if status := self._step(crew, state, after, task, self.trail):
                return status, None, place
            state = after
            if place % 2:
                self.move_trail(state)
        return self._finish(crew, state, self.trail, ctypes.byref(cost)), cost.value, None


def assert_twins_agree(program, data, seen=None):
    """Every roster is tried, so a prefix that is wrongly pruned shows as a legal roster that is refused."""
    machine = Machine(program, data)
    stepper, interpreter = Stepper(machine), machine.interpreter
    for crew in range(data.crew_count):
        for tasks in chains(data, crew):
            chain = data.chain(crew, tasks)
            verdict = interpreter.check(crew, tasks)
            status, cost, pruned_at = stepper.run(crew, chain)
            where = f"\n{text_of(program)}\ncrew {crew}, chain {chain}: {status=}, {cost=}, {verdict}"
            assert (status == 0) == verdict.legal, where
            assert machine.evaluate(crew, chain)[0] == status, where
            if status:
                blamed = machine.names[abs(status) - 1]
                assert blamed in {v.rule for v in verdict.violations if not v.stands}, where
            if pruned_at is None and not any(violation.fault for violation in verdict.violations):
                assert cost == verdict.cost, where
            if verdict.legal:
                assert all(stepper.possible(crew, task) for task in tasks), where
                assert all(stepper.follows(a, b) for a, b in pairwise(chain) if a in tasks and b in tasks), where
            if seen is not None:
                seen["legal" if verdict.legal else "pruned" if pruned_at is not None else "incomplete"] += 1
                seen["fault"] += status < 0
                seen["inherited"] += any(v.inherited and v.rule != "overlap" for v in verdict.violations)
    for task in range(data.free_count):
        assert machine.open_cost[task] == sum(interpreter.open_costs(task).values())
