"""From the intermediate form to a running machine: emit Cython, build it, and bind data to it."""
