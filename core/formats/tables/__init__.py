"""Instances, schedules and orders as tables: CSV, TSV and xlsx, as people save them."""
