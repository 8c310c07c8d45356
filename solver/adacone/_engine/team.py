"""Threads that work on one factor together, and the counters by which they wait for each other."""

import threading
from collections.abc import Callable
from typing import Any

import cython

if not cython.compiled:
    from adacone._engine.arrays import integers
    from adacone._engine.native import Flag, Index, Indices, atomic_add, atomic_read, yield_core

#: The places of a team's counters, each in a cache line of its own.
CALLED_OFF, CLAIMED, ARRIVED = 0, 8, 16
#: A waiting thread offers its core to others after this many looks.
SPINS = 2000


class Team:
    """So many threads, of which the caller's is number 0."""

    def __init__(self, size: Index) -> None:
        self.size, self.counters = size, integers(3 * CLAIMED)

    def run(self, work: Callable[[int], object]) -> None:
        """Call `work(thread)` in each thread.

        If any of them raises, as this one does on Ctrl-C, the rest are called off. The first error is raised
        here, once they have all ended.
        """
        self.reset()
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
        self.counters[CALLED_OFF] = self.counters[CLAIMED] = self.counters[ARRIVED] = 0

    def is_called_off(self) -> Flag:
        return atomic_read(self.counters, CALLED_OFF) != 0

    def claim(self) -> Index:
        """The number of the next task."""
        return atomic_add(self.counters, CLAIMED, 1)

    def synchronise(self) -> None:
        """Wait until all the threads have come this far."""
        if self.size > 1:
            self.wait_for(
                self.counters, ARRIVED, (atomic_add(self.counters, ARRIVED, 1) // self.size + 1) * self.size
            )

    def wait_for(self, counters: Indices, at: Index, value: Index) -> None:
        """Wait until a counter has reached a value, or the work is called off."""
        looks = 0
        while atomic_read(counters, at) < value and not self.is_called_off():
            looks += 1
            if looks > SPINS:
                yield_core()
