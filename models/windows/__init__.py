"""Branch and bound on time windows, for the summed objectives. `tree.py` is the way in."""
