"""Kernels: functions of plain loops that Numba compiles at their first call, and then caches on disk.

Importing Numba takes longer than a small solve, so nothing here imports it until a kernel runs.
"""

from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from adacone._devices.stopwatch import paused

Function = TypeVar("Function", bound=Callable[..., Any])

#: Converts an index to an unsigned one. That spares Numba its test for a negative index, which would keep a
#: loop from being vectorised.
u = cast(Callable[[Any], int], np.uint64)


#: The subroutines that Numba has yet to be told of.
_unregistered: list[Callable[..., Any]] = []


class _Deferred:
    """Stands in for a kernel until its first call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self._activate())(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """Numba asks for this when a subroutine in another file calls this kernel."""
        return cast(Any, self._activate())._numba_type_

    def _activate(self) -> Callable[..., Any]:
        """Hand this kernel to Numba, and with it every kernel that it could call."""
        with paused():
            from adacone._devices.compiler import LOCK, compiled, register
        with LOCK:  # no other thread may compile this kernel before those that it calls have their names
            while _unregistered:
                register(_unregistered.pop())
            if self._compiled is None:
                self._compiled, names = compiled(self._function), self._function.__globals__
                for name, value in list(names.items()):
                    if isinstance(value, _Deferred):
                        names[name] = value._activate()
        return self._compiled


def _with_options(function: Function, **options: bool) -> Function:
    """Numba's options stay on the function, where the cache sees them too."""
    vars(function)["options"] = options
    return function


def kernel(function: Function) -> Function:
    """Mark `function` as a kernel. It takes positional arguments only."""
    return cast(Function, _Deferred(_with_options(function)))


def kernel_without_allocation(function: Function) -> Function:
    """Mark a kernel that creates no array. Its calls to subroutines then count no references."""
    return cast(Function, _Deferred(_with_options(function, _nrt=False)))


def subroutine(function: Function) -> Function:
    """Mark `function` as a part of kernels. It compiles faster than one, and can be an argument."""
    _unregistered.append(_with_options(function, forceinline=False))
    return function


def inlined(function: Function) -> Function:
    """Mark a subroutine to be copied into its callers, as a call takes seven words for each array."""
    _unregistered.append(_with_options(function, forceinline=True))
    return function


def interpreted(marked: Function) -> Function:
    """A kernel as plain Python, which needs no Numba if it calls only subroutines."""
    return cast(Function, cast(Any, marked).__wrapped__)
