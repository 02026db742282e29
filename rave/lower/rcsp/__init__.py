"""The relaxation of a rule set to a resource-constrained shortest path problem (RCSP), for pricing.

- `relaxation`: builds the relaxation, and says why it is one. Start here.
- `decomposition`: splits a cost into terms, and a rule into the separate ways to break it.
- `families`: decides for each term whether it becomes an arc cost, a resource or part of the state, or is omitted.
- `calendar_windows`: turns a sum over what lies in a week or a month into a total that can be a resource.
- `readers`: lists the expressions that read the state.
- `liveness`: finds what the state may forget, so that rosters with different pasts reach the same node.
- `tails`: finds the point past which a total need not be counted.
- `memories`: finds what the state may forget as time goes by.
"""
