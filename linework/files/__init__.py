"""Reading plans and rosters, and writing results."""
