"""The linear relaxation of the master problem, solved for its duals by a proximal bundle method.

docs/internals/formulation.md sets out the mathematics in one place.

- `roster_bundle` holds the state: each person's columns with their weights, and the duals.
- `proximal` takes the dual step. `initial_rows` sets its rows up, and `extra_entries` adds the vertical rules.
- `axes` takes long steps where many duals must move together.
- `rounds` is column generation: it prices each person in turn, and steps.
- `bound` proves the Lagrangian bound at the duals as they stand.
- `branching` restricts a bundle by the decisions of a dive.
- `column_bundle` is the same method for pairings, where a column belongs to nobody.
"""
