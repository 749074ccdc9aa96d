"""Judging a heuristic that returns several schedules, against the Pareto front."""
