"""The branch and bound for permutation flow shops."""
