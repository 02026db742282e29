"""Rewrites of the finished procedures that change no result, and make `step` and `finish` quicker.

- `windows`: reads a gliding window from where it last stood, and only if a cheap bound does not settle the test.
- `rows`: skips the rows of a table that cannot count.
- `dates`: reads calendar arithmetic from a table by day.
- `updates`: makes one test for all the fields that change under the same condition.

They run last, so no analysis has to know the operations that they bring in.
"""
