"""The part of Cython's pure Python mode that the engine uses.

Cython's own stubs would untype what they decorate.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TypeVar

_Function = TypeVar("_Function")

compiled: bool
gil: AbstractContextManager[None, None]
nogil: AbstractContextManager[None, None]
Py_ssize_t: type[int]
double: type[float]
bint: type[bool]

def locals(**types: object) -> Callable[[_Function], _Function]: ...
