"""Clause learning on start times, for makespan and maximum lateness."""
