"""The rule language: its compiler, its interpreter, and the columns of data that rules read."""
