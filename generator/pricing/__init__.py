"""Pricing: a person's roster of least reduced cost, and a lower bound on that reduced cost.

This is a resource-constrained shortest path problem in the person's network.

- `pricer` is the way in. It runs the steps below, and says why its bound is valid.
- `reweighting` puts the duals of tallies, and an objective other than cost, into the network.
- `completion_bounds` bounds the rest of any path from below, by relaxing the resources. `multipliers` helps it.
- `sidetracks`, `labelling` and `best_first` are the searches, which those bounds prune.
  `shortest_tree.pxd` serves the first.
- `profile` sums a network up for the pooled relaxation.
- `label.pxd` holds what the searches share, and `oracle.pxd` lets them ask the compiled rules.
"""
