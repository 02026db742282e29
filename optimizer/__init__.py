"""Chooses a roster for everyone: the master problem, its solvers, and the methods that iterate."""
