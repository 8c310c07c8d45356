"""The harness's side of a worker: start it, hold it to its limits, and say how it ended."""

import contextlib
import json
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from dataclasses import asdict, replace
from pathlib import Path
from typing import IO, Any

import psutil

from adacone_bench.errors import BuildError
from adacone_bench.records import OUTSIDE_SIGNALS, Outcome, Task

WORKER = "adacone_bench.running.worker"
THREAD_VARIABLES = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS"),
)
POLL_SECONDS = 0.05


class Worker:
    """A process that runs tasks one after another on a fixed number of threads, until one goes wrong."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        #: Whether the last task ended while its solver was being used for the first time, on a tiny problem.
        self.at_first_use = False
        environment = os.environ | dict.fromkeys(THREAD_VARIABLES, str(threads))
        environment["PYTHONPATH"] = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        # In sessions of their own, the two miss a Ctrl-C that is meant for the harness.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", WORKER, str(threads)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=environment,
            start_new_session=True,
        )
        self.pid = self._process.pid
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", str(Path(__file__).with_name("guard.py")), str(self.pid)],
            stdin=subprocess.PIPE,
            start_new_session=True,
        )
        self._family = [psutil.Process(self.pid)]
        self._family_seen = 0.0
        self._events: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._last_words: deque[str] = deque(maxlen=1)
        self._listener = threading.Thread(target=self._listen, args=[self._process.stderr], daemon=True)
        self._listener.start()
        threading.Thread(target=self._receive, args=[self._process.stdout], daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, task: Task, memory_limit: float) -> Outcome:
        """The task's outcome. The worker announces each phase with its limit, and is killed past it."""
        assert self._process.stdin is not None
        self._last_words.clear()
        with contextlib.suppress(OSError):  # a dead worker is noticed below
            self._process.stdin.write(json.dumps(asdict(task)).encode() + b"\n")
            self._process.stdin.flush()
        known, self.at_first_use = Outcome(), False
        phase, limit, started, peak = "starting", task.setup_limit, time.monotonic(), 0
        while True:
            try:
                event = self._events.get(timeout=POLL_SECONDS)
            except queue.Empty:
                event = {}
            if "refused" in event:  # Every later task would fail too, and through no fault of its solver's.
                self.close()
                raise BuildError(event["refused"])
            peak = max(peak, self.memory())
            known = replace(known, **event.get("known", {}), peak_memory_mib=round(peak / 2**20))
            self.at_first_use = event.get("first_use", self.at_first_use)
            if "phase" in event:
                phase, limit, started = event["phase"], event["limit"], time.monotonic()
            elapsed = time.monotonic() - started
            if peak > memory_limit:
                self.close()
                message = f"passed the memory limit of {memory_limit / 2**30:.3g} GiB while {phase}"
                return replace(known, status="memory_limit", message=message)
            if "outcome" in event:
                found = {name: value for name, value in event["outcome"].items() if value is not None}
                return replace(known, **found)
            if "ended" in event or not (event or self.alive or not self._events.empty()):
                return self._autopsy(phase, known)
            # The grace lets a solver that watches the clock stop by itself, which keeps the worker.
            if not event and elapsed > limit + min(0.5 + 0.05 * limit, 10):
                self.close()
                seconds = elapsed if phase == "solving" else None
                message = f"stopped at the limit of {limit:g} s while {phase}"
                return replace(known, status="time_limit", seconds=seconds, message=message)

    def memory(self) -> int:
        """Resident bytes of the worker and of any process that it started."""
        total = 0
        if time.monotonic() - self._family_seen > 0.5:  # looking for children is the slow part
            self._family_seen = time.monotonic()
            with contextlib.suppress(psutil.Error):
                self._family[1:] = self._family[0].children(recursive=True)
        for process in self._family:
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def close(self) -> None:
        self._guard.communicate()  # which kills the worker's process group
        for process in self._family:
            with contextlib.suppress(psutil.Error):
                process.kill()
        self._process.wait()
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def _autopsy(self, phase: str, known: Outcome) -> Outcome:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=5)
        self.close()
        self._listener.join(timeout=1)
        code = self._process.returncode
        names = {-number: number.name for number in signal.Signals}
        cause = names.get(code, f"exit code {code}")
        message = ": ".join([f"the worker died with {cause} while {phase}", *self._last_words])
        if cause in OUTSIDE_SIGNALS:
            return replace(known, status="interrupted", message=message, final=False)
        return replace(known, status="crashed", message=message, final=phase != "starting")

    def _receive(self, stream: IO[bytes]) -> None:
        with stream:
            for line in stream:
                if line.endswith(b"\n"):
                    self._events.put(json.loads(line))
        self._events.put({"ended": True})

    def _listen(self, stream: IO[bytes]) -> None:
        with stream:
            while line := stream.readline(500):
                if line.strip():
                    self._last_words.append(line.decode(errors="replace").strip())
