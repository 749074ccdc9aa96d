"""Heuristics for flow lines, in which a schedule is one order of the jobs."""
