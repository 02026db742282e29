"""What each expression and rule means on a whole roster. The compiled machine is tested against this.

An expression can be worked out in two ways. The *closures* of `evaluate` are the definition: one small function for
each node of the tree. The *generated Python* of `pycompile` is the same expression written out as source text and
compiled with `exec`, which is quicker. **The reference interpreter runs the generated Python by default.** It runs the
closures when `Facts.shortcuts` is off, when a subclass of `InterpretedRoster` watches each value, and for rare
kinds of node.

Tests hold the two equal, not their construction. `test_the_interpreters_shortcuts_change_nothing`, in
`tests/rave/test_twins.py`, judges rosters under random programs both ways, and wants the same verdicts and costs. So a
new construct is covered only once `tests/support/programs.py` writes it.

- `operations` defines the built-in operations on plain values.
- `timeline` lists the elements of a roster, and `evaluate` gives expressions their values on it.
- `pycompile` generates the Python, which `recent_rows` helps to skip rows of a table.
- `breaches` finds where a check fails and by how much, and `margins` how near it comes to failing.
- `vertical`, `requirements` and `wishing` do the same for rules about several rosters, for the plan's data and for
  bids.
- `showing` writes values for a planner to read.

`rave.interpreter` puts these together with `rave.inheritance` to give a verdict.
"""
