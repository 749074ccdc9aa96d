"""Running CP-SAT, HiGHS and the other solvers, and deciding which of their claims to pass on."""
