"""How far a schedule or a heuristic is from optimal. Unlike the judges above, these call `solve`."""
