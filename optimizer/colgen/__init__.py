"""Column generation: the Lagrangian bound, diving, and large neighbourhood search.

docs/internals/formulation.md sets out the model. The inner loops are in `generator.master` and `generator.pricing`.

- `scheduler` gives each free thread a job. `steps` chooses it, `bound_jobs` and `roster_jobs` do it, and `progress`
  records how a component stands.
- `lagrangian` finds the duals of a component, and `proof` proves a bound at them. `pooled_start` and `initial_bundles`
  give it a start.
- `open_levels` raises the bound where tasks stay open, and `open_work` chooses which do.
- `diving` goes from a fractional solution to whole rosters. So do `sweeps`, where tasks may have a surplus.
- `lns` dives within one of the `neighbourhoods` of a solution, and `adaptive` learns which of them pay.
- `network_cache` builds the pricing networks, and `pricing_context` is what one job prices with.
- `best_response` is a quick first solution from pricing alone, and `column_pool` serves `--method branch`.
"""
