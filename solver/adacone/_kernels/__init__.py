"""Numba kernels for the sparse path. They compile at first use, and are then cached on disk.

Each is plain loops over arrays that the caller allocates, since that compiles fastest.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

#: An index of this type spares Numba its test for a negative one, which blocks vectorisation.
u: Any = np.uint64


def kernel(function: Function) -> Function:
    """Compile `function`. Sums may be reordered, but NaN and infinity keep their meaning."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # there is no writable folder for the cache
        return cast(Function, numba.njit(**options)(function))
