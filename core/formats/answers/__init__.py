"""What a heuristic printed, sorted into what could be its answer and what must agree with that."""
