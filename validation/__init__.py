"""Judges of schedules and of claims. They share no reasoning with the solvers."""
