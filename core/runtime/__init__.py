"""Child processes, compiled code, and the folder in which it is kept."""
