"""Threads that work on one factor together, and the counters by which they wait for each other."""

import threading
from collections.abc import Callable
from typing import Any

import cython

if not cython.compiled:
    from adacone._engine.arrays import integers
    from adacone._engine.native import Indices, atomic_add, atomic_read, yield_core

#: The places of a team's counters: a flag that calls the work off, a count of arrivals or of claimed tasks,
#: and from `OWN` on a counter for each thread. Each has a cache line to itself.
CALLED_OFF, SHARED, OWN, LINE = 0, 8, 16, 8
#: A waiting thread offers its core to others after this many looks.
SPINS = 2000


class Team:
    """So many threads, of which the caller's is number 0."""

    @cython.locals(size=cython.Py_ssize_t)
    def __init__(self, size: int) -> None:
        self.size, self.counters = size, integers(OWN + LINE * size)

    def run(self, work: Callable[[int], object]) -> None:
        """Call `work(thread)` in each thread.

        If any of them raises, as this one does on Ctrl-C, the rest are called off. The first error is raised
        here, once they have all ended.
        """
        self.reset()
        if self.size == 1:
            work(0)
            return
        errors: list[BaseException] = []
        others = []
        for thread in range(1, self.size):
            others.append(threading.Thread(target=self._attempt, args=(errors, work, thread), daemon=True))
            self._attempt(errors, others[thread - 1].start)
        if not errors:
            self._attempt(errors, work, 0)
        for other in others:
            while other.is_alive():
                self._attempt(errors, other.join)
        if errors:
            try:
                raise errors[0]
            finally:
                errors.clear()  # or else a cycle through the traceback keeps the work's arrays alive

    def _attempt(self, errors: list[BaseException], task: Any, *arguments: object) -> None:
        try:
            task(*arguments)
        except BaseException as error:
            errors.append(error)
            self.counters[CALLED_OFF] = 1

    def reset(self) -> None:
        for k in range(len(self.counters)):
            self.counters[k] = 0

    def is_called_off(self) -> bool:
        return atomic_read(self.counters, CALLED_OFF) != 0

    def claim(self) -> int:
        """The number of the next task."""
        return atomic_add(self.counters, SHARED, 1)

    def wait_for(self, counters: Indices, at: int, least: int) -> None:
        """Wait until a counter has reached `least`, or the work is called off."""
        looks = 0
        while atomic_read(counters, at) < least and not self.is_called_off():
            looks += 1
            if looks > SPINS:
                yield_core()

    def barrier(self, thread: int) -> None:
        """Wait until every thread has come this far."""
        if self.size > 1:
            self.counters[OWN + LINE * thread] += self.size
            self.claim()
            self.wait_for(self.counters, SHARED, self.counters[OWN + LINE * thread])
