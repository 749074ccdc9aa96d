"""Simulated annealing, compiled. `annealing` drives the kernels, and `arrays` feeds them."""
