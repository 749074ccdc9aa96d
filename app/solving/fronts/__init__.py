"""Pareto fronts. Each point is a minimisation of one criterion under a limit on the other."""
