"""One stage of parallel machines: chapters 5 and 6 of Mills (2002)."""
