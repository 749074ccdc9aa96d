"""The forms in which a heuristic may give a schedule, and how each is recognised."""
