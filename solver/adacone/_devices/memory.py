"""How much memory this process can still take."""

from contextlib import suppress
from pathlib import Path

import psutil


def free_bytes() -> int:
    """The least of what the machine, the container and the address-space limit leave."""
    free = [psutil.virtual_memory().available]
    process = psutil.Process()
    if hasattr(process, "rlimit"):
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        if limit != psutil.RLIM_INFINITY:
            free.append(limit - process.memory_info().vms)
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            free.append(int(Path("/sys/fs/cgroup", name).read_text()) - process.memory_info().rss)
    return max(int(min(free)), 0)


def describe(size: float) -> str:
    """A number of bytes, for a message."""
    return f"{size / 2**30:.1f} GiB" if size >= 2**30 else f"{size / 2**20:.0f} MiB"
