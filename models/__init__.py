"""The exact models, and lower bounds."""
