"""The exact models. They use the same names for the same rules, to be read side by side."""
