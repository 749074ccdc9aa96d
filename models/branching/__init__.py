"""Branch and bound on the prices of the Lagrangian, compiled. `refuter` drives the kernels."""
