"""Mending a plan: meeting deadlines again, while most operations stay just where they were."""
