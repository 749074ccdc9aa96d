"""Lower bounds, each with a witness from which it can be recomputed. `all_bounds` lists them."""
