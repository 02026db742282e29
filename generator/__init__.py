"""Kernels that make rosters, asking the compiled rules only about legality and cost."""
