"""Threads that run one kernel together, and the counters by which they wait for each other."""

import threading
from collections.abc import Callable

import numpy as np

from adacone._devices.arrays import Indices
from adacone._devices.compiler import atomic_add, atomic_read, yield_core
from adacone._devices.kernels import subroutine

#: The places in a team's board: a flag that calls the work off, a counter of arrivals or of claimed tasks,
#: and from `OWN` on a counter for each thread. Each has a cache line to itself.
CALLED_OFF, COUNTER, OWN, LINE = 0, 8, 16, 8
#: A waiting thread offers its core to others after this many looks.
SPINS = 2000


def run_team(size: int, work: Callable[[int, Indices], object]) -> None:
    """Call `work(thread, board)` in `size` threads, of which this one is number 0.

    If any of them raises, as this one does on Ctrl-C, the rest are called off. The first error is raised
    here, once they have all ended.
    """
    board = np.zeros(OWN + LINE * size, np.int64)
    if size == 1:
        work(0, board)
        return
    errors: list[BaseException] = []

    def attempt(task: Callable[..., object], *arguments: object) -> None:
        try:
            task(*arguments)
        except BaseException as error:
            errors.append(error)
            board[CALLED_OFF] = 1

    def lead() -> None:
        for other in others:
            other.start()
        work(0, board)

    others = [threading.Thread(target=attempt, args=(work, k, board), daemon=True) for k in range(1, size)]
    attempt(lead)
    for other in others:
        while other.is_alive():
            attempt(other.join)
    if errors:
        try:
            raise errors[0]
        finally:
            errors.clear()  # or else a cycle through the traceback keeps the work's arrays alive


@subroutine
def wait_for(counters: Indices, at: int, least: int, board: Indices) -> None:
    """Wait until a counter has reached `least`, or the work is called off."""
    looks = 0
    while atomic_read(counters, at) < least and not atomic_read(board, CALLED_OFF):
        looks += 1
        if looks > SPINS:
            yield_core()


@subroutine
def meet(thread: int, size: int, board: Indices) -> None:
    """Wait until every thread has come this far."""
    if size > 1:
        board[OWN + LINE * thread] += size
        atomic_add(board, COUNTER, 1)
        wait_for(board, COUNTER, board[OWN + LINE * thread], board)
