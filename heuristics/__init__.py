"""Algorithms that build schedules quickly."""
