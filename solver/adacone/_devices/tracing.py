"""The CUDA source of a function that works on vectors entry by entry.

The function is run once on terms that record the arithmetic done to them. So a formula is written once, as
array code, and serves the CPU as it stands. It may use + − × ÷, `astype`, indexing by a vector of indices,
and the `minimum` and `maximum` of an array module that it is given.
"""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

C_TYPES = {"float32": "float", "float64": "double", "int64": "long long"}
#: The kinds of argument, beside the names of the types of vectors.
NUMBER, MODULE = "number", "module"


class Term:
    """A vector whose entry at a C index is `at(index)`. It is as long as the argument number `like`."""

    def __init__(self, at: Callable[[str], str], dtype: Any, like: int | None) -> None:
        self.at, self.dtype, self.like = at, np.dtype(dtype), like

    def joined(self, pattern: str, other: "Term") -> "Term":
        """The term that a C pattern makes of this one and another."""
        like = other.like if self.like is None else self.like
        dtype = np.promote_types(self.dtype, other.dtype)
        return Term(lambda i: pattern.format(self.at(i), other.at(i)), dtype, like)

    def __add__(self, other: "Term") -> "Term":
        return self.joined("({} + {})", other)

    def __sub__(self, other: "Term") -> "Term":
        return self.joined("({} - {})", other)

    def __mul__(self, other: "Term") -> "Term":
        return self.joined("({} * {})", other)

    def __truediv__(self, other: "Term") -> "Term":
        return self.joined("({} / {})", other)

    def __getitem__(self, indices: "Term") -> "Term":
        return Term(lambda i: self.at(indices.at(i)), self.dtype, indices.like)

    def astype(self, dtype: Any, copy: bool = True) -> "Term":
        """As in NumPy."""
        return Term(lambda i: f"(({C_TYPES[np.dtype(dtype).name]}){self.at(i)})", dtype, self.like)


#: As in NumPy, and unlike C's fmin and fmax, a NaN on either side comes through.
_MODULE = SimpleNamespace(
    minimum=lambda a, b: a.joined("({0} < {1} || {0} != {0} ? {0} : {1})", b),
    maximum=lambda a, b: a.joined("({0} > {1} || {0} != {0} ? {0} : {1})", b),
)


class Trace(NamedTuple):
    """C statements that set entry i of out0, out1, … from the arguments in0, in1, …."""

    body: str
    dtypes: list[Any]
    #: The argument that is as long as the results, and whether those come as a tuple.
    like: int
    several: bool


@cache
def trace(function: Callable[..., Any], kinds: tuple[str | type, ...]) -> Trace:
    """Each kind is `NUMBER`, `MODULE`, the name of a vector's type, or a type that is passed as it is."""

    def argument(number: int, kind: str | type) -> object:
        if kind == NUMBER:
            return Term(lambda i: f"in{number}", float, None)
        if kind in C_TYPES:
            return Term(lambda i: f"in{number}[{i}]", kind, number)
        return _MODULE if kind == MODULE else kind

    found = function(*(argument(number, kind) for number, kind in enumerate(kinds)))
    results = found if isinstance(found, tuple) else (found,)
    body = "\n".join(f"out{number}[i] = {term.at('i')};" for number, term in enumerate(results))
    return Trace(body, [term.dtype for term in results], results[0].like, results is found)
