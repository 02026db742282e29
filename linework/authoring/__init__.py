"""A rule author's tools: the work behind `linework rules test`, `rules eval` and `rules explain`.

`rules test` runs the cases of a `.test` file, each a small roster with what the rules should say of it:

- `lines` splits the file into words, lines and cases.
- `times` reads days, times and zones, and `activities` the lines that describe activities.
- `case_plans` makes a plan of one case, and `expectations` compares what it expects with what the rules find.
- `cases` finds the files and compiles their rules, and `testing` runs the cases and reports.

`rules eval` works out an expression on one roster:

- `evaluating` finds the roster, in a plan or in a case, and `tracing` shows the values behind the answer.

`rules explain` says what the compiler makes of each rule:

- `explaining` says whether it prunes and what state it keeps, and `derived` what it means for pricing and dominance.
- `networks` says what the pricing networks of one plan leave out.
- `measuring` counts how often it rejects a roster, and times it.
"""
