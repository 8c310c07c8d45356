"""How many cores other processes leave free.

BLAS threads wait for each other by spinning. If one of them has no core, the others spin until it gets one,
and a call takes many times as long as on one thread. Only Linux is asked; elsewhere all cores count as free.
"""

import math
import os
import time
from contextlib import suppress

#: The least seconds between two looks at the load. Looking takes at most the given share of the time.
INTERVAL, SHARE = 0.02, 0.005
#: A change must last this many seconds, so that a process that wakes for a moment costs no thread.
LASTING = 0.002


def _read(path: str) -> bytes:
    with open(path, "rb", buffering=0) as file:
        return file.read(1024)


def running_elsewhere() -> int:
    """How many threads of other processes are running now, or waiting for a core."""
    try:
        running = int(_read("/proc/loadavg").split()[3].partition(b"/")[0])
        tasks = os.listdir("/proc/self/task") if running > 1 else None
    except (OSError, ValueError, IndexError):
        return 0
    if tasks is None:
        return 0
    for task in tasks:
        with suppress(OSError):  # the thread has ended
            running -= _read(f"/proc/self/task/{task}/stat").rpartition(b") ")[2].startswith(b"R")
    return max(running, 0)


class FairShare:
    """The threads that one solve should use, out of the `most` that it may."""

    def __init__(self, most: int) -> None:
        self.most = self.threads = most
        self._cores, self._due = os.cpu_count() or most, -math.inf if most > 1 else math.inf

    def _free(self) -> int:
        others = running_elsewhere()
        return max(min(self._cores - others, self.most), 1) if others else self.most

    def changes(self) -> bool:
        """Bring `threads` up to date if a look is due, and say whether it has changed."""
        if (began := time.perf_counter()) < self._due:
            return False
        before, free = self.threads, self._free()
        self._due = began + max(INTERVAL, min((time.perf_counter() - began) / SHARE, 1.0))
        low = high = free
        # It does not sleep, or another solve would take this core for a free one.
        while not low <= before <= high:
            last, free = time.perf_counter() > began + LASTING, self._free()
            low, high = min(low, free), max(high, free)
            if last:
                break
        self.threads = min(max(before, low), high)
        return self.threads != before
