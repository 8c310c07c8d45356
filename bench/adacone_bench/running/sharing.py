"""Noticing that a timed run competes for cores, with another worker or with any other program."""

import contextlib
import time

import psutil

from adacone_bench.provenance import allowed_cpus, usable_cores
from adacone_bench.running.isolation import WORKER

# The system counts CPU time in hundredths of a second, so load shows only over a longer span.
SHORTEST_SPAN = 0.5
TOLERATED_CORES = 0.3


class Neighbours:
    """Watches what else runs on the CPUs of one worker."""

    def __init__(self, worker: int, threads: int) -> None:
        self.worker, self.threads = psutil.Process(worker), threads
        self.cpus = allowed_cpus(psutil.Process())
        self.since, self.used = time.monotonic(), self._used_by_others()
        self.shared = self._too_many_workers()

    def share_cores(self) -> bool:
        """Whether there was more work than cores, over the last span that was long enough to tell."""
        span = time.monotonic() - self.since
        if span >= SHORTEST_SPAN:
            with contextlib.suppress(psutil.Error):  # a dead worker's CPU time is not known
                used = self._used_by_others()
                busy = (used - self.used) / span + self.threads > len(self.cpus) + TOLERATED_CORES
                self.since, self.used = time.monotonic(), used
                self.shared = busy or self._too_many_workers()
        return self.shared

    def _used_by_others(self) -> float:
        cpus = [times for cpu, times in enumerate(psutil.cpu_times(percpu=True)) if cpu in self.cpus]
        total = sum(times.user + times.system for times in cpus)
        return total - sum(self.worker.cpu_times()[:4]) - time.process_time()

    def _too_many_workers(self) -> bool:
        threads = self.threads
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error, ValueError):
                command = process.cmdline()
                other = command[-2:-1] == [WORKER] and self.worker.pid not in (process.pid, process.ppid())
                if other and allowed_cpus(process) & self.cpus:
                    threads += int(command[-1])
        return threads > usable_cores()
