"""The search methods, with their limits, threads and solvers. Nothing here knows about files.

`solve` is the way in for rostering. From the bottom up:

- `settings`, `outcome`, `errors`: what goes in and comes out. `claims` decides what may be said of a bound.
- `parallel`, `mip`: threads and clusters, and the integer programming solvers.
- `impossible`: the work that nobody may do, found before any search.
- `core`: the run, its budget and its solutions, which all methods share.
- `construct`, `partitioning`, `local_search`, `compact`, `colgen`: the methods. `colgen` proves the bound.
- `pooling`: a small relaxation, which gives `colgen` a start and tells the planner what is short.
- `portfolio`: the methods by name, and the default that mixes them.
- `bidding`, `repair`, `flights`: strict seniority, repair, and searches that start from flights.
"""
