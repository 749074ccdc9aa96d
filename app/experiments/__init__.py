"""Factorial experiments, as in Mills (2002) chapter 9: design, run, store and report."""
