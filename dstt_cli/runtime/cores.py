"""How many cores this process may use, which in a container or a batch job is not all it sees."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")


def usable_cores() -> int:
    """The least that the machine, the affinity mask, Linux's control groups and SLURM allow."""
    seen = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = (*_cgroup_limits(), *_slurm_limits())
    return min([seen or 1, *(limit for limit in limits if limit > 0)])


def _slurm_limits() -> Iterator[int]:
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        with suppress(KeyError, ValueError):
            yield int(os.environ[name])


def _cgroup_limits() -> Iterator[int]:
    """Quotas of processor time, in cores and rounded up. A group's ancestors limit it too."""
    try:
        lines = os.fsdecode(_OWN_CGROUPS.read_bytes()).splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers:  # Version 2 has both numbers in one file, and "max" for no quota.
            root, files = _CGROUP_ROOT, ["cpu.max"]
        elif "cpu" in controllers.split(","):  # Version 1 has -1 for no quota.
            root, files = _CGROUP_ROOT / "cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        # A container may see its own group as the root, and none of the path that is listed.
        path = Path(group.lstrip("/"))
        for folder in (path, *path.parents):
            with suppress(OSError, ValueError, ZeroDivisionError):
                numbers = b" ".join((root / folder / file).read_bytes() for file in files)
                quota, period = map(int, numbers.split())
                yield math.ceil(quota / period)
