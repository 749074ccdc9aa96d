"""The exact models in a user's hands: to compare, to export, and to add rules to."""
