"""A plant in its own terms, and the instance that a table of orders makes of it."""
