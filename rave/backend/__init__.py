"""From the intermediate form to a running machine: emit Cython, build it, and bind data to it.

Emitting:

- `emit`: the functions of `rave/abi.pxd`, with `dominance` and `rcsp` for those that pricing needs. Start here.
- `statements`, `expressions`: the statements and the nodes of the intermediate form as Cython.
- `body`: the lines of one function, and which values its temporaries hold.
- `layout`: the record of which inputs the emitted code reads, and where it expects them.
- `runtime.pxi`, `time.pxi`: the fixed code that every generated module includes.

Building:

- `build`: compiles a module through a cache, by running `worker` as a process of its own.

Binding, which `rave.machine` drives:

- `inputs`: the numbers and arrays that come straight from the plan.
- `plan_aggregates`: the tables that the interpreter fills.
- `personal`: the columns that have a value for each person and task.
- `zones`: the table of clock changes.
- `records`: what `step` reads of one person, task, duty or leg, gathered to be close in memory.
"""
