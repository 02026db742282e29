"""Each person's pricing network: an acyclic graph with resources, whose paths include every legal roster.

- `network` is the finished thing, which pricing reads and branching restricts.
- `parts` divides the RCSP relaxation of the rules into parts that have few states each.
- `expansion` lists the states that one part can reach, and merges them into the nodes of a diagram.
- `memories` lets those states forget earlier tasks. `horizons` and `classes` share that work among the crew.
- `product` intersects two diagrams, and unfolds a resource into the nodes of one.
- `resources` tabulates what each resource's total costs, and folds away those that need not be resources.
- `build` runs all of those, and leaves out what would make the network too large.
- `score_floor` keeps only the paths that reach an awarded score.

docs/internals/from-rule-to-network.md follows one contract through these steps.
"""
