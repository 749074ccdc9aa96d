"""The former home of `hfsolve.timing`. It goes when nothing imports it."""

from hfsolve.timing import check, timed

__all__ = ["check", "timed"]
