"""Flow lines: shops with one machine a stage, in which a schedule is an order of the jobs."""
