"""Audits of a heuristic: over many instances, and in its worst case."""
