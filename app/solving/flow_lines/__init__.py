"""The methods for flow lines: shops with one machine a stage, and no skipped stage."""
