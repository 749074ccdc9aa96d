"""Published values of the public instances, and hfsolve's own. No search or verdict uses either."""
