"""Why work is open after a search: who is short, of what, and what would help. All of it is an estimate.

- `teams` sorts people by the work that they may do.
- `capacities` says how much a team can do: its totals under the hard rules, and its people at each busy moment.
- `limits` reads from a rule the unit of its total, and the parameter that sets its limit.
- `covering` is the linear program that covers as much as those capacities allow.
- `newcomers` counts the people who could take the open work as it stands.
- `estimate` puts these together.
"""
