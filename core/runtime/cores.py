"""How many cores this process may use."""

import math
import os
from contextlib import suppress
from pathlib import Path, PurePosixPath


def usable_cores(root: Path = Path("/")) -> int:
    """Those of its affinity, or fewer if a container or a batch system has set a quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(math.ceil(min([allowed or 1, *_quotas(root)])), 1)


def _quotas(root: Path) -> list[float]:
    """In cores, for the process's control groups and each group above them. Linux only."""
    quotas: list[float] = []
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = PurePosixPath(group.lstrip("/"))
                mount = root / "sys/fs/cgroup" / controllers
                quotas += [_quota(mount / each) for each in (own, *own.parents)]
    return quotas


def _quota(group: Path) -> float:
    # Version 2 of control groups has both numbers in one file. No quota reads "max", or −1.
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
            if quota > 0:
                return quota / period
    return math.inf
