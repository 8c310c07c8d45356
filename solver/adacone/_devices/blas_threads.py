"""Limits on the threads of BLAS, which solves in several Python threads may set and lift in any order."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import threadpoolctl

from adacone._devices.forking import after_fork
from adacone._devices.load import FairShare


class _Limits:
    """Holds libraries to the lowest limit that any thread asks for, and at last restores their counts."""

    def __init__(self, libraries: list[Any]) -> None:
        self._getters = [library.get_num_threads for library in libraries]
        # From 3.8 on, the public setter of OpenBLAS ignores every thread but the first that has called it.
        self._setters = [getattr(each, "_real_set_num_threads", each.set_num_threads) for each in libraries]
        self._asked: dict[int, int] = {}
        #: The libraries' counts before the first limit, and now.
        self._found: list[int] = []
        self._present: list[int] = []
        self._lock = threading.RLock()  # Ctrl-C can leave it taken, and the limit must still be lifted

    def ask(self, count: int | None) -> None:
        """Replace the limit of this thread. None lifts it."""
        with self._lock:
            if not self._asked:
                self._found = self._present = [get() for get in self._getters]
            if count is None:
                self._asked.pop(threading.get_ident(), None)
            else:
                self._asked[threading.get_ident()] = count
            self._apply()

    def forget_other_threads(self) -> None:
        """Only one thread lives on after a fork, so the others would never lift their limits."""
        held, me = self._asked or self._present != self._found, threading.get_ident()
        self._lock, self._asked = threading.RLock(), {me: self._asked[me]} if me in self._asked else {}
        if held:
            self._apply()

    def _apply(self) -> None:
        lowest = min(self._asked.values()) if self._asked else None
        wanted = [lowest or found for found in self._found]
        if wanted != self._present:
            self._present = []  # in case Ctrl-C comes between two libraries
            for put, count in zip(self._setters, wanted, strict=True):
                put(count)
            self._present = wanted


class _LimitsOfThisThread(_Limits, threading.local):
    """The same for libraries that keep a count for each Python thread."""


class _Innermost(threading.local):
    #: The limit that was asked for by number. It comes before the share.
    count: int | None = None
    #: Whether this thread follows the load, and its share from the first large call on.
    follows = False
    share: FairShare | None = None


_innermost = _Innermost()


@cache
def _libraries() -> list[Any]:
    """The BLAS libraries that can use threads. SCS, which CVXPY imports, brings one that cannot."""
    found = threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers
    return [each for each in found if getattr(each, "threading_layer", "") not in ("disabled", "sequential")]


def _counts_by_thread(library: Any) -> bool:
    if library.internal_api == "mkl":  # it has both kinds of setter, and threadpoolctl changed over in 3.7
        return "MKL_Set_Num_Threads_Local" in library.check_symbols
    return bool(library.internal_api == "openblas" and library.threading_layer == "openmp")


#: Filled at the first use. Two threads that get there together must end up with the same entry.
_kept: dict[str, list[_Limits]] = {}


def _limits() -> list[_Limits]:
    if not _kept:
        own = [library for library in _libraries() if _counts_by_thread(library)]
        shared = _Limits([library for library in _libraries() if library not in own])
        after_fork(shared.forget_other_threads)
        _kept.setdefault("limits", [shared, _LimitsOfThisThread(own)] if own else [shared])
    return _kept["limits"]


def _ask() -> None:
    count, share = _innermost.count, _innermost.share
    if count is None and share and share.threads < share.most:
        count = share.threads
    for each in _limits():
        each.ask(count)


@contextmanager
def limited(count: int) -> Iterator[None]:
    """A context in which BLAS uses `count` threads, or fewer while another Python thread asks for fewer."""
    outer = _innermost.count
    try:
        _innermost.count = count
        _ask()
        yield
    finally:
        _innermost.count = outer
        _ask()


@contextmanager
def following_the_load() -> Iterator[None]:
    """A context in which `review` keeps BLAS to the cores that other processes leave free."""
    outer = _innermost.follows
    try:
        _innermost.follows = True
        yield
    finally:
        _innermost.follows = outer
        if not outer and _innermost.share:
            _innermost.share = None
            _ask()


def review() -> None:
    """Call it before work that is large enough for threads."""
    if _innermost.follows and _innermost.count is None:
        share = _innermost.share = _innermost.share or FairShare(current())
        if share.changes():
            _ask()


def current() -> int:
    """How many threads BLAS uses now."""
    return int(min((library.get_num_threads() for library in _libraries()), default=1))
