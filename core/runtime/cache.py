"""The folder for compiled code and known optima."""

import os
from pathlib import Path


def cache_home() -> Path:
    """Where hfsolve keeps what it could work out again."""
    if own := os.environ.get("HFSOLVE_CACHE"):
        return Path(own)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "hfsolve")
