"""The methods `search` and `auto`."""
