"""Lower bounds, each with a witness from which it can be recomputed. `ladder` lists them."""
