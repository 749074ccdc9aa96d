"""Exact methods for permutation flow shops: a tree over orders, and a program over sets of jobs."""
