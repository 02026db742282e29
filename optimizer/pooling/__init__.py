"""The pooled relaxation: a component's people as a few pools of resources, in place of rosters.

- `pools` sorts the people into pools, and adds up the resources of each.
- `relaxation` solves the small linear program over those pools. Column generation starts from its duals.
- `shortage` pools the hard limits alone, to tell the planner why work is open after a search.
"""
