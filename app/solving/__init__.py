"""`solve` and `bound`: the table of methods, and what runs them."""
