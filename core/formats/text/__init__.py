"""The text files of the scheduling literature."""
