"""How far a schedule or a heuristic is from optimal. Unlike the checker, these call `solve`."""
